"""From the state of a run to its outcome, and from the last outcome to the result."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.services import service
from hedgerow.engine.run import Ending
from hedgerow.engine.state import RunState
from hedgerow.model.gap import bound_holds, relative_gap, rounding_in
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Solution, Status
from hedgerow.model.result import ModelInfo, Result
from hedgerow.registry.config import Config
from hedgerow.solving.transform import Job, Outcome

# Fields that follow from an outcome's solution, unless a transform states them otherwise in its details.
_RESTATED = ("first_stage", "first_stage_cost", "scenario_costs", "sums", "model")
_DIGITS = 5  # of the scenarios' coordinates, which are only drawn


def outcome_of(job: Job, config: Config, state: RunState, ending: Ending) -> Outcome:
    solution = Solution(state.verdict or Status.NO_SOLUTION, bound=None if state.verdict else state.bound)
    if state.best and not state.verdict:
        solution = attrs.evolve(state.best, status=Status.FEASIBLE, bound=state.bound)
    proved = job.is_proved(solution)
    details: dict[str, Any] = {"solver": ending.solver, "helped_by": state.helped}
    if hedging := state.hedging:
        details["groups"] = [list(group) for group in hedging.grouping.groups]
        details["hedge_stop_reason"] = hedging.stop_reason
        details["iterations"] = hedging.iteration.number if hedging.iteration else 0
        details["coordinates"] = _flatten(hedging.vectors).tolist() if hedging.vectors.any() else None
    return Outcome(
        job.problem,
        attrs.evolve(solution, status=Status.OPTIMAL) if proved else solution,
        ending.reason,
        _message(config, state, ending, proved),
        tuple(map(job.restate, state.steps)),
        details,
    )


def reconciled(outcome: Outcome) -> tuple[Outcome, str | None]:
    """A transform's outcome with no bound beyond its design; and the fault, if it was further than rounding."""
    problem, solution = outcome.problem, outcome.solution
    sign, bound, objective = -1 if problem.maximize else 1, solution.bound, solution.objective
    if bound is None or objective is None or sign * bound <= sign * objective:
        return outcome, None
    if bound_holds(sign * bound, sign * objective, solution.scenario_costs, problem.offset):
        return attrs.evolve(outcome, solution=attrs.evolve(solution, bound=objective)), None
    fault = f"gave the bound {bound:.10g}, beyond a solution of {objective:.10g}"
    history = tuple(attrs.evolve(step, bound=None) for step in outcome.history)
    solution = attrs.evolve(solution, status=Status.FEASIBLE, bound=None)
    return attrs.evolve(
        outcome, solution=solution, stop_reason="error", message=fault, history=history
    ), fault


def result_of(outcome: Outcome, facts: Mapping[str, Any]) -> Result:
    """`facts` are the fields that describe the whole solve."""
    problem, solution = outcome.problem, outcome.solution
    first, domain = problem.first_stage, problem.structure.domain
    design, costs, recourse = solution.first_stage, solution.scenario_costs, solution.recourse
    gap = relative_gap(solution.objective, solution.bound)
    if solution.objective is not None and solution.bound is not None:
        apart = abs(solution.objective - solution.bound)
        if 1e-6 * abs(solution.objective) < apart <= rounding_in(problem, solution):
            gap = 0.0  # the ratio of two rounding errors says nothing
    without_hedging: dict[str, Any] = {
        "groups": [],
        "hedge_stop_reason": None,
        "iterations": 0,
        "coordinates": None,
    }
    fields: dict[str, Any] = {**without_hedging, **facts, **outcome.details}
    if problem.tree:
        fields |= service("analysis").nodes_of(problem, solution)
    result = Result(
        status=solution.status,
        objective=solution.objective,
        bound=solution.bound,
        gap=gap,
        first_stage=None if design is None else dict(zip(first.names, design.tolist(), strict=True)),
        first_stage_cost=None if design is None else problem.first_stage_cost(design),
        scenario_costs=None if costs is None else costs.tolist(),
        sums={} if design is None or recourse is None else _sums(problem, design, recourse),
        stop_reason=outcome.stop_reason,
        message=outcome.message,
        history=list(outcome.history),
        model=ModelInfo(
            problem.name,
            problem.maximize,
            list(problem.scenario_names),
            problem.probabilities.tolist(),
            domain.first_stage_cost,
            domain.recourse_cost,
            domain.chosen,
            domain.describe(),
            first.cost.tolist(),
        ),
        **{name: value for name, value in fields.items() if name not in _RESTATED},
    )
    return attrs.evolve(result, **{name: fields[name] for name in _RESTATED if name in fields})


def _message(config: Config, state: RunState, ending: Ending, proved: bool) -> str | None:
    """The cause of an error or of infeasibility; or what a user should know of an answer."""
    if state.verdict or ending.reason == "error":
        return state.message
    notes = [] if proved or state.message is None else [state.message]
    if not proved and not notes and ending.reason not in ("time_limit", "interrupted"):
        if config.options.close.enabled:
            notes.append(f"solver '{ending.solver}' ended its search short of the gap")
        else:
            notes.append("no closing phase follows to prove the gap")
    if state.best and state.best is state.pending:
        notes.append("there was no time to find this design's best recourse, so it may be better than stated")
    return "; ".join(notes) or None


def _sums(problem: TwoStageProblem, first_stage: Floats, recourse: Floats) -> dict[str, list[float]]:
    sums = {name: matrix @ recourse for name, matrix in problem.structure.sums.items()}
    return {name: own.tolist() for name, own in problem.structure.domain.apportion(first_stage, sums).items()}


def _flatten(vectors: Floats) -> Floats:
    """The first two principal components, with axes from a sample so that this is always quick."""
    centred = vectors - vectors.mean(axis=0)
    axes = np.linalg.svd(centred[:: 1 + len(centred) // 300], full_matrices=False)[2][:2]
    flat = np.pad(centred @ axes.T, [(0, 0), (0, 2 - len(axes))])
    return flat.round(_DIGITS - int(np.log10(np.abs(flat).max() or 1.0)))
