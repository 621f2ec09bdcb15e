"""Telling a row that sums up or averages the others from a row of data."""

import re
import string
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from hedgerow_plugins.arrays import Floats

_SUMMARY_LABEL = re.compile(
    r"\b((sub|grand)?tota+l\w*|totaux|sum|summ[ae]|som|somme|suma|soma|\w*gesamt\w*|razem|celkem|итого|всего"
    r"|overall|average|avg|mean|median|min|max|minimum|maximum|mittel\w+|durchschnitt\w*|moyenne|promedio"
    r"|gemiddeld\w*|среднее)\b|合計|合计|总计|平均|[∑σø⌀]$"
)
# What planners call a case that lies between the others or above them, often exactly so.
_CASE_LABEL = re.compile(
    r"\b(low|mid|middle|medium|moderate|base|baseline|normal|typical|central|nominal|expected|likely|high"
    r"|peak|large|big|boom|busy|surge|growth|best|worst|extreme|both|optimistic|pessimistic)\b"
)
_SUMMARIES: dict[str, Callable[..., Floats]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "minimum": np.min,
    "maximum": np.max,
}
_FIRST_COLUMNS = 4  # that a row is compared in before all the others
_LAST_ROWS = 5  # a block of summaries, such as total, mean, median, least and most, has no more
_ROUNDING = 0.005  # relative; a summary is often shown with three digits
_EXACT = 1e-6  # relative; with nothing but its numbers against a row, they must agree as if computed


@attrs.frozen
class Summary:
    """A row that is the `kind` (such as "sum") of the others. If not `certain`, that may well be chance."""

    row: int
    kind: str
    certain: bool


def find_summary(values: Floats, labels: Sequence[str], after_gap: NDArray[np.bool_]) -> Summary | None:
    """The first row that sums up those above it, or a first row that is the sum of those below it.

    The numbers decide. A label such as "Total" or a blank row above only lowers the evidence that they must
    give, and a label in the style of the others ("week 3", "high") clears a row.
    """
    count = len(values)
    subtotal = 0  # a long table has few labels but for their numbers, so those few are searched first
    if any(_SUMMARY_LABEL.search(_plain(stem)) for stem in {label.rstrip(string.digits) for label in labels}):
        subtotal = next((row for row, label in enumerate(labels) if _SUMMARY_LABEL.search(_plain(label))), 0)
    labels = list(map(_plain, labels))
    candidates = sorted({0, subtotal, *range(max(count - _LAST_ROWS, 0), count)})
    found = []
    for row in candidates:
        others = values[:row] if row else values[1:]
        if len(others) < 2:
            continue
        in_series = bool(labels[row]) and _stem(labels[row]) == _stem(labels[row - 1 if row else 1])
        named = bool(_SUMMARY_LABEL.search(labels[row]))
        apart = bool(after_gap[row or 1]) or (not labels[row] and any(labels))
        if in_series:
            continue
        matches = _matches(values[row], others, rounded=named or apart)
        if row == 0 or (row < count - _LAST_ROWS and named):
            matches = [kind for kind in matches if kind == "sum"]
        if not matches:
            continue
        # Columns in which a match could not be had for nothing, as it is where one row holds it all.
        telling = int(((others != 0).sum(axis=0) > 1).sum())
        kind = matches[0]
        if named and (kind == "sum" or all(_SUMMARY_LABEL.search(label) for label in labels[row:])):
            found.append(Summary(row, kind, True))
        elif kind in ("sum", "mean") and telling and not _CASE_LABEL.search(labels[row]):
            at_edge = row in (0, count - 1) or _matches(values[row + 1], others, rounded=True)
            if apart or at_edge:
                found.append(Summary(row, kind, apart or _beyond_chance(kind, others, telling)))
    return next((summary for summary in found if summary.certain), found[0] if found else None)


def _plain(label: str) -> str:
    return label.casefold().replace("_", " ")


def _stem(label: str) -> str:
    """`week 3` and `week 12` have the same, and so have single letters."""
    return "" if re.fullmatch("[a-z]", label) else re.sub(r"\d+", "0", label)


def _matches(row: Floats, others: Floats, rounded: bool) -> list[str]:
    """The kinds of summary that the row is of the others."""
    whole = rounded and bool((row == np.round(row)).all())
    tolerance = np.maximum(np.abs(row) * (_ROUNDING if rounded else _EXACT), 0.5 if whole else 0)
    # A few columns rule out nearly every row, which spares a large table its medians.
    few = np.argsort(row + others[-1])[-_FIRST_COLUMNS:]
    sample, kinds = others[:, few], []
    for kind, summarize in _SUMMARIES.items():
        if (np.abs(summarize(sample, axis=0) - row[few]) <= tolerance[few]).all():
            own = summarize(others, axis=0)
            is_trivial = (
                kind != "sum" and (others == others[0]).all()
            )  # a row like all the others is their mean
            if own.any() and not is_trivial and (np.abs(own - row) <= tolerance).all():
                kinds.append(kind)
    return kinds


def _beyond_chance(kind: str, others: Floats, telling: int) -> bool:
    """Among a few small round numbers, such as 10, 20 and 30, one often is the sum or the mean of the rest."""
    if kind == "mean":
        return len(others) > 2 and telling > 1 and others.size > 6
    in_steps = len(others) == 2 and np.allclose(others.max(axis=0), 2 * others.min(axis=0))
    return not in_steps and (telling > 1 or len(others) > 3)
