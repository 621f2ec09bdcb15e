"""Working out the demand that goes unmet at a price, for a domain that describes its `unmet_costs`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hedgerow import Solution, TwoStageProblem, Unmet
from hedgerow_plugins.arrays import Floats


def unmet_of(problem: TwoStageProblem, solution: Solution) -> Unmet | None:
    """Return what a solution for all scenarios leaves unmet, if it has its recourse."""
    return None if solution.recourse is None else unmet_in(problem, solution.recourse, problem.probabilities)


def unmet_in(problem: TwoStageProblem, recourse: Floats, weights: Floats) -> Unmet | None:
    """Return what `recourse` leaves unmet. It is the mean of the scenarios' recourse under the `weights`."""
    domain = problem.structure.domain
    if "unmet_costs" not in domain.describe():
        return None
    return _priced(problem, domain.unmet(int(weights.argmax()), recourse), weights)


def unmet_over(
    problem: TwoStageProblem, shortfalls: Sequence[Mapping[str, float]], weights: Floats
) -> Unmet | None:
    """Return the mean, under the `weights`, of what each scenario leaves unmet."""
    if "unmet_costs" not in problem.structure.domain.describe():
        return None
    return _priced(problem, _weighted_sum(shortfalls, weights), weights)


def mean_unmet(parts: Sequence[Unmet], weights: Floats) -> Unmet:
    """Join the figures of several sets of scenarios. The weights sum to 1."""
    return Unmet(
        _weighted_sum([part.amounts for part in parts], weights),
        demand=float(weights @ [part.demand for part in parts]),
        cost=float(weights @ [part.cost for part in parts]),
    )


def _priced(problem: TwoStageProblem, amounts: dict[str, float], weights: Floats) -> Unmet:
    prices = problem.structure.domain.describe()["unmet_costs"]
    demands = problem.structure.features.get("demand", np.zeros((len(weights), 1)))
    return Unmet(
        amounts,
        demand=float(np.sum(weights @ np.maximum(demands, 0))),
        cost=float(sum(prices[name] * amount for name, amount in amounts.items())),
    )


def _weighted_sum(tables: Iterable[Mapping[str, float]], weights: Floats) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for table, weight in zip(tables, weights.tolist(), strict=True):
        for name, amount in table.items():
            sums[name] += weight * amount
    return {name: amount for name, amount in sums.items() if amount}
