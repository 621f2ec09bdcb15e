"""The order in time of scenarios that are named by their dates or numbers."""

import re
from collections.abc import Sequence

_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)[-/.]?(\d\d)[-/.]?(\d\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)")


def chronology(names: Sequence[str], history: bool) -> list[int]:
    """Positions from the earliest; none unless the names are dates or the scenarios are known to be a history.

    Where the names do not settle the order, it is that of the file.
    """
    keys = _dates(names)
    if keys is None and not history:
        return []
    if keys is None and len({re.sub(r"\d+", "0", name, count=1) for name in names}) == 1:
        keys = [_numbers(name) for name in names]  # alike but for one number, as `week 9` and `week 10`
    return sorted(range(len(names)), key=lambda position: keys[position] if keys else ())


def _dates(names: Sequence[str]) -> list[tuple[int, ...]] | None:
    """Empty if they are dates in an order that cannot be told, such as 03/04/2031."""
    if found := _all(_YEAR_FIRST, names):
        return [(*map(int, match.groups()), *_time(match)) for match in found]
    if not (found := _all(_YEAR_LAST, names)):
        return None
    day_first = found[0][2] == "." or any(int(match[1]) > 12 for match in found)
    if not day_first and not any(int(match[3]) > 12 for match in found):
        return []
    month, day = (3, 1) if day_first else (1, 3)
    return [(int(match[4]), int(match[month]), int(match[day]), *_time(match)) for match in found]


def _all(pattern: re.Pattern[str], names: Sequence[str]) -> list[re.Match[str]]:
    found = []
    for name in names:
        if (match := pattern.search(name)) is None:
            return []
        found.append(match)
    return found


def _time(date: re.Match[str]) -> tuple[int, ...]:
    rest = f"{date.string[: date.start()]} {date.string[date.end() :]}".casefold()
    numbers = _numbers(rest)
    if numbers and (half := re.search(r"([ap])\.?m\b", rest)):
        return numbers[0] % 12 + 12 * (half[1] == "p"), *numbers[1:]
    return numbers


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(int(digits) for digits in re.findall(r"\d{1,18}", text))
