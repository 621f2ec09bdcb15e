"""The market for capacity: the tolls that some loads call for, the modules that they need, and the bound.

The capacity rows are in an augmented Lagrangian. Each channel buys the capacity that is best against its
penalties, and what its load in a scenario still exceeds sets that scenario's toll.
"""

import numpy as np

from hedgerow import Request
from hedgerow_plugins.arrays import Floats, typical
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.solvers.tolls.assignment import Traffic

# A load that is over its capacity by as much again adds this many times the price to its toll.
_STIFFNESS = 6.0
_MEMORY = 0.15  # share of the way to the latest tolls that the multipliers go in each step
_MARGIN = 0.01  # share of a capacity that is kept free in a dive, since the loads never quite settle
_ROUND_UP = 0.3  # fraction of a module from which it is bought
_LEAST_WEIGHT = 1e-3  # of a scenario's equal share; one without probability must still be served
_HALVINGS = 12  # in the search for a step


class Market:
    """Each channel buys only its module with the least cost per unit. Other variables stay at their lower bounds."""

    def __init__(self, graph: Graph, request: Request, offset: float, first: Traffic) -> None:
        self._graph, self._request, self._offset = graph, request, offset
        self._lower, self._upper = np.ceil(request.lower - 1e-9) + 0.0, np.floor(request.upper + 1e-9)
        sizes = graph.sizes[0]
        for_sale = (self._upper > self._lower) & (sizes > 0)
        per_unit = np.where(for_sale, request.cost / np.where(for_sale, sizes, 1.0), np.inf)
        self._selling = np.flatnonzero([for_sale[options].any() for options in graph.options])
        self._variables = np.array(
            [graph.options[own][per_unit[graph.options[own]].argmin()] for own in self._selling],
            dtype=np.int64,
        )
        self._given = graph.capacities(self._lower, 0)
        self._sizes = self._by_channel(sizes, otherwise=1.0)
        self._prices = self._by_channel(np.maximum(per_unit, 0))
        self._most = self._by_channel(self._upper - self._lower)
        self._fewest, self._allowed = np.zeros(len(self._most)), self._most.copy()  # which a dive narrows
        self._usable = 1.0
        self._weights = np.maximum(request.weights, _LEAST_WEIGHT / len(request.weights))
        self._multipliers = np.zeros(first.loads.shape)
        usual_price = typical(self._prices, otherwise=typical(graph.tariffs))
        scale = np.maximum(self._given, 0.1 * typical(first.loads))
        self._penalties = _STIFFNESS * np.where(self._prices > 0, self._prices, usual_price) / scale

    def tolls(self, loads: Floats) -> Floats:
        """By scenario and channel."""
        pressure = loads + self._multipliers / self._penalties
        return np.asarray(self._penalties * np.maximum(pressure - self._capacities(pressure), 0))

    def step(self, traffic: Traffic, cheapest: Traffic) -> Traffic:
        """A step of Frank and Wolfe towards the cheapest routing, and then one of the multipliers."""
        change, dearer = cheapest.loads - traffic.loads, cheapest.costs - traffic.costs
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            slopes = dearer + np.vecdot(self.tolls(traffic.loads + middle * change), change)
            low, high = (low, middle) if self._weights @ slopes > 0 else (middle, high)
        traffic = traffic.towards(cheapest, (low + high) / 2)
        self._multipliers += _MEMORY * (self.tolls(traffic.loads) - self._multipliers)
        return traffic

    def bound(self, tolls: Floats, cheapest: Traffic) -> float:
        """The Lagrangian bound, which any tolls of 0 or more give with the routing that is cheapest under them."""
        graph, request = self._graph, self._request
        paid = request.weights @ (cheapest.costs + np.vecdot(tolls, cheapest.loads - graph.given))
        reduced = request.cost - graph.sizes[0] * (request.weights @ tolls @ graph.members)
        return float(self._offset + paid + reduced @ np.where(reduced > 0, self._lower, self._upper))

    def fix(self, traffic: Traffic, share: float) -> None:
        """Round this share of the fractional counts, the clearest first, and hold them."""
        self._usable = 1 - _MARGIN
        capacities = self._capacities(traffic.loads + self._multipliers / self._penalties)
        whole, fractions = np.divmod((capacities / self._usable - self._given) / self._sizes + 1e-6, 1.0)
        fractional = np.flatnonzero((self._allowed > self._fewest) & (fractions > 1e-3))
        doubt = np.minimum(fractions / _ROUND_UP, (1 - fractions) / (1 - _ROUND_UP))[fractional]
        chosen = fractional[np.argsort(doubt, kind="stable")[: int(np.ceil(share * len(fractional)))]]
        self._fewest[chosen] = self._allowed[chosen] = (whole + (fractions > _ROUND_UP))[chosen]

    def design(self, traffic: Traffic) -> tuple[Floats, float]:
        """The modules for a routing, and a cost that its best routing cannot exceed; infinite if there is none.

        A load beyond its capacity is left unmet, at the highest price of any commodity.
        """
        needed = np.clip(np.ceil((traffic.loads.max(axis=0) - self._given) / self._sizes), 0, self._most)
        fewer = np.maximum(needed - 1, 0)
        saves = self._loss(traffic, fewer) < self._loss(traffic, needed) + self._prices * self._sizes
        counts = np.where(saves, fewer, needed)
        design, request = self._lower.copy(), self._request
        design[self._variables] += counts[self._selling]
        routing = request.weights @ traffic.costs + self._loss(traffic, counts).sum()
        return design, float(self._offset + request.cost @ design + routing)

    def _loss(self, traffic: Traffic, counts: Floats) -> Floats:
        """By channel, the most that leaving its overflow unmet can cost."""
        overflow = np.maximum(traffic.loads - self._given - self._sizes * counts, 0)
        if self._graph.required.any():
            return np.where(overflow.any(axis=0), np.inf, 0.0)
        return np.asarray(self._graph.unmet_costs.max() * (self._request.weights @ overflow))

    def _capacities(self, pressure: Floats) -> Floats:
        """By channel, the capacity at which the weighted tolls add up to its price, as far as that is allowed."""
        order = np.argsort(-pressure, axis=0)
        weights, ranked = self._weights[order], np.take_along_axis(pressure, order, axis=0)
        beyond_price = np.cumsum(weights * ranked, axis=0) - self._prices / self._penalties
        levels = beyond_price / np.cumsum(weights, axis=0)
        least, most = (
            self._usable * (self._given + self._sizes * own) for own in (self._fewest, self._allowed)
        )
        return np.asarray(np.clip(levels.max(axis=0), least, most))

    def _by_channel(self, by_variable: Floats, otherwise: float = 0.0) -> Floats:
        values = np.full(len(self._graph.given), otherwise)
        values[self._selling] = by_variable[self._variables]
        return values
