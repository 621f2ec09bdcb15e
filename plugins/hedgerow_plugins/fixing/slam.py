import math

import attrs
import numpy as np

from hedgerow import FixingRule, Iteration, State, TwoStageProblem, option
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class Slam(FixingRule):
    """Forces agreement by fixing disputed integers, the cheapest first, at the largest value of any group.

    This is slamming (after Watson and Woodruff, 2011). The largest value is safe where more of a variable never
    makes a scenario infeasible. Variables without a cost come last, since they mostly follow from the others.
    If the engine takes a slam back because it left a group without a solution, its variables wait until the
    others have had their turn, and later slams are half as large.
    """

    name = "slam"

    after: int = option(5, "the first iteration after which it slams", minimum=1)
    every: int = option(2, "iterations between slams", minimum=1)
    share: float = option(
        0.1, "share of the disputed integers in one slam; at least one", minimum=0, maximum=1
    )
    to: str = option(
        "max",
        "the groups' `max` or `min`, or the integer `nearest` their mean",
        choices=("max", "min", "nearest"),
    )

    def fix(
        self, problem: TwoStageProblem, iteration: Iteration, fixed: Floats, state: State
    ) -> tuple[Floats, State]:
        first, free = problem.first_stage, np.isnan(fixed)
        disputed = np.flatnonzero(first.integer & free & ~iteration.consensus)
        is_due = iteration.number >= self.after and (iteration.number - self.after) % self.every == 0
        if not is_due or not len(disputed):
            return fixed, state
        tries = np.array(state.get("tries", np.zeros(len(fixed))))
        taken_back = "last" in state and free[state["last"]].any()
        share = float(state.get("share", self.share)) / (2 if taken_back else 1)
        targets = np.clip(self._targets(iteration), np.ceil(first.lower), np.floor(first.upper))
        price = np.abs(first.cost * (targets - iteration.mean))
        order = np.lexsort([key[disputed] for key in (price, first.cost == 0, tries)])
        chosen = disputed[order[: max(math.ceil(share * len(disputed)), 1)]]
        fixed = fixed.copy()
        fixed[chosen] = targets[chosen]
        tries[chosen] += 1
        return fixed, {"tries": tries, "last": chosen, "share": np.array(share)}

    def _targets(self, iteration: Iteration) -> Floats:
        """Relaxed groups give fractions, which are rounded in the slam's direction."""
        if self.to == "max":
            return np.asarray(np.ceil(iteration.first_stages.max(axis=0) - iteration.tolerance))
        if self.to == "min":
            return np.asarray(np.floor(iteration.first_stages.min(axis=0) + iteration.tolerance))
        return iteration.mean.round()
