"""What a unit of each commodity pays on each edge of a network's graph."""

from collections import defaultdict

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.data.network import Network


class Tariffs:
    """Commodities that weigh the same, and pay the same on every arc, share a tariff.

    Attributes:
        tariff_of: of each commodity.
    """

    def __init__(self, network: Network) -> None:
        self._network, arcs, table = network, network.arcs, network.distinct_unit_costs
        named = {arc.product for arc in arcs} - {""}
        columns = [own.tobytes() for own in table.T] * (len(network.commodities) // table.shape[1])
        products = [
            next((word for word in (name, each.product) if word in named), "")
            for name, each in zip(network.commodity_names, network.commodities, strict=True)
        ]
        numbers: dict[tuple[bytes, float, str], int] = {}
        keys = zip(columns, (each.weight for each in network.commodities), products, strict=True)
        self.tariff_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self._weights = np.array([weight for _, weight, _ in numbers], dtype=np.float64)[:, None]
        self._unit_costs = network.unit_costs[:, np.unique(self.tariff_of, return_index=True)[1]].T
        self._barred = self._barred_for([product for _, _, product in numbers])
        self._by_distance = np.array(
            [(arc.distance or 0.0) * (arc.distance_cost + network.co2_price * arc.co2) for arc in arcs]
        )
        self._changed = self._changed_costs()

    def shared_flows(self) -> list[list[int]]:
        """The arcs by link, and by their rates where a link's differ: flow cannot tell such arcs apart."""
        groups: dict[object, list[int]] = defaultdict(list)
        for position, arc in enumerate(self._network.arcs):
            changes = tuple(sorted(self._changed.get(position, {}).items()))
            rates = self._unit_costs[:, position].tobytes(), self._by_distance[position], arc.co2, arc.product
            groups[arc.link_key, rates, changes].append(position)
        return list(groups.values())

    def on_edges(self, edge_arcs: Ints, edge_supplies: Ints, handling: Floats) -> Floats:
        """A row per tariff. `handling` is each edge's cost per unit of weight."""
        by_supply = np.array([*(supply.unit_cost for supply in self._network.supplies), 0.0])
        others = by_supply[edge_supplies] + self._weights * handling
        return np.where(edge_arcs >= 0, self._on_arcs(edge_arcs, self._unit_costs[:, edge_arcs]), others)

    def changes_on(self, edge_arcs: Ints) -> dict[int, tuple[Ints, Floats]]:
        """By scenario position, the edges whose unit cost differs there, and their tariffs."""
        costs: dict[int, dict[int, float]] = defaultdict(dict)
        for edge, arc in enumerate(edge_arcs.tolist()):
            for scenario, cost in self._changed.get(arc, {}).items():
                costs[scenario][edge] = cost
        return {
            scenario: (np.array(list(own)), self._on_arcs(edge_arcs[list(own)], np.array(list(own.values()))))
            for scenario, own in costs.items()
        }

    def _on_arcs(self, arcs: Ints, unit_costs: Floats) -> Floats:
        return np.where(self._barred[:, arcs], np.inf, self._weights * (unit_costs + self._by_distance[arcs]))

    def _barred_for(self, products: list[str]) -> np.ndarray:
        """By tariff and arc. A product that has arcs of its own on a link uses only those."""
        arcs = self._network.arcs
        barred = np.zeros((len(products), len(arcs)), dtype=bool)
        if own := {(arc.link_key, arc.product) for arc in arcs if arc.product}:
            for product in set(products):
                row = [
                    arc.product != product if arc.product else (arc.link_key, product) in own for arc in arcs
                ]
                barred[[each == product for each in products]] = row
        return barred

    def _changed_costs(self) -> dict[int, dict[int, float]]:
        """By arc, its unit costs by scenario."""
        network = self._network
        arcs = {name: position for position, name in enumerate(network.arc_names)}
        costs: dict[int, dict[int, float]] = defaultdict(dict)
        for change in network.changes:
            if change.unit_cost is not None:
                costs[arcs[change.arc]][network.scenario_positions[change.scenario]] = change.unit_cost
        return dict(costs)
