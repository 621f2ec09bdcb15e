"""Finding the node, arc, commodity or scenario that a name in a table refers to."""

import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.formats.lines import Place
from hedgerow_plugins.formats.sheets.table import Table


def as_whole(name: str) -> str:
    """Exports write the id 3 as 3.0 in a column of decimals. 3.000 may be three thousand, and stays."""
    return match[1] if (match := re.fullmatch(r"(-?\d+)[.,]00?", name)) else name


def loosely(name: str) -> str:
    return as_whole(unicodedata.normalize("NFKC", name).casefold().rstrip("."))


class Names:
    """Known names, found in any case as long as only one fits. `what` says in a message what they name."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self._what = what
        self.names = list(dict.fromkeys(names))
        self.positions = {name: position for position, name in enumerate(self.names)}
        self._alike: dict[str, list[str]] = {}
        for name in self.names:
            self._alike.setdefault(loosely(name), []).append(name)

    def get(self, name: str) -> str | None:
        if name in self.positions:
            return name
        alike = self._alike.get(loosely(name), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, name: str, place: Place) -> str:
        if (found := self.get(name)) is None:
            close = difflib.get_close_matches(name, self.names, n=1)
            hint = f". Did you mean '{close[0]}'?" if close else ""
            raise place.error(f"unknown {self._what} '{name}'{hint}")
        return found

    def positions_in(self, table: Table, column: str, required: bool = True) -> Ints:
        """The position of the name in each row of a table, and -1 for an empty cell."""
        distinct, rows = table.categories(column, required)
        places = (table[row] for row in first_rows(rows).tolist())
        found = [
            self.positions[self.find(name, place)] if name else -1
            for name, place in zip(distinct, places, strict=True)
        ]
        return np.array(found, dtype=np.int64)[rows]

    def in_column(self, table: Table, column: str, required: bool = True) -> list[str]:
        """The name that each row means, in its known spelling."""
        positions = self.positions_in(table, column, required).tolist()
        return [self.names[position] if position >= 0 else "" for position in positions]


def first_rows(codes: Ints) -> Ints:
    """Where each distinct value first stands, in the order of the values."""
    return np.unique(codes, return_index=True)[1]


def check_once(table: Table, keys: Sequence[Hashable], what: str, hint: str = "") -> None:
    """Refuse the first row whose key an earlier row has."""
    if len(set(keys)) == len(keys):
        return
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if (first := seen.setdefault(key, row)) != row:
            raise table[row].error(f"{what} is already given in {table.rows.label(first)}{hint}")
