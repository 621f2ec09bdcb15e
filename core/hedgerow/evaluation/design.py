"""What a given first stage costs on any scenarios."""

import json
from collections.abc import Iterable, Mapping
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import InputError
from hedgerow.engine.run import working
from hedgerow.evaluation.estimates import costed, mean_interval
from hedgerow.evaluation.information import Values, information_values
from hedgerow.evaluation.replications import OptimalityGap, optimality_gap
from hedgerow.model.assurance import Facts, Interval, Risk, Unmet, amount, largest, percent, with_interval
from hedgerow.model.conditions import conditions_of, in_brief
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.result import in_conflict
from hedgerow.model.structure import Domain, Structure
from hedgerow.model.text import fact_lines
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_WORST = 5  # scenarios that a summary names


@attrs.frozen
class Unserved:
    """A scenario that the first stage cannot serve, and the least that it leaves unmet, by name.

    For the worst few in a model with named rows, `conflict` has rows that cannot be met together.
    """

    scenario: str
    probability: float
    shortfall: dict[str, float]
    conflict: list[str] = attrs.field(factory=list)


@attrs.frozen(kw_only=True)
class Evaluation:
    """The fields are the keys of its JSON. All figures but `objective` are over the served scenarios.

    Attributes:
        objective: the expected cost; None if some scenario cannot be served.
        interval: 95% confidence for `served_objective`, if the scenarios are an independent sample.
        conditions: what was limited or changed in the problem, a phrase each.
        first_stage_label, recourse_label: the model's own words for the two parts of the cost.
    """

    format_version: int = 1
    objective: float | None
    served_objective: float | None
    interval: Interval | None
    quantiles: dict[str, float]
    worst: list[tuple[str, float]]
    unserved_share: float
    unserved: list[Unserved]
    scenario_totals: list[float | None]
    values: Values | None = None
    risk: Risk | None = None
    optimality_gap: OptimalityGap | None = None
    conditions: list[str] = attrs.field(factory=list)
    unmet: Unmet | None = None
    first_stage_cost: float = 0.0
    first_stage_label: str = Domain.first_stage_cost
    recourse_label: str = Domain.recourse_cost

    def to_json(self) -> str:
        return json.dumps(attrs.asdict(self), allow_nan=False) + "\n"

    def __str__(self) -> str:
        return self.summary()

    def summary(self, width: int | None = None) -> str:
        """As text, with lines no longer than `width`."""
        facts = [("with", in_brief(self.conditions))] if self.conditions else []
        if self.served_objective is not None:
            facts += self._cost_facts(self.served_objective)
        count = f"{len(self.unserved):,} of {len(self.scenario_totals):,} scenarios"
        facts.append(("cannot be served", f"{count} (probability {percent(self.unserved_share)})"))
        for each in self.unserved[:_WORST]:
            rows = f"; {in_conflict(each.conflict)}" if each.conflict else ""
            facts.append(("", f"'{each.scenario}' is short by {largest(each.shortfall)}{rows}"))
        if len(self.unserved) > _WORST:
            facts.append(("", f"and {len(self.unserved) - _WORST:,} more, which --json lists"))
        facts += self.risk.facts()[1:] if self.risk else []
        facts += self.optimality_gap.facts(self.served_objective) if self.optimality_gap else []
        facts += self.values.facts() if self.values else []
        return "\n".join(fact_lines(facts, 30, width))

    def _cost_facts(self, mean: float) -> Facts:
        where = " where served" if self.unserved else ""
        parts: Facts = []
        if self.unmet and self.unmet.amounts:
            parts.append((self.first_stage_label, amount(self.first_stage_cost)))
            parts += self.unmet.apart_from(mean - self.first_stage_cost, self.recourse_label)
        parts = [(f"  {name}", value) for name, value in parts]
        served = [total for total in self.scenario_totals if total is not None]
        if amount(min(served)) == amount(max(served)):
            which = "every scenario that is served" if self.unserved else "every scenario"
            return [(f"expected{where}", f"{amount(mean)}, the same in {which}"), *parts]
        quantiles = [f"{float(share):.0%} {amount(value)}" for share, value in self.quantiles.items()]
        worst = [f"'{name}' {amount(value)}" for name, value in self.worst]
        return [
            (f"expected{where}", with_interval(mean, self.interval)),
            *parts,
            (f"quantiles{where}", "; ".join(quantiles)),
            ("worst of those served" if self.unserved else "worst scenarios", "; ".join(worst)),
        ]


