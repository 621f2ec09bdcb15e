"""What a given first stage costs on any scenarios."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy import sparse

from hedgerow import (
    Deadline,
    Evaluation,
    InputError,
    Runner,
    Solution,
    Status,
    Structure,
    TwoStageProblem,
    Unserved,
)
from hedgerow_plugins.analysis.information import information_values
from hedgerow_plugins.analysis.replanning import replanning
from hedgerow_plugins.analysis.replications import optimality_gap
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.derived.cvar import aversion_of
from hedgerow_plugins.estimates.intervals import mean_interval
from hedgerow_plugins.estimates.totals import costed
from hedgerow_plugins.formats.sharded import ShardedProblem
from hedgerow_plugins.network.plans import failing_if_any
from hedgerow_plugins.transforms.accounts import account_for
from hedgerow_plugins.wording.conditions import conditions_of
from hedgerow_plugins.wording.evaluation import WORST

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def evaluate_design(runner: Runner, first_stage: Floats, values: bool) -> Evaluation:
    problem, options = runner.problem, runner.options
    probabilities, aversion = problem.probabilities, aversion_of(options.cvar, options.cvar_weight)
    if (failing := failing_if_any(problem)) and (values or options.replications):
        what = "--values" if values else "--replications"
        raise InputError(
            f"{problem.name}: {what} does not go with failures, since it would compare designs"
            " that need not survive them"
        )
    true_gap = optimality_gap(runner, first_stage) if options.replications else None
    domain, names = problem.structure.domain, problem.scenario_names
    design = Solution(Status.FEASIBLE, first_stage)
    every, unmet = costed(runner, first_stage)
    evaluation, served = evaluation_of(names, probabilities, every, problem.maximize), ~np.isnan(every)
    weights = probabilities[served] / (probabilities[served].sum() or 1)
    missed = np.flatnonzero(~served).tolist()
    amounts = shortfalls(runner, problem, first_stage, missed)
    ranked = sorted(zip(missed, amounts, strict=True), key=lambda pair: -sum(pair[1].values()))
    conflicts = {s: domain.conflict(s, first_stage) for s, _ in ranked[:WORST]}
    unserved = [
        Unserved(names[s], float(probabilities[s]), short, conflicts.get(s, [])) for s, short in ranked
    ]
    return attrs.evolve(
        evaluation,
        interval=None if problem.tree else mean_interval(every[served], weights),
        unserved=unserved,
        values=information_values(runner, evaluation.objective) if values else None,
        risk=aversion.of(problem, every) if aversion and served.all() else None,
        optimality_gap=true_gap,
        conditions=conditions_of({"format": runner.reading}, domain.describe()),
        unmet=unmet,
        first_stage_cost=problem.first_stage_cost(first_stage),
        first_stage_label=domain.first_stage_cost,
        recourse_label=domain.recourse_cost,
        plan_gap=replanning(runner, problem).gap_of(first_stage) if problem.tree else None,
        account=account_for(runner, problem, design) if served.all() else None,
        failures=failing.outcomes(first_stage, Deadline()) if failing else None,
    )


def evaluation_of(names: Sequence[str], probabilities: Floats, every: Floats, maximize: bool) -> Evaluation:
    """What follows from the scenarios' totals alone, which are NaN where the design fails."""
    served, costs = ~np.isnan(every), -every if maximize else every
    totals, weights = every[served], probabilities[served] / (probabilities[served].sum() or 1)
    mean = float(weights @ totals) if weights.any() else None
    quantiles: Iterable[float] = (
        [] if mean is None else np.quantile(totals, _QUANTILES, weights=weights, method="inverted_cdf")
    )
    worst = np.flatnonzero(served)[np.argsort(-costs[served], kind="stable")[:WORST]]
    return Evaluation(
        objective=mean if served.all() else None,
        served_objective=mean,
        interval=None,
        quantiles={str(share): float(value) for share, value in zip(_QUANTILES, quantiles, strict=False)},
        worst=[(names[position], float(every[position])) for position in worst],
        unserved_share=float(probabilities[~served].sum()),
        unserved=[],
        scenario_totals=[float(total) if np.isfinite(total) else None for total in every],
    )


def shortfalls(
    runner: Runner, problem: TwoStageProblem, first_stage: Floats, missed: list[int]
) -> list[dict[str, float]]:
    """In the model's own terms if it has them; else the least total by which the rows must be broken."""
    found = [problem.structure.domain.shortfall(position, first_stage) for position in missed]
    if all(found) or isinstance(problem, ShardedProblem):
        return found
    problem = problem.linear_part()
    second = problem.second_stage
    slacks, unit = 2 * second.row_lower.shape[1], sparse.eye_array(second.row_lower.shape[1])
    elastic = attrs.evolve(
        second,
        cost=np.append(np.zeros(len(second.integer)), np.ones(slacks)),
        lower=np.pad(second.lower, [(0, 0), (0, slacks)]),
        upper=np.pad(second.upper, [(0, 0), (0, slacks)], constant_values=np.inf),
        integer=np.pad(second.integer, (0, slacks)),
        recourse=[sparse.hstack([matrix, unit, -unit]) for matrix in second.recourse],
        offset=0.0,
        names=(),
        tree=second.tree and second.tree.with_added(slacks),
    )
    free = attrs.evolve(problem.first_stage, cost=np.zeros(len(first_stage)))
    loose = TwoStageProblem(free, elastic, problem.probabilities, structure=Structure())
    unexplained = [position for position, own in zip(missed, found, strict=True) if not own]
    with runner.on(loose, cvar_weight=0.0).costing() as costing:
        broken = iter(costing.alone(unexplained, design=first_stage))
    return [own or {"constraint violation": next(broken).objective or 0.0} for own in found]
