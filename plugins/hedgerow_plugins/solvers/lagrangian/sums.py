"""Which commodities share their flows in the relaxation. Fewer sums make it quicker, and mostly weaker."""

from typing import Self

import attrs
import numpy as np

from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.network.model.flows import Flows
from hedgerow_plugins.network.model.graph import Graph


@attrs.frozen(eq=False)
class Sums:
    """For each commodity: the number of its sum, and the nodes from and to which the relaxation sends it."""

    numbers: Ints
    sources: Ints
    sinks: Ints

    @property
    def count(self) -> int:
        return int(self.numbers.max()) + 1

    @classmethod
    def as_in(cls, flows: Flows) -> Self:
        return cls(flows.aggregate_of, flows.graph.sources, flows.graph.sinks)

    @classmethod
    def by_pair(cls, graph: Graph) -> Self:
        """One sum for each pair of nodes, which loses nothing. If all links are two-way, direction does not matter."""
        ends = np.array([graph.sources, graph.sinks])
        ends = np.sort(ends, axis=0) if _is_symmetric(graph) else ends
        keys = np.vstack([graph.tariff_of, ends])
        _, firsts, numbers = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        return cls(firsts.argsort().argsort()[numbers.ravel()], ends[0], ends[1])


def _is_symmetric(graph: Graph) -> bool:
    """Whether each edge has a twin the other way, with the same costs and under the same capacity."""
    there = np.lexsort((graph.heads, graph.tails, graph.channels))
    back = np.lexsort((graph.tails, graph.heads, graph.channels))
    twins = (graph.tails[there] == graph.heads[back]) & (graph.heads[there] == graph.tails[back])
    same_costs = np.array_equal(graph.tariffs[:, there], graph.tariffs[:, back]) and not graph.cost_changes
    return bool(twins.all()) and same_costs
