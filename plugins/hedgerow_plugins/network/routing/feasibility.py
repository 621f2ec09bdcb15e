"""Whether a design serves a scenario, and if not, the cuts that show it.

Any tolls on the channels give a cut, however inexact the LP that they came from: each unit of demand pays
at least its shortest path, and all tolls paid are at most `tolls @ capacities`.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from hedgerow import Deadline
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.routing.path_lp import PathLp, Routing, RoutingFailed

# The share of a capacity by which a load may pass it: ten times the LP's tolerance, or less where that would
# hide a part of the smallest demand; but well above the rounding in a basis.
_OVERLOAD, _LEAST_OVERLOAD, _HIDDEN = 1e-8, 1e-10, 1e-3
_DETOUR = 1e-3  # the cost of a hop against that of overflow; it keeps paths short where routing is free
_TOLL_STEPS = (1, 2, 6, 24)  # tolls are rounded to so many levels, since few distinct ones round well
_BLOCK = 500_000  # scenarios x channels whose loads are worked out at a time
_MOST_CRITICAL = 6  # scenarios; a handful decide the capacity, and each takes an LP per check


@attrs.frozen(eq=False)
class Cut:
    """`coefficients @ design >= rhs`; for a cut on the routing cost, that cost is added on the left.

    `longest` is the most that one unit of demand adds to the right-hand side, and `distances` what each does.
    """

    coefficients: Floats
    rhs: float
    longest: float = 0.0
    distances: Floats | None = None


@attrs.frozen(eq=False)
class Shortage:
    """A scenario that a design cannot serve, and the metric inequalities that show it."""

    scenario: int
    cuts: list[Cut]

    def rows(self) -> tuple[Floats, Floats]:
        """The coefficients and right-hand sides. Demand that has no path asks for more than any design has."""
        coefficients = np.array([cut.coefficients for cut in self.cuts])
        rhs = np.array([cut.rhs for cut in self.cuts])
        finite = np.isfinite(rhs)
        return coefficients * finite[:, None], np.where(finite, rhs, 1.0)


class Feasibility:
    """Checks scenarios in this process, by routing them at whatever cost.

    Attributes:
        critical: the scenarios that designs have failed lately, the latest first.
    """

    def __init__(self, graph: Graph, prices: Floats) -> None:
        """`prices` are those of capacity by channel. Overflow is weighed by them, to find the cheapest cuts."""
        self.graph = graph
        typical = np.median(prices[prices > 0]) if prices.any() else 1.0
        weights = np.where(prices > 0, np.clip(prices / typical, 0.1, 10), 10.0)
        self._detours = _DETOUR * graph.on_edges(weights)
        self._fits = PathLp(graph, self._detours, weights, np.where(graph.required, np.inf, 0.0))
        least = graph.demands.min(where=graph.demands > 0, initial=np.inf)
        share = _HIDDEN * least / (graph.demands.sum(axis=1).max() or 1.0)
        self._overload = float(np.clip(share, _LEAST_OVERLOAD, _OVERLOAD))
        self._required = graph.demands if graph.required.all() else graph.demands * graph.required
        hops = self._fits.distances(graph.on_edges(weights))
        self._weight = self._required @ np.where(np.isfinite(hops), hops, 0)
        self._loads: dict[int, Floats] = {}  # by scenario, on each channel
        self.critical: list[int] = []
        self.deadline = Deadline()

    def heaviest_first(self, scenarios: Ints) -> Ints:
        return scenarios[np.argsort(-self._weight[scenarios], kind="stable")]

    def suspects(self, scenarios: Ints) -> list[int]:
        """Those of the scenarios that are critical, and the heaviest."""
        own = [scenario for scenario in self.critical if scenario in scenarios]
        return list(dict.fromkeys([*own, int(scenarios[self._weight[scenarios].argmax()])]))

    def shortage(self, design: Floats, tried: Sequence[int], scenarios: Ints) -> Shortage | None:
        """The first failure among the `tried`. Its cuts are those of the worst of all the `scenarios`."""
        for scenario in np.array(tried)[~self.known_to_fit(design, np.array(tried))].tolist():
            if isinstance(found := self._fit(design, scenario, scenarios), Shortage):
                return found
        return None

    def known_to_fit(self, design: Floats, own: Ints) -> Bools:
        """Which scenarios still fit as they were last routed. That is kept only where their capacities differ."""
        fits = np.zeros(len(own), dtype=bool)
        for position, scenario in enumerate(own.tolist() if self._loads else ()):
            if (loads := self._loads.get(scenario)) is not None:
                fits[position] = (
                    loads <= self.graph.capacities(design, scenario) * (1 + self._overload)
                ).all()
        return fits

    def _cut(self, tolls: Floats, distances: Floats, demands: Floats, sizes: Floats) -> Cut:
        paid = demands[demands > 0] @ distances[demands > 0]
        rhs = float(paid - tolls @ self.graph.given)
        longest = float(distances[demands > 0].max(initial=0))
        return Cut(self.graph.members.T @ tolls * sizes, rhs, longest, distances)

    def _disconnected(self, design: Floats, own: Ints) -> Shortage | None:
        """Demand with no open path, however small: an LP would let that pass within its tolerance."""
        graph = self.graph
        shut = (
            graph.given + (graph.sizes[own if len(graph.sizes) > 1 else [0]] * design) @ graph.members.T <= 0
        )
        for closed in np.unique(shut, axis=0):
            distances = self._fits.distances(graph.on_edges(closed.astype(float)))
            alike = own[(shut == closed).all(axis=1)] if len(shut) > 1 else own
            if (cut_off := self._required[np.ix_(alike, distances > 0)].any(axis=1)).any():
                scenario = int(alike[cut_off.argmax()])
                cut = self._cut(
                    closed.astype(float), distances, self._required[scenario], graph.sizes_in(scenario)
                )
                return Shortage(scenario, [cut])
        return None

    def _fit(self, design: Floats, scenario: int, scenarios: Ints) -> Routing | Shortage:
        """A routing within the capacities, at whatever cost."""
        capacities, demands = self.graph.capacities(design, scenario), self._required[scenario]
        if demands[self._fits.stranded].any():
            return Shortage(scenario, [Cut(np.zeros(len(design)), 1.0)])
        # The cost of hops may make a little overflow worth its price; then only an LP without it can tell.
        for tariffs in (self._detours, np.zeros(len(self._detours))):
            self._fits.set_tariffs(tariffs)
            routing = self._fits.solve(capacities, demands, self.deadline, any_fit=True)
            if self._within(routing.overflow, capacities):
                if len(self.graph.sizes) > 1:
                    self._loads[scenario] = routing.flows @ self._fits.crossed
                return routing
            if found := self._metric_cuts(routing.tolls, design, scenarios):
                return found
        raise RoutingFailed

    def _within(self, overflow: Floats, capacities: Floats) -> np.ndarray:
        return np.asarray(
            (overflow <= self._overload * np.maximum(capacities, self._fits.quantity)).all(axis=-1)
        )

    def _metric_cuts(self, tolls: Floats, design: Floats, scenarios: Ints) -> Shortage | None:
        """Ever finer roundings of the tolls, up to the first whose cut the design breaks."""
        graph, cuts = self.graph, []
        sizes = graph.sizes[scenarios] if len(graph.sizes) > 1 else graph.sizes
        for lengths in (*(np.round(tolls / (tolls.max() or 1) * steps) for steps in _TOLL_STEPS), tolls):
            distances = self._fits.distances(graph.on_edges(lengths))
            asked = (self._required @ np.where(np.isfinite(distances), distances, 0))[scenarios]
            offered = lengths @ graph.given + (sizes * design) @ (graph.members.T @ lengths)
            worst = int(np.argmax(asked - offered))
            scenario = int(scenarios[worst])
            cuts.append(self._cut(lengths, distances, self._required[scenario], graph.sizes_in(scenario)))
            if (asked - offered)[worst] > 1e-12 * asked[worst]:
                self.critical = list(dict.fromkeys([scenario, *self.critical]))[:_MOST_CRITICAL]
                return Shortage(scenario, cuts)
        return None

    def _serves(self, design: Floats, own: Ints, crossed: Matrix) -> np.ndarray:
        """Which scenarios fit if each commodity loads the channels in these proportions."""
        graph, fits = self.graph, []
        for block in np.array_split(own, 1 + len(own) * len(graph.given) // _BLOCK):
            sizes = graph.sizes[block if len(graph.sizes) > 1 else [0]]
            capacities = graph.given + (sizes * design) @ graph.members.T
            fits.append((graph.demands[block] @ crossed <= capacities * (1 + self._overload)).all(axis=1))
        return np.concatenate(fits)
