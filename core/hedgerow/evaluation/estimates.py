"""A design's total in each scenario, and what those say of the distribution that the scenarios came from."""

from typing import NamedTuple

import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import HedgerowError
from hedgerow.engine.run import working
from hedgerow.model.assurance import Estimate, Interval, Unmet
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Solution, Status
from hedgerow.model.unmet import unmet_in
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry


class Costed(NamedTuple):
    """A design's `totals` are in the problem's own sense, and NaN where it cannot serve a scenario."""

    totals: Floats
    unmet: Unmet | None


def costed(problem: TwoStageProblem, first_stage: Floats, config: Config, registry: Registry) -> Costed:
    with working(problem, config, registry) as solve:
        whole, least = solve.cost(first_stage), solve.problem
        if whole.objective is not None and whole.scenario_costs is not None:
            totals = whole.scenario_costs + least.first_stage.cost @ first_stage + least.offset
            unmet = (
                None if whole.recourse is None else unmet_in(problem, whole.recourse, problem.probabilities)
            )
        else:
            each = solve.each_with(first_stage)
            if any(own.status is Status.NO_SOLUTION for own in each):
                raise HedgerowError(f"{problem.name}: not every scenario could be solved for this design")
            totals = np.array([np.nan if own.objective is None else own.objective for own in each])
            unmet = _unmet_where_served(problem, each)
    return Costed(np.asarray(0.0 - totals if problem.maximize else totals), unmet)


def totals_of(problem: TwoStageProblem, first_stage: Floats, config: Config, registry: Registry) -> Floats:
    return costed(problem, first_stage, config, registry).totals


def _unmet_where_served(problem: TwoStageProblem, each: list[Solution]) -> Unmet | None:
    weights = problem.probabilities * [own.recourse is not None for own in each]
    if not weights.any():
        return None
    weights /= weights.sum()
    recourse = sum(weight * own.recourse for weight, own in zip(weights, each, strict=True) if weight)
    return unmet_in(problem, np.asarray(recourse), weights)


def estimate(totals: Floats, probabilities: Floats, unmet: Unmet | None = None) -> Estimate:
    served = ~np.isnan(totals)
    weights, share = (
        probabilities[served] / (probabilities[served].sum() or 1),
        float(probabilities[~served].sum()),
    )
    size = 1 / float(probabilities @ probabilities)
    return Estimate(
        len(totals),
        float(weights @ totals[served]) if weights.any() else None,
        mean_interval(totals[served], weights),
        share,
        (1 - most_failing(size * (1 - share), size, 0.025), most_failing(size * share, size, 0.025)),
        unmet,
    )


def mean_interval(totals: Floats, weights: Floats, level: float = 0.975) -> Interval | None:
    """Student's interval, with Kish's effective sample size where probabilities differ."""
    from scipy.special import stdtrit

    if not weights.any() or (size := 1 / (weights @ weights)) < 2 - 1e-9:
        return None
    mean = weights @ totals
    reach = stdtrit(size - 1, level) * np.sqrt(weights @ (totals - mean) ** 2 / (size - 1))
    return float(mean - reach), float(mean + reach)


def most_failing(failures: float, draws: float, doubt: float) -> float:
    """Clopper and Pearson's upper limit on the share that fails. It is too low with a chance of at most `doubt`."""
    from scipy.special import betaincinv

    return (
        1.0
        if failures >= draws * (1 - 1e-9)
        else float(betaincinv(failures + 1, draws - failures, 1 - doubt))
    )
