"""How each scenario uses a design, and what it leaves unmet; as far as time allows."""

import attrs
import numpy as np

from hedgerow import Deadline, Runner, ScenarioOutcome, blame
from hedgerow_plugins.analysis.evaluation import shortfalls
from hedgerow_plugins.analysis.in_time import TimedCosting
from hedgerow_plugins.arrays import Floats

_FAILURES = 10  # whose shortfall is worked out between two looks at the clock


def outcomes_of(
    costing: TimedCosting,
    design: Floats,
    totals: Floats,
    deadline: Deadline,
    runner: Runner,
) -> list[ScenarioOutcome]:
    """`totals` are those that are known already. The dearest scenarios go first, and of equal ones the largest."""
    problem, built = costing.problem, np.flatnonzero(design)
    domain, features = problem.structure.domain, problem.structure.features
    sizes = {
        name: np.maximum(table, 0).reshape(len(totals), -1).sum(axis=1) for name, table in features.items()
    }
    outcomes = [
        ScenarioOutcome(name, chance, total, {key: float(each[position]) for key, each in sizes.items()})
        for position, (name, chance, total) in enumerate(
            zip(problem.scenario_names, problem.probabilities.tolist(), totals.tolist(), strict=True)
        )
    ]
    order = np.lexsort([*(-each for each in sizes.values()), totals if problem.maximize else -totals])
    # Failures must not take all the time, nor be left with none.
    routing = Deadline(deadline.remaining * (0.6 if np.isinf(totals).any() else 1.0))
    for position, total, solution in costing.responses(
        design, order[~np.isinf(totals[order])].tolist(), routing
    ):
        outcomes[position] = attrs.evolve(outcomes[position], total=total)
        if solution.recourse is not None:
            with blame(problem.name):
                usage = domain.usage(position, design, solution.recourse)
                unmet = domain.unmet(position, solution.recourse)
            usage = {name: values[built] for name, values in usage.items()}
            outcomes[position] = attrs.evolve(outcomes[position], shortfall=unmet, usage=usage)
    failed = [position for position in order.tolist() if np.isinf(outcomes[position].total)]
    while failed and not deadline.passed:
        some, failed = failed[:_FAILURES], failed[_FAILURES:]
        for position, short in zip(some, shortfalls(runner, problem, design, some), strict=True):
            outcomes[position] = attrs.evolve(outcomes[position], shortfall=short)
    return outcomes
