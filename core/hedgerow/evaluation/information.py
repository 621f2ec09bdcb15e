"""The value of the stochastic solution and of perfect information (Birge and Louveaux, chapter 4)."""

import attrs
import numpy as np

from hedgerow.engine.run import run, working
from hedgerow.model.assurance import Interval, span
from hedgerow.model.problem import TwoStageProblem, minimizing
from hedgerow.model.requests import Status
from hedgerow.model.result import Result
from hedgerow.model.subset import mean_problem
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry

_NO_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)


@attrs.frozen
class Values:
    """Each is an interval that holds the true value, or None, for which `note` gives the reason."""

    stochastic_solution: Interval | None
    perfect_information: Interval | None
    note: str | None

    def facts(self) -> list[tuple[str, str]]:
        named = [
            ("stochastic solution", self.stochastic_solution),
            ("perfect information", self.perfect_information),
        ]
        facts = [(f"value of {name}", span(ends) if ends else "undefined") for name, ends in named]
        return [*facts, ("", self.note)] if self.note else facts


def information_values(
    problem: TwoStageProblem, known: float | None, config: Config, registry: Registry
) -> Values:
    """`known` is the objective of some solution. Each of the three solves gets the config's gap and time."""
    known = -known if known is not None and problem.maximize else known
    problem = minimizing(problem)
    whole = _solved(problem, config, registry)
    if whole.objective is None or whole.bound is None:
        return Values(None, None, _why_unsolved("the problem on these scenarios", whole))
    mean = _solved(mean_problem(problem), config, registry)
    # A design from a search that ran out of time is not the mean-scenario design, and may cost any amount more.
    cut_short = mean.status is not Status.OPTIMAL and mean.stop_reason == "time_limit"
    planned = None if cut_short else mean.first_stage
    with working(problem, config.limited(None), registry) as solve:
        naive = solve.cost(np.array(list(planned.values()))).objective if planned else None
        seconds = (config.options.time_limit or np.inf) * solve.session.pool.count / problem.scenario_count
        alone = solve.alone(relaxed=False, gap=config.options.gap, seconds=seconds)
    best = min(cost for cost in (whole.objective, known, naive) if cost is not None)
    least = min(whole.bound, best)
    notes = []
    if not planned:
        notes.append(_why_unsolved("the mean scenario", mean))
    elif naive is None:
        notes.append("the mean-scenario design cannot serve every scenario")
    if planned and mean.status is not Status.OPTIMAL:
        notes.append("the mean-scenario design was not proved the best for that scenario")
    foresight = np.array([(each.bound, each.objective) for each in alone], dtype=np.float64)
    low, high = (problem.probabilities @ foresight).tolist()
    if any(each.status in _NO_OPTIMUM for each in alone):
        notes.append("some scenario alone has no bounded solution")
    elif np.isnan(foresight).any():
        notes.append("the search for some scenario alone was cut short")
    return Values(
        None if naive is None else (naive - best, naive - least),
        None if np.isnan(foresight).any() else (max(least - high, 0.0), max(best - low, 0.0)),
        "; ".join(notes) or None,
    )


def _why_unsolved(what: str, result: Result) -> str:
    if result.status in _NO_OPTIMUM:
        return f"{what} is {result.status}"
    if result.stop_reason == "time_limit":
        return f"the search for {what} was cut short by the time limit"
    return f"the search for {what} ended without a design and a bound"


def _solved(problem: TwoStageProblem, config: Config, registry: Registry) -> Result:
    result, error = run(problem, config, registry)
    if error:
        raise error
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result
