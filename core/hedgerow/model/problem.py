"""The two-stage stochastic integer program."""

from collections import Counter
from typing import Any, Self

import attrs
import numpy as np
from scipy import sparse

from hedgerow.base import arrays
from hedgerow.base.arrays import Bools, Floats, Ints, Matrix
from hedgerow.base.errors import InputError
from hedgerow.model.structure import Rows, Structure

_PROBABILITY_SLACK = 0.0101  # three scenarios typed as 0.33 still pass
BY_SCENARIO = ("cost", "lower", "upper", "technology", "recourse", "row_lower", "row_upper", "offset")


def _probabilities(values: Any) -> Floats:
    given = np.asarray(values, dtype=np.float64)
    if given.ndim != 1 or not given.size:
        raise InputError("a problem needs at least one scenario, with one probability each")
    wrong = np.flatnonzero(~np.isfinite(given) | (given < 0))
    if wrong.size:
        raise InputError(f"scenario {wrong[0] + 1} has probability {given[wrong[0]]:g}; it must be 0 or more")
    if abs(given.sum() - 1) > _PROBABILITY_SLACK:
        raise InputError(f"the scenario probabilities sum to {given.sum():g}; they must sum to 1")
    return arrays.floats(given / given.sum())


@attrs.frozen(eq=False)
class FirstStage:
    """The variables that are chosen before the scenario is known, and the rows on them alone."""

    names: tuple[str, ...] = attrs.field(converter=arrays.names)
    cost: Floats = attrs.field(converter=arrays.floats)
    lower: Floats = attrs.field(converter=arrays.floats)
    upper: Floats = attrs.field(converter=arrays.floats)
    integer: Bools = attrs.field(converter=arrays.bools)
    rows: Rows = attrs.field()

    @rows.default
    def _no_rows(self) -> Rows:
        return Rows(sparse.csr_array((0, len(self.names))), (), ())

    @property
    def binary(self) -> Bools:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    def admits(self, values: Floats) -> bool:
        """Whether values keep the bounds, the integrality and the rows."""
        slack = np.where(self.integer, 1e-9, 1e-6 * np.abs(values) + 1e-9)
        inside = (values >= self.lower - slack) & (values <= self.upper + slack)
        whole = (values == np.round(values))[self.integer]
        return bool(inside.all() and whole.all() and self.rows.held(values, self.integer).all())


@attrs.frozen(eq=False)
class SecondStage:
    """The recourse of all scenarios: `row_lower <= technology @ first_stage + recourse @ x <= row_upper`.

    Each array has one row and each tuple one matrix, shared by all scenarios, or else one per scenario.
    `offset` is a constant cost.
    """

    cost: Floats = attrs.field(converter=arrays.stacked)
    lower: Floats = attrs.field(converter=arrays.stacked)
    upper: Floats = attrs.field(converter=arrays.stacked)
    integer: Bools = attrs.field(converter=arrays.bools)
    technology: tuple[Matrix, ...] = attrs.field(converter=arrays.matrices)
    recourse: tuple[Matrix, ...] = attrs.field(converter=arrays.matrices)
    row_lower: Floats = attrs.field(converter=arrays.stacked)
    row_upper: Floats = attrs.field(converter=arrays.stacked)
    offset: Floats = attrs.field(converter=arrays.stacked, default=0.0)
    names: tuple[str, ...] = attrs.field(converter=arrays.names, default=())

    def name_of(self, column: int) -> str:
        return self.names[column] if self.names else f"x{column + 1}"

    def mean(self, scenarios: Ints, weights: Floats) -> Self:
        """One scenario: the mean of those at these positions, under weights that sum to 1."""
        scenarios, weights = scenarios[weights > 0], weights[weights > 0]

        def averaged(each: Any) -> Any:
            if len(each) == 1:
                return each
            if isinstance(each, tuple):
                return sum(weight * each[s] for s, weight in zip(scenarios, weights, strict=True))
            # A number that all share stays as it is, so that rounding parts no equality's sides.
            own = each[scenarios]
            return np.where((own == own[0]).all(axis=0), own[0], weights @ own)

        return attrs.evolve(self, **{name: averaged(getattr(self, name)) for name in BY_SCENARIO})


@attrs.frozen(eq=False)
class Scenario:
    """One scenario's view of the second stage. `limits` and `joint_limits` are of the implied bounds."""

    cost: Floats
    lower: Floats
    upper: Floats
    technology: Matrix
    recourse: Matrix
    row_lower: Floats
    row_upper: Floats
    offset: float
    limits: Floats
    joint_limits: Floats = attrs.field(factory=lambda: np.zeros(0))


