"""How closely the scenarios are looked at, and when. No other module chooses between means and scenarios."""

import enum
from collections.abc import Sequence
from typing import Self

import attrs

from hedgerow import Request, TwoStageProblem
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.mean_value import is_convex


class Depth(enum.Enum):
    """How closely one round looks at the scenarios."""

    MEANS = enum.auto()  # an LP per block, on its mean data; by Jensen's inequality its cut holds
    SCENARIOS = enum.auto()  # an LP per scenario
    RECOURSE = enum.auto()  # the same, with the recourse values
    EXACT = enum.auto()  # no cuts: a MIP per scenario, or on wide numbers an LP that is solved with care


@attrs.frozen
class Depths:
    """The depths for one request.

    Attributes:
        quick: the cheapest round that gives cuts.
        at_root, at_nodes: the rounds to go through there, in order.
        costing: gives a first stage's cost.
        confirming: on wide numbers, gives it again with care, where it matters; else None.
    """

    quick: Depth
    at_root: tuple[Depth, ...]
    at_nodes: tuple[Depth, ...]
    costing: Depth
    confirming: Depth | None

    @classmethod
    def of(
        cls, problem: TwoStageProblem, request: Request, bundles: Sequence[Bundle], well_scaled: bool
    ) -> Self:
        second = problem.second_stage
        full = Depth.RECOURSE if request.relaxed else Depth.SCENARIOS
        at_root: tuple[Depth, ...]
        at_nodes: tuple[Depth, ...]
        if not (is_convex(problem) and any(bundle.has_means for bundle in bundles)):
            at_root, at_nodes = (full,), (Depth.SCENARIOS,)
        elif request.effort >= 1:
            at_root, at_nodes = (Depth.MEANS, full), (Depth.MEANS, Depth.SCENARIOS)
        else:
            at_root = at_nodes = (Depth.MEANS,)
        if second.integer.any() and not request.relaxed:
            # Such relaxations are weak, so cuts at integer points close the tree in fewer rounds than those at nodes.
            return cls(at_nodes[0], at_root, (), Depth.EXACT, None)
        confirming = None if well_scaled or request.relaxed else Depth.EXACT
        return cls(at_nodes[0], at_root, at_nodes, Depth.RECOURSE, confirming)
