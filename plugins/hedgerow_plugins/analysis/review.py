"""The further solves behind a report. They share one allowance of time, and each step leaves some for the next."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from hedgerow import (
    Alternative,
    Deadline,
    InputError,
    Outcome,
    Result,
    Review,
    Runner,
    ScenarioOutcome,
    Solution,
    Status,
    TwoStageProblem,
    blame,
)
from hedgerow_plugins.analysis.alternatives import (
    mean_plan,
    reductions_of,
    rival,
    surviving,
    under_failures,
    untried,
)
from hedgerow_plugins.analysis.in_time import TimedCosting
from hedgerow_plugins.analysis.limits import NO_REVIEW, why_not_reviewed
from hedgerow_plugins.analysis.outcomes import outcomes_of
from hedgerow_plugins.analysis.replanning import adopt_plan, replanning
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.derived.cvar import Aversion, aversion_of
from hedgerow_plugins.derived.subset import subset, with_added
from hedgerow_plugins.estimates.intervals import estimate
from hedgerow_plugins.estimates.totals import Costed, costed
from hedgerow_plugins.estimates.unmet import unmet_over
from hedgerow_plugins.files.designs import first_stage_of, named_designs
from hedgerow_plugins.formats.sharded import NEEDS_ALL, ShardedProblem
from hedgerow_plugins.network.plans import failing_if_any, plan_if_any
from hedgerow_plugins.transforms.accounts import accounts_of

# Shares of the time that is left, in the order of the steps. The reductions get the rest.
_MEAN_PLAN, _HELD_OUT, _OUTCOMES, _RIVALS = 0.2, 0.15, 0.5, 0.4
_TODAY = 0.25  # share of the time, on top, for a supply chain as it is today
_SAME = 1e-4  # share by which a scenario's total may differ from the saved one, and the input be the same


@attrs.frozen(eq=False)
class Reviewer:
    """Reviews designs on the runner's problem. `against` has other designs by name."""

    runner: Runner
    against: Mapping[str, Floats]

    @property
    def problem(self) -> TwoStageProblem:
        return self.runner.problem

    def of_result(self, result: Result) -> Review:
        """A solve of this very problem, whose bound therefore holds."""
        if reason := why_not_reviewed(result):
            raise InputError(f"{reason}. Write the result itself")
        if plan := plan_if_any(self.problem):
            from hedgerow_plugins.analysis.plans.review import review_result

            return review_result(self.runner, plan, result, self.against)
        design = first_stage_of(self.problem, result.first_stage)
        adopt_plan(self.runner, result)
        solved, held = self._scenarios_of(result)
        totals = np.full(solved.scenario_count, np.nan)
        if result.scenario_costs is not None and result.first_stage_cost is not None:
            totals = result.first_stage_cost + np.array(result.scenario_costs)
        review = self._review(solved, held, result, design, totals)
        size = np.abs(np.nan_to_num(totals)).max() + abs(result.first_stage_cost or 0.0)
        found, slack = review.design.totals, _SAME * size + 1e-9
        if (other := np.flatnonzero(np.isinf(found) | (np.abs(found - totals) > slack))).size:
            raise self._mismatch(f"its design costs another amount in '{solved.scenario_names[other[0]]}'")
        shortfalls = [each.shortfall for each in review.scenarios if each.shortfall is not None]
        if result.unmet is None and len(shortfalls) == solved.scenario_count:  # older results lack it
            unmet = unmet_over(solved, shortfalls, solved.probabilities)
            return attrs.evolve(review, result=attrs.evolve(result, unmet=unmet))
        return review

    def of_design(self, design: Floats, known: Costed | None, origin: Result | None) -> Review:
        """A design from elsewhere. Its costs here may be `known` already."""
        if self.runner.options.expect:
            raise InputError(f"{NO_REVIEW}; solve with the design fixed, and report on that")
        if plan := plan_if_any(self.problem):
            from hedgerow_plugins.analysis.plans.review import review_design

            return review_design(self.runner, plan, design, origin, self.against)
        totals, unmet = known or costed(self.runner, design)
        problem, options, served = self.problem, self.runner.options, not np.isnan(totals).any()
        aversion = aversion_of(options.cvar, options.cvar_weight)
        risk = aversion.of(problem, totals) if aversion and served else None
        mean = float(problem.probabilities @ totals) if served else None
        status = Status.FEASIBLE if served else Status.NO_SOLUTION
        solution = Solution(status, design, risk.objective if risk else mean)
        if problem.tree:
            solution = attrs.evolve(
                solution, by_scenario=replanning(self.runner, problem).planned(design).by_scenario
            )
        outcome = Outcome(problem, solution, "finished")
        if served:
            outcome = outcome.with_details(
                accounts=accounts_of(self.runner, problem, solution, _TODAY * options.report_seconds)
            )
        if failing := failing_if_any(problem):
            outcome = outcome.with_details(failures=failing.outcomes(design, Deadline()))
        result = self.runner.result_of(outcome.with_details(risk=risk, unmet=unmet, seconds=0.0))
        result = attrs.evolve(result, config=result.config | {"fix": {}})  # nothing is searched for, or fixed
        review = self._review(problem, None, result, design, np.where(np.isnan(totals), np.inf, totals))
        found = estimate(totals, problem.probabilities, unmet)
        if problem.tree:  # whose scenarios are no sample
            found = attrs.evolve(found, interval=None, unserved_interval=None)
        return attrs.evolve(review, estimate=found, origin=origin)

    def _scenarios_of(self, result: Result) -> tuple[TwoStageProblem, TwoStageProblem | None]:
        """The problem as it was solved, and the one on any named scenarios that were kept back."""
        problem, held = self.problem, None
        if result.reliability and result.reliability.points and (sample := problem.sample):
            problem = with_added(problem, sample, np.array(result.reliability.points))
        if result.holdout and result.holdout.kind != "fresh":
            kept = np.isin(problem.scenario_names, result.holdout.names)
            if kept.any() and not kept.all():
                problem, held = subset(problem, np.flatnonzero(~kept)), subset(problem, np.flatnonzero(kept))
        model = result.model
        if list(problem.scenario_names) != model.scenario_names:
            raise self._mismatch("it has other scenarios")
        if not np.allclose(problem.probabilities, model.probabilities, rtol=1e-6, atol=1e-12):
            raise self._mismatch("it has other probabilities")
        if list(result.first_stage or ()) != list(problem.first_stage.names):
            raise self._mismatch("it has the first-stage variables in another order")
        if model.costs is not None and not np.allclose(
            problem.first_stage.cost, model.costs, rtol=1e-9, atol=0
        ):
            raise self._mismatch("it has other first-stage costs")
        return problem, held

    def _mismatch(self, how: str) -> InputError:
        return InputError(
            f"the result was not solved for {self.problem.name} as it is now: {how}. To see its design on this"
            " input, use `evaluate --report`, or in Python review its `first_stage`"
        )

    def _review(
        self,
        problem: TwoStageProblem,
        held: TwoStageProblem | None,
        result: Result,
        design: Floats,
        totals: Floats,
    ) -> Review:
        runner, seconds = self.runner, self.runner.options.report_seconds
        end = Deadline(seconds)

        def step(share: float) -> Deadline:
            return Deadline(share * end.remaining)

        with blame(problem.name):
            given = {**problem.structure.domain.baselines(), **self.against}
        for account in (result.accounts or ())[1:]:
            if (values := account.first_stage) and not account.is_rough:
                today = np.array([values.get(name, 0.0) for name in problem.first_stage.names])
                given = {"today's network": today, **given}
        rivals = [rival(problem, name, values) for name, values in given.items()]
        if problem.scenario_count > 1:
            rivals.append(mean_plan(runner, problem, _MEAN_PLAN * seconds))
        held_out: list[ScenarioOutcome] = []
        if held and result.holdout:
            known = np.array([np.inf if total is None else total for total in result.holdout.totals])
            with runner.costing(held) as solver:
                held_out = outcomes_of(TimedCosting(held, solver), design, known, step(_HELD_OUT), runner)
        with runner.costing(problem) as solver:
            costing = TimedCosting(problem, solver)
            outcomes = outcomes_of(costing, design, totals, step(_OUTCOMES), runner)
            [rivals] = _tried(costing, [rivals], step(_RIVALS))
            reductions = reductions_of(problem, design)
            if failing := failing_if_any(problem):
                rivals = [under_failures(failing, each, end) for each in rivals]
                trying = step(_RIVALS)
                reductions = {
                    column: [surviving(failing, less, trying) for less in own]
                    for column, own in reductions.items()
                }
            reductions = dict(zip(reductions, _tried(costing, list(reductions.values()), end), strict=True))
        own = attrs.evolve(
            untried(problem, "this design", design), totals=np.array([o.total for o in outcomes])
        )
        aversion = Aversion(result.risk.alpha, result.risk.weight) if result.risk else None

        def judged(other: Alternative) -> Alternative:
            if not np.isfinite(other.totals).all():
                return other
            mean = float(problem.probabilities @ other.totals)
            return attrs.evolve(
                other, objective=aversion.of(problem, other.totals).objective if aversion else mean
            )

        return Review(
            result=result,
            design=judged(own),
            scenarios=outcomes,
            held_out=held_out,
            reductions={column: list(map(judged, each)) for column, each in reductions.items()},
            against=list(map(judged, rivals)),
            estimate=None,
            origin=None,
            seconds=seconds,
        )


def reviewer_for(runner: Runner, report: Path | None, against: Sequence[Path]) -> Reviewer:
    """For a command's flags. The other designs are read now, so that a fault in one costs no solve."""
    if against and not report:
        raise InputError("--against is for the report; name one with --report REPORT.html")
    if isinstance(runner.problem, ShardedProblem):
        raise InputError(f"--report: {NEEDS_ALL}")
    return Reviewer(runner, named_designs(runner.problem, against, runner.registry))


def _tried(
    costing: TimedCosting, lists: list[list[Alternative]], deadline: Deadline
) -> list[list[Alternative]]:
    """Each is screened before any is completed; and in both rounds, every list's first before any list's second."""
    lists = [list(each) for each in lists]
    for action in (costing.screened, costing.completed):
        for depth in range(max(map(len, lists), default=0)):
            for each in (each for each in lists if depth < len(each)):
                each[depth] = action(each[depth], deadline)
    return lists
