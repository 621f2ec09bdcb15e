"""How the two sides of a race are doing. It goes by their bounds, since they share their designs."""

import bisect
import math

_FAIR_SECONDS = 3.0  # that a side has before it is judged
_FAR_BEHIND = 4.0  # times the other side's gap
_GAINING = 0.15  # share of its gap that a side has closed in the last half of its time
_HORIZON = 4.0  # times that half, within which a side that is far behind must catch up at its present pace


class Pace:
    """One side's progress since it began. Times are the run's seconds, and `cost` is the best design's."""

    def __init__(self, began: float) -> None:
        self.began = self.last_design = began
        self._times, self._figures = [began], [(math.inf, -math.inf)]

    @property
    def bound(self) -> float:
        return self._figures[-1][1]

    def record(self, now: float, cost: float, bound: float | None) -> None:
        figures = cost, self.bound if bound is None else max(self.bound, bound)
        if figures != self._figures[-1]:
            self._times.append(now)
            self._figures.append(figures)

    def is_gaining(self, now: float) -> bool:
        """Whether the gap by its own bound has shrunk by much of late. A first gap counts as that."""
        (cost, bound), (earlier_cost, earlier_bound) = self._figures[-1], self._halfway(now)
        return cost - bound < (1 - _GAINING) * (earlier_cost - earlier_bound)

    def is_left_behind(self, other: "Pace", now: float, cost: float) -> bool:
        """Whether its bound is far behind the other's, and rises too slowly to catch up."""
        if now - self.began < _FAIR_SECONDS or cost - self.bound < _FAR_BEHIND * (cost - other.bound):
            return False
        has_pace = math.isfinite(self._halfway(now)[1]) and math.isfinite(cost)
        return has_pace and self.bound + _HORIZON * (self.bound - self._halfway(now)[1]) < other.bound

    def has_found_of_late(self, now: float) -> bool:
        return self.last_design > (self.began + now) / 2

    def _halfway(self, now: float) -> tuple[float, float]:
        return self._figures[bisect.bisect_right(self._times, (self.began + now) / 2) - 1]
