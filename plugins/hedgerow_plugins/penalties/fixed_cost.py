import attrs
import numpy as np

from hedgerow import InputError, Iteration, Penalties, PenaltyUpdate, State, TwoStageProblem, option

_MOST_DRIFT = 1e6  # keeps costs within what solvers handle, however long the run


@attrs.frozen
class FixedCost(PenaltyUpdate):
    """Makes a binary variable dearer where few groups choose it, and cheaper where most do.

    The cost is multiplied by `beta` where the mean is below `low` and divided by it where the mean is above
    `high` (Crainic, Hewitt and Rei, 2012). A negative cost moves the same way; a cost of 0 stays.
    """

    name = "fixed-cost"

    beta: float = option(1.1, "factor per iteration", minimum=1)
    low: float = option(0.2, "mean below which a variable gets dearer", minimum=0, maximum=1)
    high: float = option(0.8, "mean above which a variable gets cheaper", minimum=0, maximum=1)

    def __attrs_post_init__(self) -> None:
        if self.low > self.high:
            raise InputError(f"low is {self.low:g}, above high of {self.high:g}")

    def update(self, problem: TwoStageProblem, iteration: Iteration, state: State) -> Penalties:
        first, mean = problem.first_stage, iteration.mean
        direction = ((mean < self.low).astype(int) - (mean > self.high)) * np.sign(first.cost) * first.binary
        factors = np.clip(state.get("factors", 1.0) * self.beta**direction, 1 / _MOST_DRIFT, _MOST_DRIFT)
        return Penalties(
            np.tile(first.cost * factors, (len(iteration.first_stages), 1)), state={"factors": factors}
        )
