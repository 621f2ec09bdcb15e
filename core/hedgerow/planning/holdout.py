"""Checking a design on scenarios that had no part in choosing it."""

import math
import warnings

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import HedgerowError, HedgerowWarning, InputError, PluginError
from hedgerow.evaluation.estimates import Costed, costed, estimate
from hedgerow.model.assurance import Estimate, Holdout, Unmet
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.result import Result
from hedgerow.model.sampling import Sample
from hedgerow.model.subset import subset
from hedgerow.model.unmet import mean_unmet
from hedgerow.planning.runs import Runs

_STREAM = 1  # of random numbers
_FIRST_BATCH = 50  # draws under a time limit; they tell how many more there is time for
_BATCH = 5000  # draws whose problem is held at once
_TICK = 0.016  # seconds; the clock on Windows may not move for so long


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


def _costed_in_time(runs: Runs, problem: TwoStageProblem, design: Floats) -> Costed | None:
    """None if the time limit comes first."""
    left = None if runs.limit == math.inf else max(runs.limit - runs.seconds, 0.0)
    try:
        return costed(problem, design, runs.config_for(problem).limited(left), runs.registry)
    except (InputError, PluginError):
        raise
    except HedgerowError:
        if left is None:
            raise
        return None


def totals_on(runs: Runs, sample: Sample, points: Floats, design: Floats) -> Floats:
    """For as many of the first points as there is time for."""
    return _costed_on(runs, sample, points, design).totals


def _costed_on(runs: Runs, sample: Sample, points: Floats, design: Floats) -> Costed:
    batches: list[Costed] = []
    done, size = 0, _BATCH if runs.limit == math.inf else _FIRST_BATCH
    while done < len(points) and size:
        began, batch = runs.seconds, points[done : done + size]
        if (found := _costed_in_time(runs, sample.on(batch, runs.problem), design)) is None:
            break
        batches.append(found)
        done += len(batch)
        draws_per_second = len(batch) / max(runs.seconds - began, _TICK)
        size = int(np.clip(0.8 * draws_per_second * (runs.limit - runs.seconds), 0, _BATCH))
    return _joined(batches)


def _joined(batches: list[Costed]) -> Costed:
    """Join batches of equally likely draws."""
    totals = np.concatenate([np.zeros(0), *(batch.totals for batch in batches)])
    parts = [batch.unmet for batch in batches if batch.unmet]
    served = np.array([np.isfinite(batch.totals).sum() for batch in batches if batch.unmet])
    return Costed(totals, mean_unmet(parts, served / served.sum()) if parts else None)


def design_in(result: Result) -> Floats:
    return np.array(list((result.first_stage or {}).values()))


def checked_on(runs: Runs, result: Result, held: TwoStageProblem, kind: str) -> Result:
    found = _costed_in_time(runs, held, design_in(result))
    return _with_holdout(result, kind, found, held.probabilities, list(held.scenario_names))


def checked_afresh(runs: Runs, result: Result, sample: Sample) -> Result:
    options = runs.config.options
    points = sample.draw(options.fresh, (options.seed, _STREAM))
    return with_draws(result, *_costed_on(runs, sample, points, design_in(result)))


def with_draws(result: Result, totals: Floats, unmet: Unmet | None = None) -> Result:
    names = [f"draw {number + 1}" for number in range(len(totals))]
    probabilities = np.ones(len(totals)) / max(len(totals), 1)
    return _with_holdout(result, "fresh", Costed(totals, unmet), probabilities, names)


def _with_holdout(
    result: Result, kind: str, found: Costed | None, probabilities: Floats, names: list[str]
) -> Result:
    if found is None or not len(found.totals):
        message = "there was no time left to check the design on other scenarios; `evaluate` does it"
        warnings.warn(message, HedgerowWarning, stacklevel=2)
        return result
    own = np.array(result.model.probabilities)
    in_sample = Estimate(int((own > 0).sum()), result.objective, None, 0.0, None, result.unmet)
    if result.scenario_costs is not None and result.first_stage_cost is not None:
        known = estimate(result.first_stage_cost + np.array(result.scenario_costs), own)
        in_sample = attrs.evolve(in_sample, cost=known.cost, interval=known.interval)
    held_out = estimate(found.totals, probabilities, found.unmet)
    listed = [None if math.isnan(total) else total for total in found.totals.tolist()]
    return attrs.evolve(result, holdout=Holdout(kind, in_sample, held_out, names, listed))
