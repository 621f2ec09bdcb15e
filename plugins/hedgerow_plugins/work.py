"""Time and work in a search.

*Work* is roughly the seconds that something takes, but counted from simplex iterations and array sizes. It is
the same on every run, so a search that steers by it can be repeated. Only a deadline goes by the clock.
"""

_LONGEST_PAUSE = 63  # at one try in so many turns, tries that fail cost next to nothing


class TimeLimitReached(Exception):
    """A request's deadline passed in the middle of a step. The search answers with what it has."""


class Backoff:
    """Exponential backoff for a shortcut: each try that does not repay its work doubles the pause to the next."""

    def __init__(self) -> None:
        self._pause = self._wait = 0

    def is_due(self) -> bool:
        """Count one turn, and say whether to try the shortcut in it."""
        self._wait -= 1
        return self._wait <= 0

    def record(self, repaid: bool) -> None:
        self._wait = self._pause = 0 if repaid else min(2 * self._pause + 1, _LONGEST_PAUSE)
