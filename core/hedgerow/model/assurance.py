"""What a result says of its design besides the cost: its risk, and how it does on scenarios that it has not seen."""

from typing import TypeAlias

import attrs

Interval: TypeAlias = tuple[float, float]
Facts: TypeAlias = list[tuple[str, str]]


def amount(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"


def with_interval(value: float, interval: Interval | None) -> str:
    return amount(value) + (
        f" (95% interval {amount(interval[0])} to {amount(interval[1])})" if interval else ""
    )


@attrs.frozen
class Risk:
    """Of the scenarios' totals: the mean, the mean over the worst `1 - alpha`, and where that worst part begins."""

    alpha: float
    weight: float
    mean: float
    cvar: float
    value_at_risk: float

    @property
    def objective(self) -> float:
        return (1 - self.weight) * self.mean + self.weight * self.cvar

    def facts(self) -> Facts:
        worst = f"the mean of the worst {100 * (1 - self.alpha):.4g}%"
        return [
            ("mean", f"{amount(self.mean)}, with weight {1 - self.weight:.4g}"),
            ("CVaR", f"{amount(self.cvar)}, {worst}, with weight {self.weight:.4g}"),
        ]


@attrs.frozen
class Estimate:
    """A design on some scenarios, which are taken for an independent sample. Intervals are at 95%.

    Attributes:
        cost: the mean total over those that it serves.
        unserved_interval: None for the scenarios that the design was made to serve.
    """

    scenarios: int
    cost: float | None
    interval: Interval | None
    unserved_share: float
    unserved_interval: Interval | None

    def __str__(self) -> str:
        varies = self.interval and amount(self.interval[0]) != amount(self.interval[1])
        cost = "no cost" if self.cost is None else with_interval(self.cost, self.interval if varies else None)
        ends = self.unserved_interval
        around = f" (95% interval {ends[0]:.1%} to {ends[1]:.1%})" if ends else ""
        return f"{cost}{' where served' if self.unserved_share else ''}; {self.unserved_share:.1%} unserved{around}"


@attrs.frozen
class Holdout:
    """`kind` is `latest` or `random` for given scenarios that were kept back, and `fresh` for new draws.

    `names` and `totals` are of the held-out scenarios; a total is None where the design fails.
    """

    kind: str
    in_sample: Estimate
    held_out: Estimate
    names: list[str]
    totals: list[float | None]

    def facts(self) -> Facts:
        which = {"latest": "latest scenarios", "random": "other scenarios", "fresh": "fresh draws"}[self.kind]
        return [
            ("in sample", f"{self.in_sample.scenarios:,} scenarios: {self.in_sample}"),
            ("held out", f"{self.held_out.scenarios:,} {which}: {self.held_out}"),
        ]


@attrs.frozen
class Reliability:
    """What came of asking that a design serve the share `target` of a distribution.

    Attributes:
        served: a share that it serves at least, at 95% confidence.
        added: scenarios that were added for it to serve, with no weight in the cost.
        base_objective, extra_cost: the objective before that, and how much worse it is now.
        points: the uniform numbers that the added scenarios were made from.
    """

    target: float
    reached: bool
    served: float | None
    added: int
    base_objective: float
    extra_cost: float
    points: list[list[float]] = attrs.field(factory=list, repr=False)

    def facts(self) -> Facts:
        shown = "" if self.served is None else f"; at least {self.served:.2%} is served, at 95% confidence"
        share = f" ({self.extra_cost / abs(self.base_objective):.1%})" if self.base_objective else ""
        return [
            ("reliability", f"{100 * self.target:.6g}% {'is' if self.reached else 'is NOT'} shown{shown}"),
            (
                "cost of that safety",
                f"{amount(self.extra_cost)}{share}, to serve {self.added:,} more scenarios",
            ),
        ]
