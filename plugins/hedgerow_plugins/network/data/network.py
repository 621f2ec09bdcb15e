"""A network with its demand scenarios, as a planner states it."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from hedgerow import InputError
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.labels import by_labels, labels_of
from hedgerow_plugins.formats.numbers import MAX_NUMBER
from hedgerow_plugins.names import distinct_names
from hedgerow_plugins.network.data import references
from hedgerow_plugins.network.data.outlooks import Outlook
from hedgerow_plugins.network.data.parts import (
    Arc as Arc,
    Change,
    Commodity as Commodity,
    Failure,
    Limit,
    Node,
    Supply,
    check_amount,
)

FLOWS = ("auto", "commodity", "origin")  # the ways to state a network's flows
MAX_ARCS = 1_000_000
MAX_SCENARIOS = 1_000_000
DEMAND_BYTES = 32  # a number, and the copies that a `Network` and its checks make
MAX_TABLE = 100_000_000  # entries of the table of unit costs, and of that of demands


def check_size(arcs: int, commodities: int, scenarios: int) -> None:
    """Refuse a network that is too large, before anything is allocated for it."""
    for what, size, limit in [
        ("arcs", arcs, MAX_ARCS),
        ("scenarios", scenarios, MAX_SCENARIOS),
        ("unit costs (arcs x commodities)", arcs * commodities, MAX_TABLE),
        ("demands (commodities x scenarios)", commodities * scenarios, MAX_TABLE),
    ]:
        if size > limit:
            raise InputError(f"{size:,} {what} are more than the limit of {limit:,}")


def own_unit_costs(arcs: Sequence[Arc], commodities: int) -> Floats:
    """Each arc's own for every commodity, as a read-only table that holds only one column."""
    column = np.array([arc.unit_cost for arc in arcs], dtype=np.float64)[:, None]
    return np.broadcast_to(column, (len(arcs), commodities))


def _is_one_column(values: Any) -> bool:
    is_table = isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype == np.float64
    return is_table and values.strides[1] == 0


def _unit_costs(values: Any) -> Any:
    return values if _is_one_column(values) else _table(values)


