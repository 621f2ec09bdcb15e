"""Lists in a sentence."""

from collections.abc import Sequence


def joined(phrases: Sequence[str]) -> str:
    """List the phrases as a sentence does: `a, b and c`."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def in_conflict(rows: list[str], most: int = 12) -> str:
    listed = ", ".join(f"'{row}'" for row in rows[:most])
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"within the variables' bounds, no values meet {listed}{more}" + (" together" if rows[1:] else "")
