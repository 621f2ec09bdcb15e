"""From the state of a run, which minimises, to the result in the user's own sense."""

from typing import Any

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.engine.state import RunState
from hedgerow.engine.subproblems import rounding_in
from hedgerow.model.gap import proves, relative_gap
from hedgerow.model.history import Step
from hedgerow.model.problem import TwoStageProblem, minimizing
from hedgerow.model.requests import Solution, Status
from hedgerow.model.result import ModelInfo, Result
from hedgerow.model.unmet import unmet_in
from hedgerow.registry.config import Config


def signed(problem: TwoStageProblem, value: float | None) -> float | None:
    return None if value is None else (0.0 - value if problem.maximize else value)


def signed_step(problem: TwoStageProblem, step: Step) -> Step:
    return attrs.evolve(step, objective=signed(problem, step.objective), bound=signed(problem, step.bound))


def result_of(problem: TwoStageProblem, config: Config, state: RunState, stop_reason: str) -> Result:
    best = None if state.verdict else state.best
    hedging = state.hedging
    options, objective, bound = config.options, best.objective if best else None, state.bound
    rounding = rounding_in(minimizing(problem), best)
    gap = relative_gap(objective, bound)
    if proves(objective, bound, 0.0, rounding) and not proves(objective, bound, 0.0, 0.0):
        gap = 0.0  # the ratio of two rounding errors says nothing
    proved = proves(objective, bound, options.gap, max(options.absolute_gap, rounding))
    found = Status.OPTIMAL if proved else Status.FEASIBLE
    return Result(
        status=state.verdict or (found if best else Status.NO_SOLUTION),
        objective=signed(problem, objective),
        bound=None if state.verdict else signed(problem, bound),
        gap=gap,
        **design_fields(problem, best),
        groups=[list(group) for group in hedging.grouping.groups] if hedging else [],
        stop_reason=stop_reason,
        hedge_stop_reason=hedging.stop_reason if hedging else None,
        message=_message(config, state, stop_reason, proved),
        seconds=state.seconds,
        phase_seconds=dict(state.phase_seconds),
        iterations=hedging.iteration.number if hedging and hedging.iteration else 0,
        history=[signed_step(problem, step) for step in state.steps],
        coordinates=_flatten(hedging.vectors).tolist() if hedging and hedging.vectors.any() else None,
        config=config.record(),
        helped_by=state.helped,
    )


def design_fields(problem: TwoStageProblem, best: Solution | None) -> dict[str, Any]:
    """The fields of a result that describe the problem, and a solution of its minimisation."""
    first, domain = problem.first_stage, problem.structure.domain
    values, costs, recourse = (
        (best.first_stage, best.scenario_costs, best.recourse) if best else (None, None, None)
    )
    return {
        "first_stage": None if values is None else dict(zip(first.names, values.tolist(), strict=True)),
        "first_stage_cost": None if values is None else float(first.cost @ values + problem.offset),
        "scenario_costs": None if costs is None else (0.0 - costs if problem.maximize else costs).tolist(),
        "sums": {} if values is None or recourse is None else _sums(problem, values, recourse),
        "unmet": None if recourse is None else unmet_in(problem, recourse, problem.probabilities),
        "model": ModelInfo(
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
    }


def _message(config: Config, state: RunState, stop_reason: str, proved: bool) -> str | None:
    """The cause of an error or of infeasibility; or what a user should know of an answer."""
    if state.verdict or stop_reason == "error":
        return state.message
    notes = [] if proved or state.message is None else [state.message]
    if not proved and not notes and stop_reason not in ("time_limit", "interrupted"):
        closes = config.options.close.enabled
        notes.append(
            f"{state.solver} ended its search short of the gap"
            if closes
            else "no closing phase follows to prove the gap"
        )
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
    return np.pad(centred @ axes.T, [(0, 0), (0, 2 - len(axes))])