def _table(values: Any) -> Any:
    """A pandas object stays one, until the network has matched its labels."""
    try:
        if labels_of(values):
            return (values.to_frame().T if values.ndim == 1 else values).astype(np.float64)
        return np.atleast_2d(np.array(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"demands and unit costs must be tables of numbers: {error}") from None


def _tuple(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(values)


def _vector(values: Any) -> Any:
    return values if labels_of(values) else np.array(values, dtype=np.float64)


@attrs.frozen(eq=False)
class Network:
    """Arcs, commodities and demand scenarios. pandas objects are matched by their labels.

    Attributes:
        demands: a row per scenario and a column per commodity.
        probabilities: one per scenario; equal by default.
        unit_costs: a row per arc and a column per commodity; by default each arc's own unit cost, in a table
            that cannot be written to if it would pass `MAX_TABLE`.
        sites: the nodes that have coordinates or a depot.
        budget: the most that all fixed and setup costs may add up to.
        history: whether the scenarios are moments in time, of which a holdout keeps the latest.
        outlooks: these make it a plan over several years, in which costs are discounted by the yearly `discount`.
        scenario_outlooks: for each scenario, the outlook that it belongs to. Names may then repeat, and each
            outlook's probabilities count by themselves. Scenarios with none are those that the first grows from.
        limits, failures: on how many depots are open; and those that a design must survive.
        co2_price: per unit of the arcs' CO2.
        fractional: lets any amount be bought of an arc that has no `max_count`, and not only whole modules.
        supply_chain: has it solved and reported as one, though it may have none of a supply chain's own rules.
        emergencies: the names of scenarios in which no minimum throughput holds.
    """

    arcs: tuple[Arc, ...] = attrs.field(converter=_tuple)
    commodities: tuple[Commodity, ...] = attrs.field(converter=_tuple)
    demands: Floats = attrs.field(converter=_table)
    probabilities: Floats = attrs.field(converter=_vector)
    unit_costs: Floats = attrs.field(converter=_unit_costs)
    scenario_names: tuple[str, ...] = attrs.field(converter=_tuple)
    name: str = "network"
    sites: tuple[Node, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    supplies: tuple[Supply, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    changes: tuple[Change, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    budget: float | None = attrs.field(default=None, validator=check_amount, kw_only=True)
    history: bool = attrs.field(default=False, kw_only=True)
    outlooks: tuple[Outlook, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    scenario_outlooks: tuple[str, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    discount: float = attrs.field(default=0.0, validator=check_amount, kw_only=True)
    limits: tuple[Limit, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    failures: tuple[Failure, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)
    co2_price: float = attrs.field(default=0.0, validator=check_amount, kw_only=True)
    supply_chain: bool = attrs.field(default=False, kw_only=True)
    fractional: bool = attrs.field(default=False, kw_only=True)
    emergencies: tuple[str, ...] = attrs.field(default=(), converter=_tuple, kw_only=True)

    @probabilities.default
    def _equal(self) -> Floats:
        return np.ones(len(self.demands)) / max(len(self.demands), 1)

    @unit_costs.default
    def _by_arc(self) -> Floats:
        return own_unit_costs(self.arcs, len(self.commodities))

    @scenario_names.default
    def _numbered(self) -> list[str]:
        return [str(number + 1) for number in range(len(self.demands))]

    def __attrs_post_init__(self) -> None:
        arcs, commodities = len(self.arcs), len(self.commodities)
        if not arcs or not commodities:
            raise InputError("a network needs at least one arc and one commodity")
        self.check_size(len(self.demands))
        for what, table, shape in [
            ("demands", self.demands, (len(self.probabilities), commodities)),
            ("unit costs", self.unit_costs, (arcs, commodities)),
        ]:
            if table.shape != shape:
                raise InputError(f"the {what} have shape {table.shape}; it should be {shape}")
        if len(self.scenario_names) != len(self.demands):
            raise InputError(f"{len(self.scenario_names)} names for {len(self.demands)} scenarios")
        if not self.is_supply_chain and _is_one_column(self.unit_costs) and arcs * commodities <= MAX_TABLE:
            object.__setattr__(self, "unit_costs", self.unit_costs.copy())  # which users may write to
        self._match_labels()
        self._check_numbers("demands", self.demands, "in scenario", self.scenario_names)
        self._check_numbers("unit costs", self.distinct_unit_costs, "on arc", self.arc_names)
        references.check(self)
        self.setup_costs()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling would fill in a table of unit costs that holds one column."""
        fields = attrs.asdict(self, recurse=False)
        return partial(_unpickled, type(self)), ({**fields, "unit_costs": self.distinct_unit_costs},)

    def check_size(self, scenarios: int) -> None:
        """Refuse so many scenarios. Arcs times commodities count only if unit costs differ by commodity."""
        check_size(len(self.arcs), 1 if _is_one_column(self.unit_costs) else len(self.commodities), 1)
        check_size(1, len(self.commodities), scenarios)

    @cached_property
    def is_supply_chain(self) -> bool:
        """Such a network has a model and a solver of its own, since routing along paths knows none of these rules."""
        return (
            self.supply_chain
            or bool(self.limits)
            or any(site.has_depot_rules or site.single_source for site in self.sites)
            or any(arc.product for arc in self.arcs)
            or any(each.weight != 1 for each in self.commodities)
        )

    @property
    def distinct_unit_costs(self) -> Floats:
        """The table of unit costs, or its one column if it holds no more."""
        return self.unit_costs[:, :1] if _is_one_column(self.unit_costs) else self.unit_costs

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """The names of all nodes that an arc, a commodity or a supply has."""
        ends = [(arc.source, arc.target) for arc in self.arcs]
        ends += [(each.origin or each.destination, each.destination) for each in self.commodities]
        ends += [(supply.node, supply.node) for supply in self.supplies]
        return tuple(dict.fromkeys(node for pair in ends for node in pair))

    @cached_property
    def scenario_positions(self) -> dict[str, int]:
        return {str(name): position for position, name in enumerate(self.scenario_names)}

    @cached_property
    def arc_names(self) -> tuple[str, ...]:
        return distinct_names((arc.name for arc in self.arcs), (arc.ends for arc in self.arcs))

    @cached_property
    def commodity_names(self) -> tuple[str, ...]:
        return commodity_names(self.commodities)

    @property
    def parts(self) -> list[tuple[str, Arc | Node]]:
        """The arcs and the sites, each with its name."""
        return [*zip(self.arc_names, self.arcs, strict=True), *((site.name, site) for site in self.sites)]

    def supplies_of(self) -> list[tuple[int, ...]]:
        """For each commodity, the positions of the supplies that may serve it; none if it has an origin."""
        offers: dict[str, list[int]] = {}
        for position, supply in enumerate(self.supplies):
            offers.setdefault(supply.commodity, []).append(position)
        return [
            () if c.origin else tuple(sorted(p for key in {"", name, c.product} for p in offers.get(key, ())))
            for name, c in zip(self.commodity_names, self.commodities, strict=True)
        ]

    def setup_costs(self) -> dict[tuple[str, ...], float]:
        """By `Arc.link_key`, for the links that have one."""
        costs: dict[tuple[str, ...], float] = {}
        for name, arc in zip(self.arc_names, self.arcs, strict=True):
            if arc.setup_cost and costs.setdefault(arc.link_key, arc.setup_cost) != arc.setup_cost:
                raise InputError(
                    f"arc '{name}' has the setup cost {arc.setup_cost:g}, but another on its link has"
                    f" {costs[arc.link_key]:g}; if they are two links, give each a name under 'link'"
                )
        return costs

    def _match_labels(self) -> None:
        """Replace what came from pandas by plain arrays, in the order of the names or else of the demands."""
        if not any(map(labels_of, (self.demands, self.probabilities, self.unit_costs))):
            return
        is_named = list(self.scenario_names) != self._numbered()
        scenarios = [str(name) for name in self.scenario_names if is_named]
        demands = by_labels(self.demands, "scenarios", scenarios)
        demands = by_labels(demands, "commodities", self.commodity_names, axis=1)
        probabilities = by_labels(self.probabilities, "scenarios", scenarios, labels_of(demands))
        costs = by_labels(self.unit_costs, "arcs", self.arc_names)
        costs = by_labels(costs, "commodities", self.commodity_names, labels_of(demands, 1), axis=1)
        for name, values in (("demands", demands), ("probabilities", probabilities), ("unit_costs", costs)):
            object.__setattr__(self, name, np.array(values, dtype=np.float64))

    def _check_numbers(self, what: str, table: Floats, row_is: str, row_names: Sequence[str]) -> None:
        if table.size and not 0 <= table.min() <= table.max() <= MAX_NUMBER:
            row, column = np.argwhere(~((table >= 0) & (table <= MAX_NUMBER)))[0]
            raise InputError(
                f"the {what} must be numbers from 0 to {MAX_NUMBER:g}, but there is {table[row, column]:g}"
                f" for '{self.commodity_names[column]}' {row_is} '{row_names[row]}'"
            )


def commodity_names(commodities: Sequence[Commodity]) -> tuple[str, ...]:
    def fallback(each: Commodity) -> str:
        start = each.origin or each.product
        return f"{start} to {each.destination}" if start else each.destination

    return distinct_names((each.name for each in commodities), map(fallback, commodities))


def _unpickled(cls: type[Network], fields: dict[str, Any]) -> Network:
    costs, count = fields["unit_costs"], len(fields["commodities"])
    whole = costs if costs.shape[1] == count else np.broadcast_to(costs, (len(costs), count))
    return cls(**{**fields, "unit_costs": whole})


def endpoints(network: Network) -> tuple[Ints, Ints]:
    """Node positions: the (source, target) of each arc and the (origin, destination) of each commodity."""
    position = {node: index for index, node in enumerate(network.nodes)}
    return (
        np.array([(position[arc.source], position[arc.target]) for arc in network.arcs]),
        np.array([(position[each.origin], position[each.destination]) for each in network.commodities]),
    )
