"""Checking a design on scenarios that had no part in choosing it."""

from collections.abc import Callable

import attrs
import numpy as np

from hedgerow import HedgerowError, InputError, Job, Outcome, Sample, Transform, TwoStageProblem
from hedgerow_plugins.derived.subset import subset
from hedgerow_plugins.estimates.totals import Costed
from hedgerow_plugins.estimates.unseen import (
    check_independent,
    costed_in_time,
    costed_on_draws,
    with_draws,
    with_holdout,
)

_STREAM = 1  # of random numbers
_SOLVING = 0.9  # share of the time limit, where a check follows


@attrs.frozen
class HoldOut(Transform):
    """Checks the design on the scenarios that `holdout` keeps back, or on `fresh` draws from a distribution."""

    name = "holdout"
    position = 30

    def solve(self, job: Job, inner: Callable[[Job], Outcome]) -> Outcome:
        options, sample = job.options, job.problem.sample
        if options.holdout:
            check_independent(job.problem, "a holdout")
            solved, held, kind = split(job.problem, options.holdout, options.seed)
            outcome = inner(attrs.evolve(job.within(_SOLVING), problem=solved))
            return _checked(job, outcome, lambda: _on_held(job, outcome, held, kind))
        checks = options.holdout is None and options.fresh and not (options.reliability or options.expect)
        if sample and checks and not job.problem.tree:
            outcome = inner(job.within(_SOLVING))
            return _checked(job, outcome, lambda: _on_draws(job, outcome, sample))
        return inner(job)


def split(problem: TwoStageProblem, share: float, seed: int) -> tuple[TwoStageProblem, TwoStageProblem, str]:
    """The scenarios to solve for, those to keep back, and how those were chosen.

    A scenario of probability 0 is there to be served, so it is never kept back.
    """
    order, kind = problem.structure.chronology, "latest"
    if len(order) != problem.scenario_count:
        order, kind = np.random.default_rng([seed, _STREAM]).permutation(problem.scenario_count), "random"
    order = order[problem.probabilities[order] > 0]
    if len(order) < 2:
        raise InputError(f"{problem.name}: it has one scenario, so none can be held out")
    held = np.sort(order[-int(np.clip(round(share * len(order)), 1, len(order) - 1)) :])
    return subset(problem, np.setdiff1d(np.arange(problem.scenario_count), held)), subset(problem, held), kind


def _checked(job: Job, outcome: Outcome, check: Callable[[], Outcome]) -> Outcome:
    """The design is kept whatever becomes of the check."""
    runner = job.runner
    if outcome.solution.first_stage is None or runner.error or runner.interrupted:
        return outcome
    try:
        return check()
    except KeyboardInterrupt:
        runner.interrupted = True
        return attrs.evolve(outcome, stop_reason="interrupted")
    except HedgerowError as error:
        runner.error = error
        return outcome


def _on_held(job: Job, outcome: Outcome, held: TwoStageProblem, kind: str) -> Outcome:
    assert outcome.solution.first_stage is not None
    found = costed_in_time(job, held, outcome.solution.first_stage)
    return with_holdout(outcome, kind, found, held.probabilities, list(held.scenario_names))


def _on_draws(job: Job, outcome: Outcome, sample: Sample) -> Outcome:
    """If time ran out on costing the design's own scenarios, even building the draws would only overrun the limit."""
    assert outcome.solution.first_stage is not None
    if outcome.solution.scenario_costs is None and outcome.stop_reason == "time_limit":
        return with_draws(outcome, Costed(np.zeros(0), None))
    points = sample.draw(job.options.fresh, (job.options.seed, _STREAM))
    return with_draws(outcome, costed_on_draws(job, sample, points, outcome.solution.first_stage))
