from collections.abc import Callable, Mapping

import attrs
import numpy as np

from hedgerow import InputError, Job, Outcome, Status, Transform, TwoStageProblem, unknown
from hedgerow_plugins.files.designs import as_numbers, value_fault
from hedgerow_plugins.formats.numbers import whole_if_near
from hedgerow_plugins.wording.conditions import while_fixed


@attrs.frozen
class Fix(Transform):
    """Holds the first-stage variables that the setting `fix` names."""

    name = "fix"
    position = 40

    def apply(self, job: Job) -> Job:
        problem = with_fixed(job.problem, job.options.fix)
        first = problem.first_stage
        start = None if job.start is None else np.clip(job.start, first.lower, first.upper)
        return attrs.evolve(job, problem=problem, start=start)

    def solve(self, job: Job, inner: Callable[[Job], Outcome]) -> Outcome:
        outcome = inner(self.apply(job))
        if not job.options.fix or outcome.solution.status is not Status.INFEASIBLE:
            return outcome
        cause = while_fixed(job.options.fix) + (outcome.message or "no design is left")
        return attrs.evolve(outcome, message=cause)


def with_fixed(problem: TwoStageProblem, fixed: Mapping[str, float]) -> TwoStageProblem:
    if not fixed:
        return problem
    first = problem.first_stage
    lower, upper = first.lower.copy(), first.upper.copy()
    for name, given in as_numbers(fixed).items():
        if name not in first.names:
            raise unknown("first-stage variable", name, first.names)
        column = first.names.index(name)
        value = whole_if_near(given) if first.integer[column] else given
        if fault := value_fault(problem, column, value):
            raise InputError(f"it cannot be fixed so: {fault}")
        lower[column] = upper[column] = value
    return attrs.evolve(problem, first_stage=attrs.evolve(first, lower=lower, upper=upper))
