"""Solving for the mix of mean and CVaR.

The mix is the worst mean over a family of probabilities, so a plain solve under any of them gives a bound.
Those of a good design mostly prove it, at the speed of the model's own solver. What they leave open goes to
the exact model, which has one more variable in each stage.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import PluginError
from hedgerow.engine.results import design_fields
from hedgerow.engine.run import working
from hedgerow.interfaces.plugin import label
from hedgerow.model.assurance import Risk
from hedgerow.model.cvar import Aversion, unit_of
from hedgerow.model.gap import proves, relative_gap
from hedgerow.model.history import Step
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Solution, Status
from hedgerow.model.result import Result
from hedgerow.planning.runs import Runs, in_sequence
from hedgerow.registry.checked_calls import bound_holds

_SMALL = 3000  # second-stage columns in all; the exact model of so few is solved at once
_FIRST_GAP = 0.1  # any fair design tells which scenarios are worst
_SHARES = (
    0.8,
    0.6,
    0.5,
)  # of the gap, for the solves after that; the rest allows for a change in the worst scenarios
_SEARCH = 0.95  # share of the time; the rest is for costing the last design


@attrs.define(eq=False)
class RiskSearch:
    """Costs and bounds are kept as those of the minimisation."""

    runs: Runs
    problem: TwoStageProblem
    aversion: Aversion
    _results: list[Result] = attrs.field(factory=list)
    _best: tuple[Solution, Risk] | None = None
    _bound: float = -math.inf

    @property
    def _sign(self) -> int:
        return -1 if self.problem.maximize else 1

    @property
    def _cost(self) -> float:
        return self._sign * self._best[1].objective if self._best else math.inf

    @property
    def _proved(self) -> bool:
        options, last = self.runs.config.options, self._results[-1] if self._results else None
        rounding = 1e-9 * abs(last.first_stage_cost or 0.0) if last else 0.0
        return bool(self._best) and proves(
            self._cost, self._bound, options.gap, max(options.absolute_gap, rounding)
        )

    def solve(self, start: Floats | None, until: float) -> Result:
        runs, problem, until = self.runs, self.problem, _SEARCH * until
        large = problem.scenario_count * len(problem.second_stage.integer) > _SMALL
        # A checkpoint belongs to one problem, so it must be the exact one.
        if (
            large
            and problem.first_stage.integer.all()
            and runs.config.options.close.enabled
            and not runs.checkpoint
        ):
            self._reweigh(start, until)
        elif start is not None:
            self._offer(start)
        if not self._results or not (self._proved or self._settled or runs.stopped(until)):
            self._solve_exactly(until)
        return self._result()

    @property
    def _settled(self) -> bool:
        return self._results[-1].status is Status.INFEASIBLE

    def _reweigh(self, start: Floats | None, until: float) -> None:
        runs, weights, gap = self.runs, self.problem.probabilities, self.runs.config.options.gap
        for turn, own_gap in enumerate([max(_FIRST_GAP, gap), *(share * gap for share in _SHARES)]):
            problem = attrs.evolve(self.problem, probabilities=weights)
            ends = until if turn else runs.after(1 / 3, until)
            result = runs.run(
                problem,
                self._best[0].first_stage if self._best else start,
                ends,
                own_gap,
                self._restate(False),
            )
            totals = self._take(result)
            if self._proved or runs.stopped(until) or result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return
            if (
                totals is not None
            ):  # later weights are averaged, as designs and their worst cases may take turns
                weights = weights + (self.aversion.weights(self.problem, totals) - weights) / max(turn, 1)

    def _solve_exactly(self, until: float) -> None:
        problem, start = self.problem, None
        if self._best and (design := self._best[0].first_stage) is not None:
            at_risk = self._best[1].value_at_risk - problem.offset - problem.first_stage.cost @ design
            start = np.append(design, self._sign * at_risk / unit_of(problem))
        narrowed = problem.structure.formulation.narrowed(problem)
        self._take(self.runs.run(self.aversion.problem(narrowed), start, until, restate=self._restate(True)))

    def _take(self, result: Result) -> Floats | None:
        """Enter a run's bound and design. Returns that design's totals."""
        self._results.append(result)
        if result.bound is not None:
            self._bound = max(self._bound, self._sign * result.bound)
        if result.first_stage is None:
            return None
        design = np.array([result.first_stage[name] for name in self.problem.first_stage.names])
        if result.scenario_costs is None or len(design) < len(result.first_stage):
            return self._offer(design)
        return self._keep(
            Solution(Status.FEASIBLE, design, scenario_costs=self._sign * np.array(result.scenario_costs))
        )

    def _offer(self, design: Floats) -> Floats | None:
        return self._keep(self._costed(design))

    def _costed(self, design: Floats) -> Solution:
        """Without its totals the design would be lost, so a first interrupt only ends the search."""
        try:
            return self._cost_once(design)
        except KeyboardInterrupt:
            self.runs.interrupted = True
            return self._cost_once(design)

    def _cost_once(self, design: Floats) -> Solution:
        with working(
            self.problem, self.runs.config_for(self.problem).limited(None), self.runs.registry
        ) as solve:
            solution = solve.cost(design)
            if solution.objective is not None and solution.scenario_costs is None:
                fixed = solve.problem.offset + solve.problem.first_stage.cost @ design
                totals = np.array([each.objective for each in solve.each_with(design)], dtype=np.float64)
                solution = attrs.evolve(solution, scenario_costs=totals - fixed)
        return solution

    def _keep(self, solution: Solution) -> Floats | None:
        if solution.first_stage is None or solution.scenario_costs is None:
            return None
        problem = self.problem
        totals = (
            problem.offset
            + problem.first_stage.cost @ solution.first_stage
            + self._sign * solution.scenario_costs
        )
        risk = self.aversion.of(problem, totals)
        if self._sign * risk.objective < self._cost:
            self._best = solution, risk
        return np.asarray(totals)

    def _restate(self, exact: bool) -> Callable[[Step], Step]:
        """A step in terms of the mix, which only the exact model's own objective is."""
        sign, cost, bound, width = self._sign, self._cost, self._bound, len(self.problem.first_stage.names)

        def restate(step: Step) -> Step:
            best = min(cost, sign * step.objective) if exact and step.objective is not None else cost
            least = bound if step.bound is None else max(bound, sign * step.bound)
            objective, proved = (sign * value if math.isfinite(value) else None for value in (best, least))
            return attrs.evolve(step, objective=objective, bound=proved, mean=step.mean and step.mean[:width])

        return restate

    def _result(self) -> Result:
        last, history = self._results[-1], [step for result in self._results for step in result.history]
        if self._best is None or last.status is Status.UNBOUNDED:
            status = last.status if last.objective is None else Status.NO_SOLUTION
            nothing = design_fields(self.problem, None)
            return attrs.evolve(last, status=status, objective=None, gap=None, history=history, **nothing)
        (solution, risk), proved = (
            self._best,
            self._proved or (last.status is Status.OPTIMAL and last.gap == 0 and self._exact),
        )
        if solution.recourse is None and solution.first_stage is not None and self.problem.structure.sums:
            solution = self._costed(solution.first_stage)
        if not bound_holds(self._bound, self._cost, abs(self.problem.offset) + abs(risk.mean)):
            fault = f"gave the bound {self._bound:.10g}, beyond a solution of {self._cost:.10g}"
            self.runs.error = PluginError(f"{label(self.runs.config.solver)} {fault}")
            self._bound, proved = -math.inf, False
            history = [attrs.evolve(step, bound=None) for step in history]
        bound = self._sign * min(self._bound, self._cost) if self._bound > -math.inf else None
        seconds = max(last.seconds, self.runs.seconds)
        reason = "interrupted" if self.runs.interrupted else last.stop_reason
        if proved and reason in ("gap", "time_limit", "finished"):
            reason = "gap"
        elif reason == "gap":  # the last run's own, which is not that of the mix
            reason = "finished" if self._exact else "time_limit"
        return attrs.evolve(
            last,
            status=Status.OPTIMAL if proved else Status.FEASIBLE,
            objective=risk.objective,
            bound=bound,
            gap=0.0 if last.gap == 0 and self._exact else relative_gap(risk.objective, bound),
            stop_reason=reason,
            seconds=seconds,
            history=[
                *history,
                Step(history[-1].phase if history else "start", seconds, risk.objective, bound),
            ],
            risk=risk,
            **in_sequence(self._results),
            **design_fields(self.problem, solution),
        )

    @property
    def _exact(self) -> bool:
        """Whether the last run was of the exact model."""
        return len(self._results[-1].first_stage or ()) > len(self.problem.first_stage.names)
