"""What a model may declare about itself, for strategies to exploit. All of it is optional."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import arrays
from hedgerow.arrays import Floats, Ints, Matrix


@attrs.frozen(eq=False)
class Rows:
    """The constraints `lower <= matrix @ values <= upper`."""

    matrix: Matrix = attrs.field(converter=arrays.matrix)
    lower: Floats = attrs.field(converter=arrays.floats)
    upper: Floats = attrs.field(converter=arrays.floats)


@attrs.frozen(eq=False)
class ImpliedBounds:
    """`recourse[columns] <= limits * first_stage[switches]`, which some optimal recourse always meets.

    The switches are binary, and no column is listed twice. `limits` has one row, or one per scenario.
    """

    columns: Ints = attrs.field(converter=arrays.ints, default=())
    switches: Ints = attrs.field(converter=arrays.ints, default=())
    limits: Floats = attrs.field(converter=arrays.stacked, default=())

    def trim(self, first_stage: Floats, recourse: Floats, cost: Floats) -> Floats:
        """The first stage without the switches that cost something and whose columns are all unused."""
        sizes = np.abs(recourse[self.columns])
        idle = np.isin(np.arange(len(cost)), self.switches) & (cost > 0)
        idle[self.switches[sizes > 1e-12 * sizes.max(initial=0)]] = False
        return np.where(idle, 0.0, first_stage)


class Domain:
    """How to speak of a model to its users. The producer of a problem may subclass it."""

    first_stage_cost = "first stage"
    recourse_cost = "expected recourse"
    chosen = "nonzero first-stage variables"

    def describe(self) -> dict[str, Any]:
        """JSON data that results carry for reports."""
        return {}

    def recourse_labels(self) -> tuple[Sequence[str], Sequence[Sequence[str]]] | None:
        """For exports: column headers, the last for the value, and the cells that name each recourse variable."""
        return None

    def shortfall(self, scenario: int, first_stage: Floats) -> dict[str, float]:
        """What a first stage that is infeasible for a scenario leaves unserved, by name. May be empty."""
        return {}


def _read_only(tables: Mapping[str, Any]) -> Mapping[str, Floats]:
    return {name: arrays.floats(table) for name, table in tables.items()}


@attrs.frozen(eq=False)
class Structure:
    """Declared structure.

    Attributes:
        implied_bounds: tighten the relaxation without changing the optimum.
        monotone: raising a first-stage variable within its bounds never hurts feasibility.
        features: named scenario data, one row per scenario.
        sums: named matrices that sum second-stage values into quantities of interest.
        valid_rows: given scenario positions, rows that hold for every first stage that serves them all.
        domain: the words and data for summaries and reports.
    """

    implied_bounds: ImpliedBounds = attrs.field(factory=ImpliedBounds)
    monotone: bool = False
    features: Mapping[str, Floats] = attrs.field(factory=dict, converter=_read_only)
    sums: Mapping[str, Matrix] = attrs.field(factory=dict)
    valid_rows: Callable[[Ints], Rows] | None = None
    domain: Domain = attrs.field(factory=Domain)
