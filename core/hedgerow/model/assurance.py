"""What a result says of its design besides the cost: its risk, and how it does on scenarios that it has not seen."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TypeAlias

import attrs

from hedgerow.model.text import joined

Interval: TypeAlias = tuple[float, float]
Facts: TypeAlias = list[tuple[str, str]]


def amount(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"


def amount_limit(value: float, upper: bool) -> str:
    """Write an upper limit rounded up, or a lower limit rounded down, so that it still holds as written."""
    return amount(_rounded(value, 2 if abs(value) >= 100 else 5 - Decimal(value).adjusted(), upper))


def share_limit(share: float, upper: bool, places: int = 2) -> str:
    """As `amount_limit`, for a share that is written in percent."""
    return f"{_rounded(round(share, 10), places + 2, upper):.{places}%}"


def _rounded(value: float, places: int, up: bool) -> float:
    """Digits beyond the twelfth are a solver's rounding errors, and do not count."""
    exact = Decimal(f"{value:.12g}" if abs(value) < 1e9 else value)
    if not exact.is_finite():
        return value
    context = Context(prec=400, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(exact.quantize(Decimal(1).scaleb(-places), context=context)) + 0.0


def percent(share: float) -> str:
    """Write a share so that it reads as none or all only if it is."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 - 1e-9 else f"{share:.1%}"


def span(interval: Interval) -> str:
    """Write an interval rounded outwards, or one number if its ends read the same."""
    low, high = interval
    if amount(low) == amount(high):
        return amount(low)
    return f"{amount_limit(low, upper=False)} to {amount_limit(high, upper=True)}"


def with_interval(value: float, interval: Interval | None) -> str:
    return amount(value) + (f" (95% interval {span(interval)})" if interval else "")


def largest(amounts: Mapping[str, float], most: int = 3) -> str:
    """List the largest amounts by name, and sum up the others."""
    names = sorted(amounts, key=lambda name: -amounts[name])
    shown, others = (names, []) if len(names) <= most + 1 else (names[:most], names[most:])
    phrases = [f"{amount(amounts[name])} of '{name}'" for name in shown]
    if others:
        phrases.append(f"{amount(sum(amounts[name] for name in others))} of {len(others):,} others")
    return joined(phrases)


@attrs.frozen
class Unmet:
    """The demand that a design leaves unmet at its price, on average over the scenarios that it serves.

    Attributes:
        amounts: what goes unmet, by name.
        demand: all demand, whether it is met or not; 0 if the model does not declare it.
        cost: the price of what goes unmet. It is a part of the recourse cost.
    """

    amounts: dict[str, float]
    demand: float
    cost: float

    @property
    def total(self) -> float:
        return sum(self.amounts.values())

    def __str__(self) -> str:
        if not self.amounts:
            return "none is expected"
        share = f" ({percent(self.total / self.demand)} of all demand)" if self.demand else ""
        return f"{amount(self.total)} on average{share}: {largest(self.amounts)}"

    def apart_from(self, recourse_cost: float, label: str) -> Facts:
        """Split the recourse cost into the price of unmet demand, and the rest under this label."""
        rest = recourse_cost - self.cost
        facts = [(label, amount(rest if abs(rest) > 1e-9 * abs(self.cost) else 0.0))]
        if self.amounts:
            facts.append(("price of unmet demand", amount(self.cost)))
        return [*facts, ("unmet demand", str(self))]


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
        unserved_share: the probability of those that it fails.
        unserved_interval: None for the scenarios that the design was made to serve.
        unmet: None if no demand has a price, or if it was not counted.
    """

    scenarios: int
    cost: float | None
    interval: Interval | None
    unserved_share: float
    unserved_interval: Interval | None
    unmet: Unmet | None = None

    def __str__(self) -> str:
        varies = self.interval and amount(self.interval[0]) != amount(self.interval[1])
        text = "no cost" if self.cost is None else with_interval(self.cost, self.interval if varies else None)
        if self.unserved_share:
            text += " where served"
        text += f"; unserved with probability {percent(self.unserved_share)}"
        if self.unserved_interval:
            low, high = self.unserved_interval
            text += f" (95% interval {share_limit(low, False, 1)} to {share_limit(high, True, 1)})"
        if self.unmet and self.unmet.amounts:
            text += f"; {amount(self.unmet.total)} of demand unmet on average, at its price"
        return text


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
        shown = ""
        if self.served is not None:
            shown = f"; at least {share_limit(self.served, upper=False)} is served, at 95% confidence"
        share = f" ({self.extra_cost / abs(self.base_objective):.1%})" if self.base_objective else ""
        return [
            ("reliability", f"{100 * self.target:.6g}% {'is' if self.reached else 'is NOT'} shown{shown}"),
            (
                "cost of that safety",
                f"{amount(self.extra_cost)}{share}, to serve {self.added:,} more scenarios",
            ),
        ]
