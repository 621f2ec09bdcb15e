"""The units that titles state, and the words in their place that are no units."""

import itertools
import re
from collections.abc import Collection

import attrs


def _meanings(groups: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


_CURRENCIES = _meanings(
    {"€": "€ eur euro euros", "$": "$ usd dollar dollars", "£": "£ gbp", "¥": "¥ jpy cny rmb"}
    | {code: code for code in ("chf", "sek", "nok", "dkk", "pln", "czk", "inr", "brl", "cad", "aud", "zar")}
)
_SCALES = {
    word: float(factor)
    for word, factor in _meanings(
        {
            "0.01": "cent cents ct pence",
            "1e3": "k thousand thousands tsd 000 000s 1000 1000s x1000",
            "1e6": "m mm mn mio mln million millions",
            "1e9": "bn mrd billion billions",
        }
    ).items()
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_QUANTITIES = {
    **dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes"), ("t", 1.0)),
    "kg": ("t", 1e-3),
    "kt": ("t", 1e3),
    **dict.fromkeys(("l", "litre", "litres", "liter", "liters"), ("m3", 0.001)),
    **dict.fromkeys(("m3", "m³"), ("m3", 1.0)),
    **{word: (word.removesuffix("s"), 1.0) for word in ("unit", "units", "pallet", "pallets", "teu")},
    **dict.fromkeys(("pc", "pcs", "piece", "pieces", "item", "items"), ("piece", 1.0)),
    **{
        prefix + word: (base, factor)
        for prefix, factor in _PREFIXES.items()
        for word, base in (("bps", "bit"), ("bit", "bit"), ("b", "bit"), ("w", "w"), ("wh", "wh"))
        if len(prefix + word) > 1
    },
}
_PERIODS = _meanings(
    {
        "second": "s sec second",
        "minute": "min minute minutes",
        "hour": "h hr hour hours hourly stunde heure hora",
        "day": "d day days daily tag jour día",
        "week": "wk week weeks weekly woche semaine semana",
        "month": "mo mth month months monthly monat mois mes",
        "quarter": "qtr quarter quarterly",
        "year": "a y yr yrs year years yearly annum annual annually annualised annualized jahr an année año",
    }
)
_EACH_PERIOD = {word for word in _PERIODS if word.endswith("ly") or word.startswith("annual")}
_METRES = {
    word: float(metres)
    for word, metres in _meanings(
        {
            "1": "m metre metres meter meters",
            "1e3": "km kilometre kilometres kilometer kilometers",
            "1609.344": "mi mile miles",
            "1852": "nm nmi",
        }
    ).items()
}
# What a row's number is "per" in any case.
_ROWS = {
    "arc",
    "link",
    "lane",
    "line",
    "module",
    "node",
    "site",
    "depot",
    "plant",
    "scenario",
    "direction",
    "way",
}
_CONTRARY = {
    *("min", "minimum", "minimal", "least", "lower"),
    *("%", "percent", "percentage", "pct", "factor", "multiplier"),
    *("change", "delta", "increase", "decrease", "reduction", "used", "cumulative"),
}
_UNIT_WORDS = {"in", "per", "/", "%", "tkm", *_SCALES, *_QUANTITIES, *_METRES}
_WORD = re.compile(r"[$€£¥%/]|[^\W_]+")
_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_LONGEST_TITLE = 200  # characters; a longer text is a note, and is not searched for a unit


def _money(word: str) -> tuple[str, float] | None:
    """The currency and the scale in a word such as `keur`."""
    for prefix, factor in (("", 1.0), ("k", 1e3), ("t", 1e3), ("m", 1e6)):
        if word.startswith(prefix) and word[len(prefix) :] in _CURRENCIES:
            return _CURRENCIES[word[len(prefix) :]], factor
    return None


def split_unit(title: str) -> tuple[str, str]:
    """A title and its unit, which is in brackets or at the end: `Load t/week` gives `Load` and `t/week`."""
    if len(title) > _LONGEST_TITLE:
        return title, ""
    bracketed, title = " ".join(_BRACKETS.findall(title)), _BRACKETS.sub("", title)
    start = len(title)
    words = [(match.start(), match[0].casefold()) for match in _WORD.finditer(title)]
    for (_, before), (position, word) in reversed(list(itertools.pairwise(words))):
        period = word in _PERIODS and before in ("/", "per")
        if not (period or _money(word) or word in _UNIT_WORDS):
            break
        start = position
    return title[:start].strip(), f"{title[start:]} {bracketed}".strip()


@attrs.frozen
class Unit:
    """What is understood of a unit such as `k€ per tonne and km`. Unstated parts are empty or 0.

    Attributes:
        base, scale: a currency or a kind of quantity, and how many of it.
        per_base, per_scale: the same for the quantity that it is divided by.
        per_metres: the distance that it is divided by.
        per_other: a word that it is divided by, and that is not understood.
    """

    base: str = ""
    scale: float = 0.0
    period: str = ""
    per_base: str = ""
    per_scale: float = 0.0
    per_metres: float = 0.0
    per_other: str = ""

    def differs_from(self, other: "Unit") -> bool:
        pairs = [(self.base, other.base), (self.scale, other.scale), (self.period, other.period)]
        return any(own and theirs and own != theirs for own, theirs in pairs)


def _words(text: str) -> list[str]:
    """With `100km` and `tkm` taken apart, and `p.a.` written out. A comma counts, since it ends a unit."""
    text = re.sub(r"\bp\.? ?a\b", "per year", text.casefold())
    text = re.sub(r"\b(t|tonne|ton|\d+)(km|kg|miles?)\b", r"\1 \2", text)
    text = re.sub(r"(?<=\d)([,.'](?=000)|/(?=\d))", "", text)  # as in 1,000 and in the year 2030/31
    return re.findall(f"[,;]|{_WORD.pattern}", text)


def unit_of(text: str, money: bool) -> Unit:
    numerator, *divisors = (part.split() for part in re.split(r"/|\bper\b", " ".join(_words(text))))
    base, scale, period = "", 1.0, ""
    for word in numerator:
        if found := _money(word) if money else _QUANTITIES.get(word):
            base, scale = found[0], scale * found[1]
        scale *= _SCALES.get(word, 1.0)
        period = _PERIODS[word] if word in _EACH_PERIOD else period
    unit = Unit(base, round(scale, 9) if base or scale != 1 else 0.0, period)
    for words in divisors:
        unit = _divided(unit, words)
    # A bit rate is a quantity, like Mbps, and says nothing of the time that a price is paid for.
    return attrs.evolve(unit, period="") if unit.per_base == "bit" and unit.period == "second" else unit


def _divided(unit: Unit, words: list[str]) -> Unit:
    """The unit divided by what the words begin with, such as `100 kg` or `tonne km`. The rest is a remark."""
    count, given = 1.0, unit
    for word in words:
        if word in _PERIODS:
            unit = attrs.evolve(unit, period=_PERIODS[word] if count == 1 else f"{count:g} {_PERIODS[word]}s")
        elif word in _METRES:
            unit = attrs.evolve(unit, per_metres=count * _METRES[word])
        elif word in _QUANTITIES and not unit.per_base:
            unit = attrs.evolve(unit, per_base=_QUANTITIES[word][0], per_scale=count * _QUANTITIES[word][1])
        elif word in _SCALES or word.isdecimal():
            count = _SCALES.get(word) or float(word)
            continue
        elif word != "and":
            is_divisor = unit is given and len(word) > 1 and word not in _ROWS
            return attrs.evolve(unit, per_other=word) if is_divisor else unit
        count = 1.0
    return unit


def metres_in(title: str) -> float:
    """How many metres the unit of length in a title has; 0 if it names none."""
    return next((_METRES[word] for word in _words(title) if word in _METRES), 0.0)


def contrary_word(text: str, allowed: Collection[str], refused: Collection[str]) -> str:
    """A word that stands where a unit does, but makes the column mean something else; empty if there is none."""
    words = _words(text.replace("≥", " min ").replace(">=", " min "))
    for before, word in itertools.pairwise(["", *words]):
        is_unit = before in ("/", "per") or before.isdecimal()  # as in t/min, and in 19% VAT
        is_haul = before in _QUANTITIES and word in _METRES and not {"/", "per"} & set(words)
        if is_haul:
            return f"{before}-{word}"
        if word not in allowed and (word in _CONTRARY or word in refused) and not is_unit:
            return word
    return ""
