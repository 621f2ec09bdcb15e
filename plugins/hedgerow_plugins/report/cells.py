"""Numbers in words and in tables, as a page shows them."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import attrs

from hedgerow_plugins.wording.phrases import joined

UNKNOWN = "\N{EN DASH}"


@attrs.frozen
class Cell:
    """`key` is what it sorts by, if not its text. `tone` is a class for its colour, and `bar` a share to shade."""

    text: str
    key: float | None = None
    tone: str = ""
    bar: float | None = None


@attrs.frozen
class Row:
    """`mark` is a class; `scenario` names one that the map can show."""

    cells: Sequence[Cell]
    mark: str = ""
    scenario: str | None = None


@attrs.frozen
class Grid:
    """A table. Columns in which nothing is known are left out."""

    header: Sequence[str]
    rows: Sequence[Row]

    @property
    def columns(self) -> list[tuple[int, str, bool]]:
        """The position and title of each that is shown, and whether it holds numbers."""
        cells = [[row.cells[at] for row in self.rows] for at in range(len(self.header))]
        return [
            (at, title, any(cell.key is not None for cell in cells[at]))
            for at, title in enumerate(self.header)
            if any(cell.text not in ("", UNKNOWN) for cell in cells[at])
        ]


def number(value: float | None) -> str:
    """Whole from 100, and with three significant digits below."""
    if value is None or math.isnan(value):
        return UNKNOWN
    if math.isinf(value):
        return "no limit"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value + 0.0:.3g}"


def percent(share: float | None) -> str:
    """What is not quite 0 or 1 does not read as if it were."""
    if share is None:
        return UNKNOWN
    if 1e-9 < abs(share) < 0.0995:
        return f"{100 * share:.2g}%" if abs(share) >= 1e-4 else "under 0.01%"
    return f"{min(share, 0.999):.1%}" if 0.995 <= share < 1 - 1e-6 else f"{share:,.0%}"


def number_limit(value: float, upper: bool) -> str:
    """As `number`, but an upper limit is rounded up and a lower one down, so that it still holds as written."""
    return number(_rounded(value, 3, upper))


def percent_limit(share: float, upper: bool) -> str:
    """As `number_limit`, for a share."""
    if share < 1e-4:
        return "0.01%" if upper and share > 1e-9 else "0%"
    rounded = _rounded(100 * share, 3 if 0.99 < share < 1 else 2, upper)
    return f"{rounded:,g}%"


def _rounded(value: float, digits: int, up: bool) -> float:
    """Round to so many significant digits, but keep all before the point. A solver's rounding errors do not count."""
    whole_digits = len(str(int(abs(value))))
    context = Context(prec=max(digits, whole_digits), rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(context.create_decimal(f"{value:.{max(12, whole_digits + 3)}g}"))


def amount_cell(value: float | None) -> Cell:
    return Cell(number(value), None if value is None or math.isnan(value) else min(value, 1e300))


def change_cell(change: float | None) -> Cell:
    """A difference with its sign."""
    if change is None or not change:
        return amount_cell(change)
    size = "unlimited" if math.isinf(change) else number(abs(change))
    return Cell(f"{'+' if change > 0 else '-'}{size}", max(-1e300, min(change, 1e300)))


def share_cell(share: float | None) -> Cell:
    return Cell(percent(share), share, bar=share)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 3) -> str:
    """The first few, and how many more there are."""
    shown = [*names] if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return joined(shown)


def quoted(name: str) -> str:
    return f"\N{LEFT SINGLE QUOTATION MARK}{name}\N{RIGHT SINGLE QUOTATION MARK}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
