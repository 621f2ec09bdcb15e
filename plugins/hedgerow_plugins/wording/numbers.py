"""Numbers as a summary writes them."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from hedgerow_plugins.wording.phrases import joined

Interval = tuple[float, float]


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
