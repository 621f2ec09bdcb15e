"""Time and work in a search.

*Work* is roughly the seconds that something takes, but counted from simplex iterations and array sizes. It is
the same on every run, so a search that steers by it can be repeated. Only a deadline goes by the clock.
"""

import math

_LEAST_SHARE = 0.1  # of the best way's work, for one that gains nothing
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


class Shares:
    """Shares work among ways to one end, by what each has lately gained for its work.

    Gains come in bursts, so they fade only as a way's work so far doubles, and no way is ever given up.
    """

    def __init__(self, count: int, least: float = _LEAST_SHARE) -> None:
        self._least = least
        self._records = [Record() for _ in range(count)]
        self._due = [0.0] * count

    @property
    def work(self) -> float:
        return sum(record.work for record in self._records)

    def next(self) -> int:
        """The way whose turn it is."""
        return max(range(len(self._due)), key=self._due.__getitem__)

    def record(self, way: int, work: float, gain: float) -> None:
        work = max(work, 1e-4)
        self._records[way].add(work, max(gain, 0.0))
        rates = [record.rate for record in self._records]
        weights = [self._least + rate / (max(rates) or 1.0) for rate in rates]
        self._due = [due + work * own / sum(weights) for due, own in zip(self._due, weights, strict=True)]
        self._due[way] -= work


class Record:
    """What an activity has gained lately, and for how much work."""

    def __init__(self) -> None:
        self.work = self.recent_work = self.recent_gain = 0.0

    @property
    def rate(self) -> float:
        return self.recent_gain / (self.recent_work or 1.0)

    def add(self, work: float, gain: float) -> None:
        kept = (self.work / (self.work + work)) ** 3
        self.work += work
        self.recent_work = kept * self.recent_work + work
        self.recent_gain = kept * self.recent_gain + (gain if math.isfinite(gain) else 0.0)
