"""The two-stage stochastic integer program."""

from typing import Any, Self, TypeVar

import attrs
import numpy as np
from scipy import sparse

from hedgerow.base import arrays
from hedgerow.base.arrays import Bools, Floats, Ints, Matrix
from hedgerow.base.errors import InputError
from hedgerow.base.services import service
from hedgerow.model.problem_checks import check_convex, check_numbers, check_shapes, has_labels
from hedgerow.model.sampling import Sample
from hedgerow.model.sides import SideTable, as_sides
from hedgerow.model.structure import Rows, Structure
from hedgerow.model.tree import Tree

_PROBABILITY_SLACK = 0.0101  # three scenarios typed as 0.33 still pass
_FIXED_TOLERANCE = 1e-5  # CPLEX may return an integer this far from a whole number, and HiGHS a tenth of it
_BOUND_TOLERANCE = 9e-7  # under 1e-6, which modellers add to a bound to make it strict
BY_SCENARIO = ("cost", "lower", "upper", "technology", "recourse", "row_lower", "row_upper", "offset")
Stage = TypeVar("Stage", "FirstStage", "SecondStage")


def _probabilities(values: Any) -> Floats:
    given = np.asarray(values, dtype=np.float64)
    if given.ndim != 1 or not given.size:
        raise InputError("a problem needs at least one scenario, with one probability each")
    wrong = np.flatnonzero(~np.isfinite(given) | (given < 0))
    if wrong.size:
        scenario = f"'{values.axes[0][wrong[0]]}'" if hasattr(values, "axes") else wrong[0] + 1
        raise InputError(f"scenario {scenario} has probability {given[wrong[0]]:g}; it must be 0 or more")
    if abs(given.sum() - 1) > _PROBABILITY_SLACK:
        raise InputError(f"the scenario probabilities sum to {given.sum():g}; they must sum to 1")
    return arrays.floats(given / given.sum(), getattr(values, "axes", ()))


def _first_squares(values: Any) -> Floats | None:
    return None if values is None or not np.any(values) else arrays.floats(values)


def _later_squares(values: Any) -> Floats | None:
    return None if values is None or not np.any(np.asarray(values)) else arrays.stacked(values)


