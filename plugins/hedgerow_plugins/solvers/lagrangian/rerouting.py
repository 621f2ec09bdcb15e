"""Better designs by annealing the commodities' paths. It suits links that each carry many commodities.

The annealing knows one path per commodity, the mean demands and one heavy scenario. What it finds is then costed
like any other design, and mended by a dive if it fails a scenario.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hedgerow import Workspace
from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.solvers.lagrangian.diving import Dive, recombine
from hedgerow_plugins.solvers.lagrangian.nodes import INTEGRALITY, Bounding, Root
from hedgerow_plugins.work import TimeLimitReached

if TYPE_CHECKING:
    from hedgerow_plugins.solvers.lagrangian.annealing import Demands, Labels, Links, Paths, Saved

_BEGIN = 2.0  # work before the first try; a search that ends sooner need not load the annealing
_MOST_USES = 20_000_000  # channels x commodities
_LONGEST_PATH = 250  # edges
_WORK_PER_EDGE = 3e-8
_COOLING = 0.15  # share of a worker's work so far that one cooling takes
_STAGES = 20  # of a cooling, each at one temperature
_HOTTEST, _COLDEST = (
    (0.08, 0.4),
    0.03,
)  # as shares of a typical link's price; the first is drawn in this range
_BATCH = 500  # moves per call
_USED = INTEGRALITY / 3  # a link that the relaxation uses less is not offered


class Rerouting:
    """Each step is one cooling from the best design."""

    def __init__(self, _: Workspace, bounding: Bounding) -> None:
        self._bounding, self._designs = bounding, bounding.designs
        self._overload = 0.1  # what one commodity too many on a link costs, as a share of a link's price

    def step(self, root: Root, guides: Sequence[Floats]) -> None:
        bounding, designs, graph = self._bounding, self._designs, self._designs.oracle.graph
        best, fits = designs.best, len(graph.given) * len(graph.sources) <= _MOST_USES
        if best is None or not (root.prices[best > 0] > 0).any() or bounding.work < _BEGIN or not fits:
            bounding.effort.work += 1e-3
            return
        point = self._cooled(root, best)
        if point is None:
            return
        cost = designs.check(point)
        self._overload = float(np.clip(self._overload * (0.9 if cost < np.inf else 2), 0.01, 100))
        if cost == np.inf:
            Dive(bounding, root).run(root.iterate, point, designs.space.upper)
        recombine(bounding, root, best if cost == designs.incumbent.cost else point)

    def _cooled(self, root: Root, best: Floats) -> Floats | None:
        """The cheapest design that one cooling meets; None if some commodity finds no path."""
        from hedgerow_plugins.solvers.lagrangian import annealing

        bounding, rng = self._bounding, self._bounding.rng
        links, demands = self._network((root.point > _USED) | (best > 0), best, root)
        paths, labels, saved = _tables(links, demands)
        price = float(np.median(root.prices[(best > 0) & (root.prices > 0)]))
        overload_cost = self._overload * price / float(demands.peaks.mean())
        costs, built = np.array([0.0, annealing.NEVER]), np.zeros(len(links.prices), dtype=bool)
        tables = demands, paths, labels, saved, overload_cost
        as_built = links._replace(prices=links.prices * np.append(best == 0, True))
        annealing.anneal(as_built, *tables, 0.0, np.zeros((0, 5)), costs, built)
        if ((paths.lengths == annealing.UNMET) & (demands.unmet_costs >= annealing.NEVER)).any():
            bounding.effort.work += 0.01
            return None
        work = min(_COOLING * bounding.work, bounding.effort.deadline.remaining / 2)
        for stage, heat in enumerate(np.geomspace(rng.uniform(*_HOTTEST), _COLDEST, _STAGES), 1):
            if stage == _STAGES // 2:  # or the best would mostly be the start, which has nothing new to offer
                costs[1] = annealing.NEVER
            while labels.counters[1] * _WORK_PER_EDGE < work * stage / _STAGES:
                if bounding.effort.deadline.passed:
                    raise TimeLimitReached
                annealing.anneal(links, *tables, float(heat * price), rng.random((_BATCH, 5)), costs, built)
                labels.counters[1] += 3 * _BATCH
        bounding.effort.work += work + 0.01
        return built[:-1].astype(np.float64) if costs[1] < annealing.NEVER else None

    def _network(self, offered: Bools, best: Floats, root: Root) -> tuple["Links", "Demands"]:
        """Each channel has one variable: the one that the best design or else the relaxation likes most."""
        from hedgerow_plugins.solvers.lagrangian.annealing import NEVER, Demands, Links

        designs, graph, space = self._designs, self._designs.oracle.graph, self._designs.space
        heaviest = designs.oracle.suspects(designs.scenarios)[0]
        sizes = graph.sizes_in(heaviest)[space.open]
        liking = graph.members[:, space.open] * (offered * (1 + 2 * best + root.point))
        has_owner = liking.max(axis=1).toarray().ravel() > 0
        owners = np.append(np.where(has_owner, liking.argmax(axis=1), len(best)), len(best))
        free = np.append(graph.capacities(space.lower, heaviest), NEVER)
        full = free + np.append(sizes, 0)[owners]
        channels = graph.channels % len(free)
        usable = np.flatnonzero(full[channels] > 0)
        ends = np.array([graph.tails, graph.heads])
        edges = usable[np.argsort(ends[:, usable], kind="stable")]
        starts = [
            np.searchsorted(ends[side, edges[side]], np.arange(graph.node_count + 1)) for side in (0, 1)
        ]
        neighbours = np.array([graph.heads[edges[0]], graph.tails[edges[1]]])
        tariffs, prices = np.minimum(graph.tariffs, NEVER), np.append(np.maximum(root.prices, 0), 0)
        links = Links(
            np.array(starts), edges, neighbours, ends, channels, tariffs, owners, free, full, prices
        )
        aggregates = root.relaxation.aggregates
        means, peaks = aggregates.weights @ aggregates.demands, graph.demands[heaviest]
        own: Ints = np.flatnonzero((means + peaks > 0) & (graph.sources != graph.sinks))
        means, peaks = means[own], np.maximum(peaks, means)[own]
        unmet = np.where(graph.required[own], NEVER, means * np.minimum(graph.unmet_costs[own], NEVER))
        return links, Demands(graph.sources[own], graph.sinks[own], graph.tariff_of[own], means, peaks, unmet)


def _tables(links: "Links", demands: "Demands") -> tuple["Paths", "Labels", "Saved"]:
    """Empty ones for the annealing to work in."""
    from hedgerow_plugins.solvers.lagrangian.annealing import Labels, Paths, Saved

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    count, channels, nodes = len(demands.means), len(links.owners), links.starts.shape[1] - 1
    longest, heap = min(nodes, _LONGEST_PATH), links.edges.shape[1] + 2
    uses = np.zeros((channels, count), dtype=bool)
    return (
        Paths(
            ints(count, longest),
            ints(count),
            uses,
            ints(channels),
            np.zeros(channels),
            ints(len(links.prices)),
        ),
        Labels(
            np.zeros((2, nodes)),
            ints(2, nodes),
            ints(2, nodes),
            np.zeros((2, heap)),
            ints(2, heap),
            ints(2),
            ints(2),
        ),
        Saved(ints(count), ints(count, longest), ints(count), np.zeros(count)),
    )
