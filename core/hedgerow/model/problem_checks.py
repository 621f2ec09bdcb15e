"""What a problem's arrays are checked for when it is made: their shapes, their numbers, and convex costs."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from hedgerow.base import arrays
from hedgerow.base.errors import InputError
from hedgerow.model.sides import SideTable

if TYPE_CHECKING:
    from hedgerow.model.problem import TwoStageProblem


class _Part(NamedTuple):
    """Some of a problem's numbers: one array for all scenarios, or one for each."""

    what: str
    values: Any
    shape: tuple[int, ...]
    finite: bool = False
    name_of: Callable[[int], str] | None = None  # of the last dimension's variables, if it has variables


def _parts(problem: "TwoStageProblem") -> list[_Part]:
    first, second, implied = problem.first_stage, problem.second_stage, problem.structure.implied_bounds
    width, columns = len(first.names), len(second.integer)
    own_rows, rows = len(first.rows.lower), second.stated("row_lower").shape[1]
    first_name, second_name = first.names.__getitem__, second.name_of
    return [
        _Part("first-stage costs", [first.cost], (width,), True, first_name),
        _Part("first-stage lower bounds", [first.lower], (width,), False, first_name),
        _Part("first-stage upper bounds", [first.upper], (width,), False, first_name),
        _Part("first-stage integer flags", [first.integer], (width,)),
        _Part("first-stage row coefficients", [first.rows.matrix], (own_rows, width), True, first_name),
        _Part("first-stage row lower bounds", [first.rows.lower], (own_rows,)),
        _Part("first-stage row upper bounds", [first.rows.upper], (own_rows,)),
        _Part("second-stage costs", second.cost, (columns,), True, second_name),
        _Part("second-stage lower bounds", second.lower, (columns,), False, second_name),
        _Part("second-stage upper bounds", second.upper, (columns,), False, second_name),
        _Part("second-stage row lower bounds", second.stated("row_lower"), (rows,)),
        _Part("second-stage row upper bounds", second.stated("row_upper"), (rows,)),
        _Part("second-stage offsets", second.offset, (1,), True, lambda _: "offset"),
        _Part("technology coefficients", second.technology, (rows, width), True, first_name),
        _Part("recourse coefficients", second.recourse, (rows, columns), True, second_name),
        _Part("implied limits", implied.limits, implied.columns.shape, True),
        *_quadratic_parts(problem),
    ]


def _quadratic_parts(problem: "TwoStageProblem") -> list[_Part]:
    first, second, parts = problem.first_stage, problem.second_stage, []
    if first.quadratic is not None:
        shape = (len(first.names),)
        parts.append(
            _Part("first-stage quadratic costs", [first.quadratic], shape, True, first.names.__getitem__)
        )
    if second.quadratic is not None:
        shape = (len(second.integer),)
        parts.append(_Part("second-stage quadratic costs", second.quadratic, shape, True, second.name_of))
    return parts


def check_convex(problem: "TwoStageProblem") -> None:
    for part in _quadratic_parts(problem):
        factors = np.ravel(part.values)
        if (wrong := factors > 0 if problem.maximize else factors < 0).any():
            entry = int(wrong.argmax())
            rule = "0 or less in a maximisation" if problem.maximize else "0 or more"
            raise InputError(
                f"the problem is not convex: the {part.what} have {factors[entry]:g}"
                f" {_place(problem, part, entry)}, and must be {rule}"
            )


def check_shapes(problem: "TwoStageProblem") -> None:
    first, count = problem.first_stage, problem.scenario_count
    if not first.names or not len(problem.second_stage.integer):
        raise InputError("a problem needs at least one variable in each stage")
    name, times = Counter(first.names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} first-stage variables are called '{name}'; names must differ")
    if len(problem.scenario_names) != count:
        raise InputError(f"{len(problem.scenario_names)} names for {count} scenarios")
    if tree := problem.tree:
        columns = len(problem.second_stage.integer)
        if len(tree.paths) != count:
            raise InputError(f"the tree has {len(tree.paths)} paths for {count} scenarios")
        if len(tree.stages) != columns:
            raise InputError(f"the tree gives the stage of {len(tree.stages)} of {columns} later variables")
    for what, values, shape, *_ in _parts(problem):
        if len(values) not in (1, count):
            raise InputError(f"the {what} are given for {len(values)} of {count} scenarios")
        if values[0].shape != shape:
            raise InputError(f"the {what} have shape {values[0].shape}; it should be {shape}")


def has_labels(problem: "TwoStageProblem") -> bool:
    """Whether any array came from pandas, so that its labels decide its order."""
    first, second = problem.first_stage, problem.second_stage
    given = [
        first.cost,
        first.lower,
        first.upper,
        first.integer,
        *attrs.astuple(first.rows),
        problem.probabilities,
    ]
    given += [first.quadratic, second.integer, *(second.stated(name) for name in second.by_scenario)]
    return any(map(arrays.is_labelled, given))


def check_numbers(problem: "TwoStageProblem") -> None:
    if not np.isfinite(problem.offset):
        raise InputError(f"the offset is {problem.offset}; it must be finite")
    for part in _parts(problem):
        if isinstance(part.values, SideTable) and not np.isnan(part.values.extremes).any():
            continue
        is_matrix = len(part.shape) == 2
        numbers = (
            np.concatenate([each.data for each in part.values]) if is_matrix else np.ravel(part.values[:])
        )
        wrong = ~np.isfinite(numbers) if part.finite else np.isnan(numbers)
        if wrong.any():
            entry = int(wrong.argmax())
            raise InputError(
                f"the {part.what} must be {'finite' if part.finite else 'numbers, not NaN'},"
                f" but there is {numbers[entry]} {_place(problem, part, entry)}"
            )


def _place(problem: "TwoStageProblem", part: _Part, entry: int) -> str:
    """The variable, the row and the scenario of an entry, which is counted through all of a part's arrays."""
    if len(part.shape) == 2:
        starts = np.cumsum([0, *(each.nnz for each in part.values)])
        scenario = int(starts.searchsorted(entry, side="right")) - 1
        row, column = (own[entry - starts[scenario]] for own in part.values[scenario].tocoo().coords)
        in_row = f" in row {row + 1}"
    else:
        scenario, column = divmod(entry, part.shape[0])
        in_row = ""
    place = f"for '{part.name_of(column)}'{in_row}" if part.name_of else f"in row {column + 1}"
    return f"{place} in scenario '{problem.scenario_names[scenario]}'" if len(part.values) > 1 else place