@attrs.frozen(eq=False)
class FirstStage:
    """The variables that are chosen before the scenario is known, and the rows on them alone.

    With `quadratic`, each variable also costs that factor times its square.
    """

    names: tuple[str, ...] = attrs.field(converter=arrays.names)
    cost: Floats = attrs.field(converter=arrays.floats)
    lower: Floats = attrs.field(converter=arrays.floats)
    upper: Floats = attrs.field(converter=arrays.floats)
    integer: Bools = attrs.field(converter=arrays.bools)
    rows: Rows = attrs.field()
    quadratic: Floats | None = attrs.field(default=None, converter=_first_squares, kw_only=True)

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
    `offset` is a constant cost. With a `tree`, it stands for all stages after the first: scenarios that share a
    node must then give that stage's variables the same values. With `quadratic`, each variable also costs that
    factor times its square. The rows' sides may be given as a `SideTable`.
    """

    cost: Floats = attrs.field(converter=arrays.stacked)
    lower: Floats = attrs.field(converter=arrays.stacked)
    upper: Floats = attrs.field(converter=arrays.stacked)
    integer: Bools = attrs.field(converter=arrays.bools)
    technology: tuple[Matrix, ...] = attrs.field(converter=arrays.matrices)
    recourse: tuple[Matrix, ...] = attrs.field(converter=arrays.matrices)
    _row_lower: Floats | SideTable = attrs.field(converter=as_sides, alias="row_lower")
    _row_upper: Floats | SideTable = attrs.field(converter=as_sides, alias="row_upper")
    offset: Floats = attrs.field(converter=arrays.stacked, default=0.0)
    names: tuple[str, ...] = attrs.field(converter=arrays.names, default=())
    tree: Tree | None = attrs.field(default=None, kw_only=True)
    quadratic: Floats | None = attrs.field(default=None, converter=_later_squares, kw_only=True)

    @property
    def row_lower(self) -> Floats:
        return self._row_lower.array if isinstance(self._row_lower, SideTable) else self._row_lower

    @property
    def row_upper(self) -> Floats:
        return self._row_upper.array if isinstance(self._row_upper, SideTable) else self._row_upper

    @property
    def typical_cost(self) -> Floats:
        """One scenario's costs, by which to judge their size."""
        return np.asarray(self.cost[0])

    def stated(self, name: str) -> Any:
        """A field as it was given, which for the rows' sides may be a `SideTable`."""
        return getattr(self, f"_{name}" if name in ("row_lower", "row_upper") else name)

    def extreme_sides(self) -> tuple[Floats, Floats]:
        """The lower and upper sides in as few rows as hold each one's extremes, and show whether any two cross."""
        lower, upper = self._row_lower, self._row_upper
        if isinstance(lower, SideTable) and isinstance(upper, SideTable):
            are_alike = lower.varies_like(upper)
        else:
            are_alike = min(len(lower), len(upper)) == 1
        if not are_alike:
            return self.row_lower, self.row_upper
        lower, upper = (own.extremes if isinstance(own, SideTable) else own for own in (lower, upper))
        return lower, upper

    @property
    def by_scenario(self) -> tuple[str, ...]:
        """The names of the fields that may differ by scenario."""
        return BY_SCENARIO if self.quadratic is None else (*BY_SCENARIO, "quadratic")

    def name_of(self, column: int) -> str:
        return self.names[column] if self.names else f"x{column + 1}"

    def picked(self, scenarios: Ints) -> Self:
        """Only the scenarios at these positions."""

        def pick(each: Any) -> Any:
            if len(each) == 1:
                return each
            if isinstance(each, SideTable):
                return each.picked(scenarios)
            return [each[position] for position in scenarios] if isinstance(each, tuple) else each[scenarios]

        picked = {name: pick(self.stated(name)) for name in self.by_scenario}
        return attrs.evolve(self, tree=self.tree and self.tree.picked(scenarios), **picked)

    def mean(self, scenarios: Ints, weights: Floats) -> Self:
        """One scenario: the mean of those at these positions, under weights that sum to 1."""
        scenarios, weights = scenarios[weights > 0], weights[weights > 0]

        def averaged(each: Any) -> Any:
            if len(each) == 1:
                return each
            if isinstance(each, tuple):
                return sum(weight * each[s] for s, weight in zip(scenarios, weights, strict=True))
            if isinstance(each, SideTable):
                return attrs.evolve(each, table=[averaged(each.table)])
            # A number that all share stays as it is, so that rounding parts no equality's sides.
            own = each[scenarios]
            return np.where((own == own[0]).all(axis=0), own[0], weights @ own)

        return attrs.evolve(
            self, tree=None, **{name: averaged(self.stated(name)) for name in self.by_scenario}
        )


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
    to 1 are rescaled. pandas objects are matched by their labels. An integer variable's bound that is within
    a solver's tolerance of a whole number is that number.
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
        check_shapes(self)
        if has_labels(self):
            for name, value in service("labels").matched(self).items():
                object.__setattr__(self, name, value)
        check_numbers(self)
        check_convex(self)
        for name in ("first_stage", "second_stage"):
            object.__setattr__(self, name, _with_whole_bounds(getattr(self, name)))

    @property
    def scenario_count(self) -> int:
        return len(self.probabilities)

    @property
    def tree(self) -> Tree | None:
        """The scenario tree, if there are more than two stages. Solvers never meet one: it is cut for them."""
        return self.second_stage.tree

    @property
    def is_quadratic(self) -> bool:
        """Whether some costs are. A solver meets such a problem only if it says that it takes them."""
        return self.first_stage.quadratic is not None or self.second_stage.quadratic is not None

    def linear_part(self) -> Self:
        """The problem itself, or the one without its quadratic costs."""
        if not self.is_quadratic:
            return self
        first = attrs.evolve(self.first_stage, quadratic=None)
        second = attrs.evolve(self.second_stage, quadratic=None)
        return attrs.evolve(self, first_stage=first, second_stage=second)

    @property
    def sample(self) -> Sample | None:
        """Where the scenarios were drawn from; None if they were not drawn, or have been changed since."""
        sample = self.structure.sample
        if sample is None or self.second_stage is not sample.made.second_stage:
            return None
        return (
            sample if np.allclose(self.probabilities, sample.made.probabilities, rtol=1e-9, atol=0) else None
        )

    def admits(self, design: Floats) -> bool:
        """Whether a design keeps the first stage's bounds, integrality and rows, as the user stated them."""
        widened: TwoStageProblem = self.structure.formulation.widened(self, design)
        return widened.first_stage.admits(design)

    def first_stage_cost(self, design: Floats) -> float:
        """What a design costs before the scenario is known. With a scenario's recourse cost, that is its total."""
        first = self.first_stage
        squares = 0.0 if first.quadratic is None else first.quadratic @ np.square(design)
        return float(self.offset + first.cost @ design + squares)

    def as_minimization(self) -> Self:
        """The problem itself, or for a maximisation the one with the objective negated."""
        if not self.maximize:
            return self
        first, second = self.first_stage, self.second_stage
        return attrs.evolve(
            self,
            first_stage=attrs.evolve(first, cost=-first.cost, quadratic=_negated(first.quadratic)),
            second_stage=attrs.evolve(
                second, cost=-second.cost, offset=-second.offset, quadratic=_negated(second.quadratic)
            ),
            maximize=False,
            offset=-self.offset,
        )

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
            own(stage.stated("row_lower")),
            own(stage.stated("row_upper")),
            float(own(stage.offset)[0]),
            self.structure.implied_bounds.limits_in(position),
            joint.bounds.limits_in(position) if joint else np.zeros(0),
        )


def _negated(values: Floats | None) -> Floats | None:
    return None if values is None else -values


def _with_whole_bounds(stage: Stage) -> Stage:
    """The very same stage, unless a bound that was meant to be whole cuts that number off."""
    if not stage.integer.any():
        return stage
    tolerance = np.where(stage.lower == stage.upper, _FIXED_TOLERANCE, _BOUND_TOLERANCE)
    least, most = np.ceil(stage.lower - tolerance) + 0.0, np.floor(stage.upper + tolerance)
    cuts_off = stage.integer & ((stage.lower > least + 1e-9) | (stage.upper < most - 1e-9))
    if not cuts_off.any():
        return stage
    lower, upper = np.where(cuts_off, least, stage.lower), np.where(cuts_off, most, stage.upper)
    return attrs.evolve(stage, lower=lower, upper=upper)
