"""A stranger's transforms, and the rule for declared structure."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import PluginError, Structure, Transform, option
from hedgerow_plugins.derived.structure import carried_over
from random_models import optimum, production
from support import solve


@attrs.frozen
class Overhead(Transform):
    """Searches with a constant added, and takes it off again."""

    name = "overhead"
    amount: float = option(0.0, "the constant")

    def apply(self, job):
        if not self.amount:
            return job
        return attrs.evolve(job, problem=attrs.evolve(job.problem, offset=job.problem.offset + self.amount))

    def undo(self, solution, job):
        less = {name: getattr(solution, name) for name in ("objective", "bound")}
        return attrs.evolve(
            solution, **{name: own - self.amount for name, own in less.items() if own is not None}
        )


@attrs.frozen
class Boasting(Transform):
    """Doubles the bound."""

    def solve(self, job, inner):
        outcome = inner(job)
        return attrs.evolve(
            outcome, solution=attrs.evolve(outcome.solution, bound=2 * outcome.solution.bound)
        )


@attrs.frozen
class Failing(Transform):
    """Raises."""

    def apply(self, job):
        raise KeyError("lost")


def test_a_transform_is_configured_applied_and_undone_also_in_the_steps():
    problem, steps = production(0, 5), []
    config = {"transform": {"overhead": {"amount": 1e4}}}
    result = solve(problem, plugins=[Overhead], config=config, cvar=0.5, gap=0, progress=steps.append)
    assert result.objective == pytest.approx(optimum(problem, alpha=0.5, weight=0.5))
    assert max(step.objective or 0 for step in [*steps, *result.history]) < 1e4
    assert result.config["transform"] == config["transform"]
    with pytest.raises(hedgerow.InputError, match=r"transform\.overhead\.amount is 'x'"):
        solve(problem, plugins=[Overhead], config={"transform": {"overhead": {"amount": "x"}}})


def test_a_bound_that_a_transform_takes_beyond_its_design_is_a_contradiction():
    with pytest.raises(PluginError, match="transform 'Boasting' gave the bound") as caught:
        solve(production(0, 5), plugins=[Boasting])
    assert (caught.value.result.status, caught.value.result.bound) == ("feasible", None)


def test_a_transform_is_blamed_for_its_own_errors_alone():
    with pytest.raises(PluginError, match="transform 'Failing' failed: KeyError"):
        solve(production(0, 5), plugins=[Failing])
    with pytest.raises(ZeroDivisionError):
        solve(production(0, 5), progress=lambda step: 1 / 0)


def test_the_rule_keeps_what_still_holds_and_drops_the_rest(small):
    whole, default = small.structure, Structure()
    part = carried_over(attrs.evolve(whole, chronology=np.arange(8)), scenarios=np.array([5, 2]), added=1)
    assert (part.features["demand"] == whole.features["demand"][[5, 2]]).all()
    assert (part.implied_bounds.limits_in(0) == whole.implied_bounds.limits_in(5)).all()
    rows, original = part.valid_rows(np.array([1])), whole.valid_rows(np.array([2]))
    assert (rows.lower == original.lower).all()
    assert rows.matrix.shape[1] == original.matrix.shape[1] + 1
    assert (type(part.formulation), part.sample, len(part.chronology)) == (type(default.formulation), None, 0)
