import attrs
import numpy as np

from hedgerow import Iteration, Penalties, PenaltyUpdate, Proximal, State, TwoStageProblem, option
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class Multipliers(PenaltyUpdate):
    """Rockafellar and Wets's weights and proximal term, for any first stage.

    A group's weights grow by `rho * (its first stage - mean)`, and it pays `rho / 2 * (x - mean) ** 2`,
    which for a binary is linear. The weights average to 0, so without that term they give a bound.

    Each variable has its own `rho`, set after the first iteration (Watson and Woodruff, 2011). Under the rule
    `cost` it is the variable's cost. Under `spread` that is divided by the groups' mean distance from their mean,
    if it is above 1. `sep` is the same, but an integer's cost is divided by 1 + the range of its values.
    """

    name = "multipliers"

    rho: float = option(0.5, "factor on the cost-scaled rho", minimum=0)
    bound_every: int = option(3, "iterations between Lagrangian bounds (0: none)", minimum=0)
    rule: str = option(
        "spread",
        "each variable's rho: by `cost`, by cost over `spread`, or by `sep`",
        choices=("spread", "cost", "sep"),
    )

    def update(self, problem: TwoStageProblem, iteration: Iteration, state: State) -> Penalties:
        first, grouping, mean = problem.first_stage, iteration.grouping, iteration.mean
        rho = state["rho"] if "rho" in state else self._first_rho(problem, iteration)
        # Kept by scenario, the weights still average to 0 when the groups change.
        by_scenario = state.get("weights", 0.0) + grouping.to_scenarios(rho * (iteration.first_stages - mean))
        weights = grouping.to_groups(by_scenario)
        costs = first.cost + weights - grouping.weights @ weights
        wants_bound = self.bound_every and iteration.number % self.bound_every == 0
        return Penalties(
            costs + first.binary * rho * (0.5 - mean),
            None if first.binary.all() else Proximal(mean, rho * ~first.binary),
            costs if wants_bound else None,
            {"rho": rho, "weights": by_scenario},
        )

    def _first_rho(self, problem: TwoStageProblem, iteration: Iteration) -> Floats:
        """A variable that costs nothing takes the typical cost, or it would never be steered."""
        sizes = np.abs(problem.first_stage.cost)
        typical = (
            np.median(sizes[sizes > 0]) if sizes.any() else np.abs(problem.second_stage.cost).mean() or 1.0
        )
        rho = self.rho * np.where(sizes > 0, sizes, typical)
        if self.rule == "cost":
            return rho
        spread = iteration.grouping.weights @ np.abs(iteration.first_stages - iteration.mean)
        if self.rule == "sep":
            spread = np.where(problem.first_stage.integer, np.ptp(iteration.first_stages, axis=0) + 1, spread)
        return np.asarray(rho / np.maximum(spread, 1))