def first_stage_of(problem: TwoStageProblem, design: Mapping[str, float] | None) -> Floats:
    """A design's values in the problem's order."""
    if design is None:
        raise InputError("the result holds no solution")
    names = problem.first_stage.names
    for name in set(names).symmetric_difference(design):
        lacks = "the design" if name in names else "the problem"
        raise InputError(f"the design is not one for {problem.name}: {lacks} has no variable '{name}'")
    values = np.array([design[name] for name in names], dtype=np.float64)
    if not problem.first_stage.admits(values):
        fault = next(filter(None, map(partial(value_fault, problem), range(len(names)), values)), None)
        limit = problem.structure.domain.restriction
        cause = f": {fault}" if fault else f"; is it{limit}?" if limit else ""
        raise InputError(f"the design breaks a first-stage bound or constraint of {problem.name}{cause}")
    return values


def value_fault(problem: TwoStageProblem, column: int, value: float) -> str | None:
    """Why a first-stage variable cannot have a value, if it cannot."""
    first = problem.first_stage
    name, lower, upper = first.names[column], first.lower[column], first.upper[column]
    if not (np.isfinite(value) and lower - 1e-9 <= value <= upper + 1e-9):
        return f"'{name}' is {value:g}, but must be from {lower:g} to {upper:g}"
    return f"'{name}' is {value:g}, but must be whole" if first.integer[column] and value % 1 else None


def evaluate_design(
    problem: TwoStageProblem,
    design: Mapping[str, float] | None,
    config: Config,
    registry: Registry,
    values: bool,
) -> Evaluation:
    first_stage, probabilities = first_stage_of(problem, design), problem.probabilities
    untimed, aversion = config.limited(None), config.options.aversion
    true_gap = optimality_gap(problem, first_stage, config, registry) if config.options.replications else None
    sign, domain = -1 if problem.maximize else 1, problem.structure.domain
    every, unmet = costed(problem, first_stage, untimed, registry)
    served, names, costs = ~np.isnan(every), problem.scenario_names, sign * every
    totals, weights = every[served], probabilities[served] / (probabilities[served].sum() or 1)
    mean = float(weights @ totals) if weights.any() else None
    quantiles: Iterable[float] = (
        [] if mean is None else np.quantile(totals, _QUANTILES, weights=weights, method="inverted_cdf")
    )
    worst = np.flatnonzero(served)[np.argsort(-costs[served], kind="stable")[:_WORST]]
    missed = np.flatnonzero(~served).tolist()
    amounts = shortfalls(problem, first_stage, missed, untimed, registry)
    ranked = sorted(zip(missed, amounts, strict=True), key=lambda pair: -sum(pair[1].values()))
    conflicts = {s: domain.conflict(s, first_stage) for s, _ in ranked[:_WORST]}
    unserved = [
        Unserved(names[s], float(probabilities[s]), short, conflicts.get(s, [])) for s, short in ranked
    ]
    objective = mean if served.all() else None
    return Evaluation(
        objective=objective,
        served_objective=mean,
        interval=mean_interval(totals, weights),
        quantiles={str(share): float(value) for share, value in zip(_QUANTILES, quantiles, strict=False)},
        worst=[(names[position], float(sign * costs[position])) for position in worst],
        unserved_share=float(probabilities[~served].sum()),
        unserved=unserved,
        scenario_totals=[float(sign * cost) if np.isfinite(cost) else None for cost in costs],
        values=information_values(problem, objective, config, registry) if values else None,
        risk=aversion.of(problem, every) if aversion and served.all() else None,
        optimality_gap=true_gap,
        conditions=conditions_of({"format": config.reading}, domain.describe()),
        unmet=unmet,
        first_stage_cost=float(problem.first_stage.cost @ first_stage + problem.offset),
        first_stage_label=domain.first_stage_cost,
        recourse_label=domain.recourse_cost,
    )


def shortfalls(
    problem: TwoStageProblem, first_stage: Floats, missed: list[int], config: Config, registry: Registry
) -> list[dict[str, float]]:
    """In the model's own terms if it has them; else the least total by which the rows must be broken."""
    found = [problem.structure.domain.shortfall(position, first_stage) for position in missed]
    if all(found):
        return found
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
    )
    free = attrs.evolve(problem.first_stage, cost=np.zeros(len(first_stage)))
    loose = TwoStageProblem(free, elastic, problem.probabilities, structure=Structure())
    unexplained = [position for position, own in zip(missed, found, strict=True) if not own]
    with working(loose, config, registry) as solve:
        broken = iter(solve.each_with(first_stage, unexplained))
    return [own or {"constraint violation": next(broken).objective or 0.0} for own in found]
