"""Adding the draws that a design fails, until a test shows that it serves enough of the distribution.

Designs are screened on draws that prove nothing. One that looks good enough gets a test on new draws. The tests
may err with chances of 2.5%, 1.25% and so on, so that however many it takes, the claim holds at 95%.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.engine.run import working
from hedgerow.evaluation.estimates import most_failing
from hedgerow.model.assurance import Reliability
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Status
from hedgerow.model.result import Result
from hedgerow.model.sampling import Sample
from hedgerow.planning.holdout import design_in, totals_on, with_draws
from hedgerow.planning.runs import Runs, in_sequence
from hedgerow.planning.what_if import with_fixed

Solve = Callable[[TwoStageProblem, Floats | None, float], Result]

_STREAM = 2  # of random numbers
_SCREEN, _TEST = (
    10,
    40,
)  # draws, in failures that the target allows; a test then passes up to about 0.65 of those
_HOPEFUL = 0.6  # share of the allowed failures up to which a screened design is tested
_DOUBT = 0.05
_SHARE = 0.3  # of the time left, for each solve; a few rounds are usual
_ROUNDS = 40  # a guard; each round adds what the last design failed, so the failures soon dwindle


def with_added(problem: TwoStageProblem, sample: Sample, points: Floats) -> TwoStageProblem:
    """With further scenarios that must be served, but have no weight in the cost."""
    return attrs.evolve(
        sample.on(np.vstack([sample.points, points]), problem),
        probabilities=np.pad(problem.probabilities, (0, len(points))),
        scenario_names=[*problem.scenario_names, *(f"added {number + 1}" for number in range(len(points)))],
    )


@attrs.define(eq=False)
class ReliabilitySearch:
    runs: Runs
    sample: Sample
    target: float
    solve: Solve
    _results: list[Result] = attrs.field(factory=list)
    _added: list[Floats] = attrs.field(factory=list)
    _totals: Floats = attrs.field(factory=lambda: np.zeros(0))
    _tests: int = 0
    _served: float | None = None

    def run(self, start: Floats | None) -> Result:
        runs = self.runs
        self._results.append(self.solve(runs.problem, start, runs.after(_SHARE, runs.limit)))
        if self._results[0].first_stage is None:
            return self._results[0]
        try:
            note = self._rounds()
        except KeyboardInterrupt:
            runs.interrupted, note = True, None
        return self._result(note)

    def _rounds(self) -> str | None:
        """Why the target was not reached, if the clock or the user is not the cause."""
        runs, allowed = self.runs, 1 - self.target
        for turn in range(_ROUNDS):
            if runs.stopped(runs.limit):
                return None
            if (failed := self._failures(math.ceil(_SCREEN / allowed), (turn, 0))) is None:
                return None
            if len(failed) <= _HOPEFUL * allowed * len(self._totals):
                self._tests += 1
                if (failed := self._failures(math.ceil(_TEST / allowed), (turn, 1))) is None:
                    return None
                self._served = 1 - most_failing(len(failed), len(self._totals), _DOUBT / 2**self._tests)
                if self._served >= self.target:
                    return None
            if len(failed) and not runs.stopped(runs.limit) and (note := self._serve(failed)):
                return note
        return f"the reliability was not shown within {_ROUNDS} rounds"

    def _failures(self, count: int, stream: tuple[int, int]) -> Floats | None:
        """None if there was no time for any draw."""
        points = self.sample.draw(count, (self.runs.config.options.seed, _STREAM, *stream))
        totals = totals_on(self.runs, self.sample, points, design_in(self._results[-1]))
        if not len(totals):
            return None
        self._totals = totals
        return points[np.flatnonzero(np.isnan(totals))]

    def _serve(self, failed: Floats) -> str | None:
        """Solve again with these points too, or failing that, with those of them that some design serves."""
        result = self._solve_with(failed)
        if result.status is Status.INFEASIBLE:
            servable = self._servable(failed)
            hopeless = len(failed) - len(servable)
            if 1 - most_failing(len(self._totals) - hopeless, len(self._totals), _DOUBT) > 1 - self.target:
                return f"no design serves {hopeless:,} of {len(self._totals):,} draws, so the target is out of reach"
            if not len(servable):
                return None
            result = self._solve_with(failed := servable) if hopeless else result
        if result.status is Status.INFEASIBLE:
            return f"the reliability was not reached: {result.message}"
        if result.first_stage is not None:
            self._results.append(result)
            self._added.append(failed)
            self._totals, self._served = np.zeros(0), None
        return None

    def _solve_with(self, failed: Floats) -> Result:
        runs = self.runs
        problem = with_added(runs.problem, self.sample, np.vstack([*self._added, failed]))
        return self.solve(problem, design_in(self._results[-1]), runs.after(_SHARE, runs.limit))

    def _servable(self, points: Floats) -> Floats:
        runs = self.runs
        problem = with_fixed(self.sample.on(points, runs.problem), runs.config.options.fix)
        with working(problem, runs.config_for(problem).limited(None), runs.registry) as solve:
            statuses = [each.status for each in solve.alone(relaxed=False, gap=1.0)]
        return points[[status is not Status.INFEASIBLE for status in statuses]]

    def _result(self, note: str | None) -> Result:
        runs, first, last = self.runs, self._results[0], self._results[-1]
        assert first.objective is not None and last.objective is not None
        reached = self._served is not None and self._served >= self.target
        extra = (last.objective - first.objective) * (-1 if runs.problem.maximize else 1) + 0.0
        added, reason = [point for each in self._added for point in each.tolist()], last.stop_reason
        if not reached:
            reason = (
                "error"
                if runs.error
                else "interrupted"
                if runs.interrupted
                else "finished"
                if note
                else "time_limit"
            )
            note = note or (str(runs.error) if runs.error else "the reliability asked for is not yet shown")
        return attrs.evolve(
            with_draws(last, self._totals) if len(self._totals) else last,
            reliability=Reliability(
                self.target, reached, self._served, len(added), first.objective, extra, added
            ),
            stop_reason=reason,
            message="; ".join(filter(None, dict.fromkeys([note, last.message]))) or None,
            **in_sequence(self._results),
        )
