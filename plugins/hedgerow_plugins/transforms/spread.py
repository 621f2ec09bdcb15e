"""How far apart a problem's numbers are, and where: what to tell a user when that defeats a solver."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from hedgerow import TwoStageProblem
from hedgerow_plugins.arrays import Floats

_SAMPLE = 50  # scenarios whose matrices are looked at


class Spread(NamedTuple):
    """The ratio of the largest number of a kind to the smallest, and a sentence that names both."""

    ratio: float
    where: str


def spread_of(problem: TwoStageProblem) -> Spread:
    """The wider of two: among the costs, and among the coefficients and sides."""
    first, second = problem.first_stage, problem.second_stage
    costs = [
        *((size, f"the cost of '{first.names[at[-1]]}'") for size, at in _extremes(first.cost)),
        *((size, f"the cost of '{second.name_of(at[-1])}'") for size, at in _extremes(second.cost)),
    ]
    numbers = []
    parts: list[tuple[str, Sequence[Any], Callable[[int], str]]] = [
        ("first", [first.rows.matrix], first.names.__getitem__),
        ("second", second.technology[:_SAMPLE], first.names.__getitem__),
        ("second", second.recourse[:_SAMPLE], second.name_of),
    ]
    for stage, matrices, name_of in parts:
        for entries in map(sparse.coo_array, matrices):
            numbers += [
                (
                    size,
                    f"the coefficient of '{name_of(entries.col[at])}' in {stage}-stage row {entries.row[at] + 1}",
                )
                for size, (at,) in _extremes(entries.data)
            ]
    for stage, sides in [
        ("first", (first.rows.lower, first.rows.upper)),
        ("second", second.extreme_sides()),
    ]:
        for side in sides:
            numbers += [(size, f"a side of {stage}-stage row {at[-1] + 1}") for size, at in _extremes(side)]
    spreads = [
        Spread(
            max(kind)[0] / min(kind)[0],
            f"{max(kind)[1]} is {max(kind)[0]:g}, and {min(kind)[1]} is {min(kind)[0]:g}",
        )
        for kind in (costs, numbers)
        if kind
    ]
    return max(spreads, key=lambda spread: spread.ratio, default=Spread(1.0, ""))


def _extremes(values: Floats) -> list[tuple[float, tuple[int, ...]]]:
    """The smallest and the largest size that is neither 0 nor infinite, each with its position."""
    positions = np.flatnonzero((values != 0) & np.isfinite(values))
    sizes = np.abs(values.ravel()[positions])
    ends = (sizes.argmin(), sizes.argmax()) if sizes.size else ()
    return [
        (float(sizes[end]), tuple(map(int, np.unravel_index(positions[end], values.shape)))) for end in ends
    ]
