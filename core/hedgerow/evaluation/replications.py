"""How far a design is from optimal for the distribution itself (Mak, Morton and Wood, 1999).

On any sample, the design costs at least that sample's optimum, whose expectation is below the true optimum.
So the mean difference over independent samples overstates the true gap, if anything.
"""

import contextlib

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import InputError, blame
from hedgerow.engine.run import run
from hedgerow.evaluation.estimates import mean_interval, totals_of
from hedgerow.interfaces.other_roles import Executor
from hedgerow.interfaces.plugin import Plugin, label
from hedgerow.interfaces.workers import Pool, Task, Workspace
from hedgerow.model.assurance import Facts, Interval, amount_limit, share_limit
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.sampling import sample_of
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry

_STREAM = 3  # of random numbers; the checks of a solve have the lower ones


@attrs.frozen
class OptimalityGap:
    """`gaps` has one for each sample of so many `scenarios`. Where `interval` is None, `note` says why."""

    scenarios: int
    gaps: list[float | None]
    interval: Interval | None
    note: str | None

    def facts(self, cost: float | None) -> Facts:
        if self.interval is None:
            return [("true optimality gap", f"undefined: {self.note}")]
        most = self.interval[1]
        share = f" ({share_limit(most / abs(cost), upper=True)})" if cost else ""
        basis = f"at 95% confidence, from {len(self.gaps):,} samples of {self.scenarios:,}"
        return [("true optimality gap", f"at most {amount_limit(most, upper=True)}{share} {basis}")]


def optimality_gap(
    problem: TwoStageProblem, first_stage: Floats, config: Config, registry: Registry
) -> OptimalityGap:
    """Each replication has the config's gap and time limit, and one worker."""
    options, count = config.options, config.options.replications
    if sample_of(problem) is None:
        raise InputError(
            f"{problem.name}: replications need a distribution to draw from; give one, and --sample N"
        )
    if options.aversion and options.aversion.weight:
        raise InputError("replications estimate the gap in the mean, and do not apply to a mix with CVaR")
    alone = attrs.evolve(config, executor=registry.create(Executor, "inline"))
    tasks = [
        Task(None, _replicate, (first_stage, alone, registry.extra, number), "a replication")
        for number in range(count)
    ]
    with blame(label(config.executor)):
        workers = config.executor.start(problem, options.workers)
    with contextlib.closing(workers):
        found = np.array(Pool(workers).map(tasks))
    gaps, note = [gap if np.isfinite(gap) else None for gap in found.tolist()], None
    if failed := int(np.isposinf(found).sum()):
        note = f"the design cannot serve {failed} of the {count} samples; give unmet demand a cost"
    elif unproved := int(np.isnan(found).sum()):
        note = f"{unproved} of the {count} samples were left without a bound; allow more time"
    ends = None if note else mean_interval(found, np.full(count, 1 / count), level=0.95)
    return OptimalityGap(problem.scenario_count, gaps, ends and (0.0, ends[1]), note)


def _replicate(
    workspace: Workspace, first_stage: Floats, config: Config, plugins: list[type[Plugin]], number: int
) -> float:
    """Against the sample's bound, so that a solve which stops early widens the interval and cannot falsify it."""
    sample, registry = sample_of(workspace.problem), Registry(plugins)
    assert sample
    points = sample.draw(len(sample.points), (config.options.seed, _STREAM, number), sample.method)
    problem = sample.on(points, workspace.problem)
    cost = float(problem.probabilities @ totals_of(problem, first_stage, config.limited(None), registry))
    if np.isnan(cost):
        return np.inf
    result, error = run(problem, config, registry, start=first_stage)
    if error:
        raise error
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return (
        np.nan if result.bound is None else max((result.bound - cost) * (1 if problem.maximize else -1), 0.0)
    )
