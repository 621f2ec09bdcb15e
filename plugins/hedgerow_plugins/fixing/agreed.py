import attrs
import numpy as np

from hedgerow import FixingRule, Iteration, State, TwoStageProblem, option
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class Agreed(FixingRule):
    """Fixes a variable once the groups have agreed on it for some iterations in a row.

    The lag depends on where they agree (after Watson and Woodruff, 2011). What no group wants can often be
    fixed sooner than what all do, or the other way round. `hedge.fix_after` is this rule with one lag for all.
    """

    name = "agreed"

    at_lower: int = option(3, "iterations of agreement on the lower bound (0: never fix there)", minimum=0)
    at_upper: int = option(3, "the same on the upper bound", minimum=0)
    between: int = option(3, "the same on any other value", minimum=0)
    continuous: bool = option(False, "fix continuous variables too")

    def fix(
        self, problem: TwoStageProblem, iteration: Iteration, fixed: Floats, state: State
    ) -> tuple[Floats, State]:
        first, mean = problem.first_stage, iteration.mean
        slack = iteration.tolerance * np.maximum(np.abs(mean), 1)
        ends = [mean <= first.lower + slack, mean >= first.upper - slack]
        lag = np.select(ends, [self.at_lower, self.at_upper], self.between)
        due = (lag > 0) & (iteration.steady >= lag) & (first.integer | self.continuous)
        return np.where(due & np.isnan(fixed), iteration.agreed_values(first), fixed), state
