"""A network with its demand scenarios, as a planner states it."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from hedgerow import InputError
from hedgerow_plugins.arrays import Floats, Ints

MAX_ARCS = 1_000_000
MAX_SCENARIOS = 1_000_000
MAX_FLOWS = 500_000_000  # arcs x commodities x scenarios
MAX_NUMBER = 1e15  # solvers take anything larger for infinite


def check_size(arcs: int, commodities: int, scenarios: int) -> None:
    """Refuse a network that is too large, before anything is allocated for it."""
    for what, size, limit in [
        ("arcs", arcs, MAX_ARCS),
        ("scenarios", scenarios, MAX_SCENARIOS),
        ("flows (arcs x commodities x scenarios)", arcs * commodities * scenarios, MAX_FLOWS),
    ]:
        if size > limit:
            raise InputError(f"{size:,} {what} are more than the limit of {limit:,}")


def _amount(_: object, field: "attrs.Attribute[Any]", value: float | None) -> None:
    unlimited = field.name == "capacity" and value == math.inf
    if value is not None and not unlimited and not 0 <= value <= MAX_NUMBER:
        raise InputError(f"{field.name.replace('_', ' ')} is {value:g}; it must be from 0 to {MAX_NUMBER:g}")


@attrs.frozen
class Arc:
    """A directed link that may be built. An infinite capacity sets no limit."""

    source: str = attrs.field(converter=str)
    target: str = attrs.field(converter=str)
    fixed_cost: float = attrs.field(validator=_amount, kw_only=True)
    unit_cost: float = attrs.field(validator=_amount, kw_only=True)
    capacity: float = attrs.field(default=math.inf, validator=_amount, kw_only=True)
    name: str = attrs.field(default="", kw_only=True)


@attrs.frozen
class Commodity:
    """Something to route. With an `unmet_cost` per unit, its demand may go unserved at that price."""

    origin: str = attrs.field(converter=str)
    destination: str = attrs.field(converter=str)
    unmet_cost: float | None = attrs.field(default=None, validator=_amount, kw_only=True)
    name: str = attrs.field(default="", kw_only=True)


def distinct_names(given: Iterable[str], fallbacks: Iterable[str]) -> tuple[str, ...]:
    """The given names, with each empty one replaced by its fallback, numbered if that is taken."""
    given = list(given)
    taken = set(given)
    repeats: Counter[str] = Counter()
    result = []
    for name, fallback in zip(given, fallbacks, strict=True):
        if not name:
            name = fallback
            while name in taken:
                repeats[fallback] += 1
                name = f"{fallback}#{repeats[fallback] + 1}"
            taken.add(name)
        result.append(name)
    return tuple(result)


def _table(values: Any) -> Floats:
    try:
        return np.atleast_2d(np.array(values, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"demands and unit costs must be tables of numbers: {error}") from None


def _tuple(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(values)


def _vector(values: Any) -> Floats:
    return np.array(values, dtype=np.float64)


@attrs.frozen(eq=False)
class Network:
    """Arcs, commodities and demand scenarios.

    Attributes:
        demands: a row per scenario and a column per commodity.
        probabilities: one per scenario; equal by default.
        unit_costs: a row per arc and a column per commodity; by default each arc's own unit cost.
    """

    arcs: tuple[Arc, ...] = attrs.field(converter=_tuple)
    commodities: tuple[Commodity, ...] = attrs.field(converter=_tuple)
    demands: Floats = attrs.field(converter=_table)
    probabilities: Floats = attrs.field(converter=_vector)
    unit_costs: Floats = attrs.field(converter=_table)
    scenario_names: tuple[str, ...] = attrs.field(converter=_tuple)
    name: str = "network"

    @probabilities.default
    def _equal(self) -> Floats:
        return np.ones(len(self.demands)) / max(len(self.demands), 1)

    @unit_costs.default
    def _by_arc(self) -> Floats:
        check_size(len(self.arcs), len(self.commodities), len(self.demands))
        return np.outer([arc.unit_cost for arc in self.arcs], np.ones(len(self.commodities)))

    @scenario_names.default
    def _numbered(self) -> list[str]:
        return [str(number + 1) for number in range(len(self.demands))]

    def __attrs_post_init__(self) -> None:
        arcs, commodities = len(self.arcs), len(self.commodities)
        if not arcs or not commodities:
            raise InputError("a network needs at least one arc and one commodity")
        check_size(arcs, commodities, len(self.demands))
        for what, table, shape in [
            ("demands", self.demands, (len(self.probabilities), commodities)),
            ("unit costs", self.unit_costs, (arcs, commodities)),
        ]:
            if table.shape != shape:
                raise InputError(f"the {what} have shape {table.shape}; it should be {shape}")
            if not ((table >= 0) & (table <= MAX_NUMBER)).all():
                raise InputError(f"the {what} must be numbers from 0 to {MAX_NUMBER:g}")

    @property
    def nodes(self) -> tuple[str, ...]:
        ends = [(arc.source, arc.target) for arc in self.arcs]
        ends += [(commodity.origin, commodity.destination) for commodity in self.commodities]
        return tuple(dict.fromkeys(node for pair in ends for node in pair))

    @property
    def arc_names(self) -> tuple[str, ...]:
        return distinct_names((a.name for a in self.arcs), (f"{a.source}->{a.target}" for a in self.arcs))

    @property
    def commodity_names(self) -> tuple[str, ...]:
        each = self.commodities
        return distinct_names((c.name for c in each), (f"{c.origin} to {c.destination}" for c in each))


def endpoints(network: Network) -> tuple[Ints, Ints]:
    """Node positions: the (source, target) of each arc and the (origin, destination) of each commodity."""
    position = {node: index for index, node in enumerate(network.nodes)}
    return (
        np.array([(position[arc.source], position[arc.target]) for arc in network.arcs]),
        np.array([(position[each.origin], position[each.destination]) for each in network.commodities]),
    )
