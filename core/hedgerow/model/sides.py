"""Row sides that are kept as the data that they come from, since only a few of them vary by scenario."""

from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from hedgerow.base import arrays
from hedgerow.base.arrays import Floats, Ints
from hedgerow.base.errors import InputError


@attrs.frozen(eq=False)
class SideTable:
    """A `SecondStage` takes this for `row_lower` or `row_upper`, and fills in the array only if someone asks for it.

    In scenario `s` the sides are `shared`, but those of the `rows` are `table[s, columns]`. The table is not copied.
    """

    shared: Floats = attrs.field(converter=arrays.floats)
    rows: Ints = attrs.field(converter=arrays.ints)
    table: Floats = attrs.field(converter=arrays.floats)
    columns: Ints = attrs.field(converter=arrays.ints)

    def __attrs_post_init__(self) -> None:
        if self.shared.ndim != 1 or self.table.ndim != 2 or self.rows.shape != self.columns.shape:
            raise InputError(
                "a table of sides needs one row of shared sides, a table, and a column for each row"
            )
        for what, own, count in (
            ("row", self.rows, len(self.shared)),
            ("column", self.columns, self.table.shape[1]),
        ):
            if own.size and not 0 <= own.min() <= own.max() < count:
                raise InputError(f"a table of sides names a {what} outside 0 to {count - 1}")

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, scenarios: Any) -> Floats:
        """The sides of one scenario, or of several."""
        return self._filled(self.table[scenarios])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.table), len(self.shared)

    @cached_property
    def array(self) -> Floats:
        return arrays.stacked(self[:])

    @cached_property
    def extremes(self) -> Floats:
        """Three rows: each side at its least, at its greatest, and at its least above 0."""
        table = self.table
        positive = np.minimum(
            table.min(axis=0, where=table > 0, initial=np.inf), greatest := table.max(axis=0)
        )
        return self._filled(np.array([table.min(axis=0), greatest, positive]))

    def picked(self, scenarios: Ints) -> Self:
        return attrs.evolve(self, table=self.table[scenarios])

    def varies_like(self, other: "SideTable") -> bool:
        """Whether both take the same number for each row that varies in both, so that their extremes go together."""
        _, own, others = np.intersect1d(self.rows, other.rows, return_indices=True)
        return np.array_equal(self.columns[own], other.columns[others]) and np.array_equal(
            self.table, other.table
        )

    def _filled(self, values: Floats) -> Floats:
        sides = np.empty((*values.shape[:-1], len(self.shared)))
        sides[...] = self.shared
        sides[..., self.rows] = values[..., self.columns]
        return arrays.floats(sides)


def as_sides(values: Any) -> "Floats | SideTable":
    """One row per scenario, or a single row when the scenarios agree; or a table in which they do not."""
    if not isinstance(values, SideTable):
        return arrays.stacked(values)
    varies = len(values) > 1 and not np.array_equal(*values.extremes[:2])
    return values if varies else values[:1]
