"""A program in a HiGHS that spends its time on the tree."""

import math

import attrs
import numpy as np

from hedgerow import Deadline, Program
from hedgerow_plugins.solvers.backends.highs_model import HighsModel
from hedgerow_plugins.solvers.backends.model import Answer, Limits

# Of the time left, at most; a search of the roundings that is cut short is mostly wasted.
_ROUNDING_SHARE = 0.5
_OPTIONS = {
    # On a large relaxation, each of these sub-MIPs can hold the search at its root for many seconds.
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,  # strong branchings on a variable before its pseudocost is trusted; 8 by default
}


class TreeModel(HighsModel):
    """HiGHS with few heuristics. With no start, it first searches the relaxation's roundings (RENS; Berthold)."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._program = program
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def run(self, limits: Limits) -> Answer:
        if limits.report and limits.start is None and not limits.relaxed and self.integer.any():
            limits = attrs.evolve(limits, start=self._best_rounding(limits).values)
        return super().run(limits)

    def _best_rounding(self, limits: Limits) -> Answer:
        remaining = limits.deadline.remaining
        deadline = Deadline(_ROUNDING_SHARE * remaining if remaining < math.inf else None)
        relaxed = super().run(Limits(deadline, relaxed=True))
        if relaxed.values is None:
            return relaxed
        lp, integer, report = self._highs.getLp(), self.integer, limits.report
        lower = np.where(integer, np.floor(relaxed.values + 1e-6), lp.col_lower_)
        upper = np.where(integer, np.ceil(relaxed.values - 1e-6), lp.col_upper_)
        lower, upper = np.maximum(lower, lp.col_lower_), np.minimum(upper, lp.col_upper_)

        def found(answer: Answer) -> None:
            if report and answer.values is not None:  # a bound here would hold for the roundings alone
                report(attrs.evolve(answer, bound=None))

        roundings = HighsModel(attrs.evolve(self._program, cost=self.cost, lower=lower, upper=upper))
        return roundings.run(Limits(deadline, limits.gap, nodes=1, seed=limits.seed, report=found))
