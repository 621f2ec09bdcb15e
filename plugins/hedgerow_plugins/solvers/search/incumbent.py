"""The incumbent of a search, and what a bound proves about it. The gap test itself is the request's."""

import math

import attrs
import numpy as np

from hedgerow import Request, Solution, Status
from hedgerow_plugins.arrays import Floats

LP_TOLERANCE = 1e-7  # the relative precision of an LP's objective; no inner loop aims at less
_ROUNDING = 1e-6  # share of a cost's terms by which a bound may pass it and not contradict it


def cost_of(solution: Solution | None) -> float:
    """A solution's objective; infinite if it has none."""
    return math.inf if solution is None or solution.objective is None else solution.objective


def key_of(design: Floats) -> bytes:
    """A design as the key of a cache. Adding 0 turns a negative zero, which has other bytes, into 0."""
    return (design + 0.0).tobytes()


@attrs.define(eq=False)
class Incumbent:
    """The best design that a search has for one request.

    Attributes:
        costed: by `key_of`, the designs that need not be costed again. Those with no objective are
            infeasible, or have a bound that shows them to be too dear.
        noise: the absolute error of the search's bounds. It matters where the optimum is near 0.
    """

    request: Request
    best: Solution | None = None
    costed: dict[bytes, Solution] = attrs.field(factory=dict)
    noise: float = 0.0

    @property
    def cost(self) -> float:
        return cost_of(self.best)

    @property
    def design(self) -> Floats | None:
        return self.best.first_stage if self.best else None

    @property
    def cutoff(self) -> float:
        """The bound from which a node cannot keep the gap from being proved."""
        return min(self.request.cutoff(self.cost), self.cost - self.noise)

    def known(self, design: Floats) -> Solution | None:
        return self.costed.get(key_of(design))

    def record(self, design: Floats, solution: Solution) -> None:
        self.costed[key_of(design)] = solution

    def offer(self, solution: Solution | None) -> bool:
        """Keep a solution if it is the cheapest so far, and say whether it is."""
        better = cost_of(solution) < self.cost
        if better:
            self.best = solution
        return better

    def is_within(self, gap: float, bound: float) -> bool:
        """Whether a bound reaches the cutoff of another relative gap than the request's."""
        return bound >= attrs.evolve(self.request, gap=gap).cutoff(self.cost)

    def contradicts(self, bound: float) -> bool:
        """Whether a bound on the whole request is above the best design's cost by more than rounding."""
        if self.request.relaxed:  # valid inequalities may cut off a fractional point
            return False
        costs = self.best.scenario_costs if self.best else None
        size = abs(self.cost) + (0.0 if costs is None else float(self.request.weights @ np.abs(costs)))
        return bound > self.cost + _ROUNDING * size + self.noise + 1e-12

    def answer(self, bound: float) -> Solution:
        """The solution to report. A bound that contradicts the design is left as it is, for the engine to see."""
        if self.best is None or self.best.objective is None:
            status = Status.INFEASIBLE if bound == math.inf else Status.NO_SOLUTION
            return Solution(status, bound=bound if math.isfinite(bound) else None)
        if self.contradicts(bound):
            return attrs.evolve(self.best, status=Status.FEASIBLE, bound=bound)
        proved = self.request.is_proved(self.cost, bound + self.noise)
        status = Status.OPTIMAL if proved else Status.FEASIBLE
        bound = min(bound, self.cost)
        return attrs.evolve(self.best, status=status, bound=bound if bound > -math.inf else None)
