"""The first stages that a design is held against: less of itself, the plan for the mean, and others' designs."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import InputError, blame
from hedgerow.engine.run import run
from hedgerow.evaluation.design import value_fault
from hedgerow.model.assurance import share_limit
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Status
from hedgerow.model.review import Alternative
from hedgerow.model.subset import mean_problem
from hedgerow.planning.holdout import design_in
from hedgerow.planning.what_if import design_of
from hedgerow.registry.config import resolve
from hedgerow.registry.plugins import Registry

_LEAST_SECONDS = 0.2  # for a solve; with less it cannot even start


def untried(
    problem: TwoStageProblem, name: str, design: Floats | None, note: str | None = None
) -> Alternative:
    cost = None if design is None else float(problem.first_stage.cost @ design + problem.offset)
    return Alternative(name, design, cost, np.broadcast_to(np.nan, problem.scenario_count), note=note)


def named_designs(problem: TwoStageProblem, sources: Any, registry: Registry) -> dict[str, Floats]:
    """`sources` is a mapping from names to designs, or a list of designs. What one does not list, it lacks."""
    if not isinstance(sources, Mapping):
        listed: Iterable[Any] = sources if isinstance(sources, list | tuple) else [sources]
        sources = {
            str(each) if isinstance(each, str | Path) else f"design {number}": each
            for number, each in enumerate(listed, 1)
        }
    first, designs = problem.first_stage, {}
    for name, source in sources.items():
        if (design := design_of(source, problem, registry)) is None:
            raise InputError(f"{name}: the result holds no solution to compare with")
        known = set(first.names)
        if stranger := next((key for key, value in design.items() if value and key not in known), None):
            raise InputError(f"{name}: it has '{stranger}', which {problem.name} lacks")
        least = np.clip(0.0, first.lower, first.upper)
        values = np.array([design.get(key, own) for key, own in zip(first.names, least, strict=True)])
        for column, value in enumerate(values):
            if fault := value_fault(problem, column, value):
                raise InputError(f"{name}: it is no design for {problem.name}: {fault}")
        designs[str(name)] = values
    return designs


def rival(problem: TwoStageProblem, name: str, design: Floats) -> Alternative:
    """One that breaks a first-stage row, such as a budget, is still worth a comparison."""
    limit = problem.structure.domain.restriction
    broken = f"it is not{limit}" if limit else "it breaks a first-stage constraint"
    return untried(problem, name, design, None if problem.first_stage.admits(design) else broken)


def mean_plan(
    problem: TwoStageProblem, layers: Sequence[Mapping[str, Any]], registry: Registry, seconds: float
) -> Alternative:
    name = f"the plan for {'mean demand' if 'demand' in problem.structure.features else 'the mean scenario'}"
    not_found = attrs.evolve(untried(problem, name, None, "there was no time to find it"), unfinished=True)
    if seconds < _LEAST_SECONDS:
        return not_found
    mean = mean_problem(problem)
    result, error = run(mean, resolve(mean, registry, *layers).limited(seconds), registry)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if result.first_stage is None and result.stop_reason == "time_limit":
        return not_found
    if result.first_stage is None:
        return untried(problem, name, None, str(error or f"its search ended as '{result.status}'"))
    plan = untried(problem, name, design_in(result))
    gap = None if result.gap is None else share_limit(result.gap, upper=True, places=1)
    if result.status is not Status.OPTIMAL:
        late = result.stop_reason == "time_limit"
        left = f"up to {gap} from the best such plan" if gap else "with no bound"
        note = f"its search {'was cut short' if late else 'ended unproved'}, {left}"
        return attrs.evolve(plan, note=note, unfinished=late)
    exact = result.gap is None or result.gap <= 1e-9
    return plan if exact else attrs.evolve(plan, note=f"it is within {gap} of the best such plan")


def reductions_of(problem: TwoStageProblem, design: Floats) -> dict[int, list[Alternative]]:
    """Those that save most come first, since they most need a reason."""
    first = problem.first_stage
    with blame(problem.name):
        found = problem.structure.domain.reductions(design)
    found = _by_variable(problem, design) if found is None else found

    def reduced(column: int, less: Floats) -> Alternative:
        own = untried(problem, first.names[column], less)
        needed = "a first-stage constraint needs it"
        return own if first.admits(less) else attrs.evolve(own, first_stage=None, note=needed)

    order = sorted(found, key=lambda column: -abs(first.cost @ (design - found[column][0])))
    return {column: [reduced(column, less) for less in found[column]] for column in order}


def _by_variable(problem: TwoStageProblem, design: Floats) -> dict[int, list[Floats]]:
    first, found = problem.first_stage, {}
    least = np.clip(0.0, first.lower, first.upper)
    for column in np.flatnonzero(np.abs(design - least) > 1e-9).tolist():
        above = design[column] - least[column]
        steps = [above, np.sign(above)] if first.integer[column] and abs(above) > 1 else [above]
        found[column] = [design - step * (np.arange(len(design)) == column) for step in steps]
    return found
