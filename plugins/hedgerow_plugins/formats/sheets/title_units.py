"""Refusing a title whose unit makes its column mean something that is not read."""

from hedgerow_plugins.formats.lines import Place
from hedgerow_plugins.formats.sheets.headers import Column, Holds
from hedgerow_plugins.formats.sheets.units import contrary_word, unit_of


def check_title(place: Place, title: str, stated: str, column: Column) -> None:
    """`stated` is the part of the title that stands where a unit does."""
    if word := contrary_word(stated, column.allows, column.refuses):
        hint = " (or write 'minutes', if those are meant)" if word == "min" else ""
        raise place.error(
            f"'{word}' in '{title}' changes what the column means, and hedgerow has no such column; give the plain"
            f" numbers and take the word out{hint}, or start the title with 'note' to have the column ignored"
        )
    unit = unit_of(stated, column.holds is not Holds.AMOUNT)
    if unit.per_metres and not column.by_length:
        raise place.error(
            f"'{title}' is a rate per distance; multiply it by the length, and take that unit out"
        )
    if column.holds is Holds.MONEY and unit.per_base not in ("", "unit", "piece"):
        raise place.error(f"'{title}' is a rate per amount; it must be the whole cost of one that is built")