@attrs.frozen(eq=False)
class TwoStageProblem:
    """Optimise `offset` + first-stage cost + expected recourse cost.

    Every scenario must be feasible, also one of probability 0. Probabilities within 1% of summing
    to 1 are rescaled.
    """

    first_stage: FirstStage
    second_stage: SecondStage
    probabilities: Floats = attrs.field(converter=_probabilities)
    scenario_names: tuple[str, ...] = attrs.field(converter=arrays.names)
    maximize: bool = False
    offset: float = 0.0
    structure: Structure = attrs.field(factory=Structure)
    name: str = "problem"

    @scenario_names.default
    def _numbered(self) -> range:
        return range(1, len(self.probabilities) + 1)

    def __attrs_post_init__(self) -> None:
        _check(self)

    @property
    def scenario_count(self) -> int:
        return len(self.probabilities)

    def scenario(self, position: int) -> Scenario:
        def own(values: Any) -> Any:
            return values[position if len(values) > 1 else 0]

        stage, joint = self.second_stage, self.structure.joint_bounds
        return Scenario(
            own(stage.cost),
            own(stage.lower),
            own(stage.upper),
            own(stage.technology),
            own(stage.recourse),
            own(stage.row_lower),
            own(stage.row_upper),
            float(own(stage.offset)[0]),
            self.structure.implied_bounds.limits_in(position),
            joint.bounds.limits_in(position) if joint else np.zeros(0),
        )


def minimizing(problem: TwoStageProblem) -> TwoStageProblem:
    """The equivalent minimisation, which is all that strategies ever see."""
    if not problem.maximize:
        return problem
    first, second = problem.first_stage, problem.second_stage
    return attrs.evolve(
        problem,
        first_stage=attrs.evolve(first, cost=-first.cost),
        second_stage=attrs.evolve(second, cost=-second.cost, offset=-second.offset),
        maximize=False,
        offset=-problem.offset,
    )


def _check(problem: TwoStageProblem) -> None:
    first, second, implied = problem.first_stage, problem.second_stage, problem.structure.implied_bounds
    width, columns, rows = len(first.names), len(second.integer), second.row_lower.shape[1]
    if not width or not columns:
        raise InputError("a problem needs at least one variable in each stage")
    name, times = Counter(first.names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} first-stage variables are called '{name}'; names must differ")
    if len(problem.scenario_names) != problem.scenario_count:
        raise InputError(f"{len(problem.scenario_names)} names for {problem.scenario_count} scenarios")
    own_rows = len(first.rows.lower)
    expected: list[tuple[str, Any, tuple[int, ...], bool]] = [  # what, per scenario, shape, must be finite
        ("first-stage costs", [first.cost], (width,), True),
        ("first-stage lower bounds", [first.lower], (width,), False),
        ("first-stage upper bounds", [first.upper], (width,), False),
        ("first-stage integer flags", [first.integer], (width,), False),
        ("first-stage row coefficients", [first.rows.matrix], (own_rows, width), True),
        ("first-stage row lower bounds", [first.rows.lower], (own_rows,), False),
        ("first-stage row upper bounds", [first.rows.upper], (own_rows,), False),
        ("second-stage costs", second.cost, (columns,), True),
        ("second-stage lower bounds", second.lower, (columns,), False),
        ("second-stage upper bounds", second.upper, (columns,), False),
        ("second-stage row lower bounds", second.row_lower, (rows,), False),
        ("second-stage row upper bounds", second.row_upper, (rows,), False),
        ("second-stage offsets", second.offset, (1,), True),
        ("technology coefficients", second.technology, (rows, width), True),
        ("recourse coefficients", second.recourse, (rows, columns), True),
        ("implied limits", implied.limits, implied.columns.shape, True),
    ]
    for what, values, shape, finite in expected:
        if len(values) not in (1, problem.scenario_count):
            raise InputError(f"the {what} are given for {len(values)} of {problem.scenario_count} scenarios")
        if values[0].shape != shape:
            raise InputError(f"the {what} have shape {values[0].shape}; it should be {shape}")
        numbers = np.concatenate([each.data for each in values]) if len(shape) == 2 else np.asarray(values)
        if (~np.isfinite(numbers) if finite else np.isnan(numbers)).any():
            raise InputError(f"the {what} must be {'finite' if finite else 'numbers, not NaN'}")
