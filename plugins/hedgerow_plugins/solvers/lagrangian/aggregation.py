"""Scenario aggregation: the means of groups, and critical scenarios by themselves, replace all scenarios.

By Jensen's inequality the problem on the means is a relaxation, and splitting a group only tightens it.
"""

import heapq
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np
from scipy import sparse

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.geometry import bisect, sample_of
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.solvers.lagrangian.sums import Sums

QUICK_ENTRIES = 45_000  # flows; a level with no more is solved in hundredths of a second


@attrs.frozen(eq=False)
class Aggregates:
    """The aggregated scenarios of one level. `sizes` and `tariffs` have one entry, or one per aggregate.

    Attributes:
        tariffs: a group's least unit costs, since cost is not convex in those.
        ancestors: for each coarser level, the aggregate there that each of these is part of.
    """

    weights: Floats
    demands: Floats
    sizes: Floats
    tariffs: Floats
    sums: Sums
    ancestors: tuple[Ints, ...]

    @property
    def level(self) -> int:
        return len(self.ancestors)

    def mean(self) -> Self:
        """One aggregate for all of these."""
        sizes = self.weights[None] @ self.sizes if len(self.sizes) > 1 else self.sizes
        least = self.tariffs.min(axis=0, keepdims=True)
        return type(self)(np.ones(1), self.weights[None] @ self.demands, sizes, least, self.sums, ())


@attrs.frozen(eq=False)
class Partition:
    """A request's scenarios in groups.

    Attributes:
        vectors: what the scenarios are like, by the run's statistic; groups are split by them.
        labels: each scenario's group, numbered from 0.
        earlier: the labels of the coarser levels.
    """

    graph: Graph
    sums: Sums
    scenarios: Ints
    weights: Floats
    vectors: Floats
    labels: Ints
    earlier: tuple[Ints, ...] = ()

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def entries(self) -> int:
        """About how many flows each aggregate has."""
        return len(self.graph.tails) * self.sums.count

    def split(self, count: int, critical: Sequence[int]) -> Self:
        """The partition into up to `count` groups: `critical` scenarios get their own, and the widest are halved."""
        labels, made = self.labels.copy(), self.count
        for scenario in critical:
            [position] = np.flatnonzero(self.scenarios == scenario)
            if made < count and (labels == labels[position]).sum() > 1:
                labels[position], made = made, made + 1
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        waiting = sorted((-self._spread(own), label) for label, own in enumerate(groups) if len(own) > 1)
        while waiting and len(groups) < count:
            label = heapq.heappop(waiting)[1]
            groups[label], other = bisect(self.vectors, groups[label], 2)
            labels[other] = len(groups)
            groups.append(other)
            for half in (label, len(groups) - 1):
                if len(groups[half]) > 1:
                    heapq.heappush(waiting, (-self._spread(groups[half]), half))
        return attrs.evolve(self, labels=labels)

    def refined(self, critical: Sequence[int]) -> Self:
        """The next level: twice as many groups, or more while that is quick; or all scenarios, if that is near."""
        count = max(2 * self.count, QUICK_ENTRIES // self.entries)
        count = count if 1.5 * count < len(self.labels) else len(self.labels)
        finer = self.split(count, critical[: (self.count + 1) // 2])
        return attrs.evolve(finer, earlier=(*self.earlier, self.labels))

    def aggregates(self) -> Aggregates:
        graph, labels, weights = self.graph, self.labels, self.weights
        totals = np.bincount(labels, weights).astype(np.float64)
        counted = np.where(totals[labels] > 0, weights, 1.0)
        shares = counted / np.bincount(labels, counted)[labels]
        means = sparse.csr_array((shares, (labels, self.scenarios)), (self.count, len(graph.demands)))
        firsts = np.unique(labels, return_index=True)[1]
        tariffs = [self._least_tariffs(label) for label in range(self.count)] if graph.cost_changes else None
        return Aggregates(
            totals,
            means @ graph.demands,
            means @ graph.sizes if len(graph.sizes) > 1 else graph.sizes,
            np.array(tariffs or [graph.tariffs]),
            self.sums,
            tuple(coarser[firsts] for coarser in self.earlier),
        )

    def _spread(self, members: Ints) -> float:
        """A group's weight times its distance from its mean, which is about what taking the mean loses."""
        return float(
            self.weights[members].sum() * np.sqrt(self.vectors[sample_of(members)].var(axis=0).sum())
        )

    def _least_tariffs(self, label: int) -> Floats:
        graph, members = self.graph, self.scenarios[self.labels == label].tolist()
        changed = [graph.tariffs_in(scenario) for scenario in members if scenario in graph.cost_changes]
        unchanged = [graph.tariffs] if len(changed) < len(members) else []
        return np.asarray(np.min([*unchanged, *changed], axis=0))
