"""Laying out a summary for a terminal."""

import contextlib
import os
import textwrap
from collections.abc import Iterable, Sequence

_LEAST_ROOM = 24  # columns beside the names; with fewer, a value begins on the next line


def terminal_width() -> int | None:
    """None where no terminal would break the lines, as in a log."""
    if (stated := os.environ.get("COLUMNS", "")).isdecimal() and int(stated):
        return int(stated)
    for descriptor in (1, 2):  # output that is piped to a pager still ends up on the terminal of the errors
        with contextlib.suppress(OSError):
            return os.get_terminal_size(descriptor).columns or None
    return None


def wrapped(text: str, width: int | None, lead: str = "", indent: int = 0) -> list[str]:
    """Lines that break only at spaces, so never inside a number. The first begins with `lead`."""
    if width is None:
        return [lead + text]
    return textwrap.wrap(
        text,
        width,
        initial_indent=lead,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    ) or [lead]


def fact_lines(
    facts: Iterable[tuple[str, str]], column: int, width: int | None, margin: str = ""
) -> list[str]:
    """Names in a column of this size, and their values beside them."""
    lines, start = [], len(margin) + column + 1
    for name, value in facts:
        if width is None or width - start >= _LEAST_ROOM:
            lines += wrapped(value, width, f"{margin}{name:<{column}} ", start)
        else:
            lines += [margin + name, *wrapped(value, width, margin + "  ", len(margin) + 2)]
    return lines


def table_lines(rows: Sequence[Sequence[str]], width: int | None, margin: str = "") -> list[str]:
    """The first column flush left, and cut short if it does not fit; the others flush right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    if width is not None:
        first = min(first, max(width - len(margin) - sum(others) - 2 * len(others), 8))
    lines = []
    for name, *cells in rows:
        fitted = name.ljust(first) if len(name) <= first else name[: first - 3] + "..."
        lines.append(margin + "  ".join([fitted, *map(str.rjust, cells, others)]))
    return lines
