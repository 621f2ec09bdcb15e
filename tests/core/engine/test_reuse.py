"""A group is solved again only if the new costs could make another solution better."""

import itertools

import attrs
import numpy as np
import pytest

from hedgerow import Request, Solution, Status
from hedgerow.engine.reuse import SolvedGroups
from hedgerow_plugins.solvers.backends.highs import Highs
from support import solve, three_parallel_arcs


@pytest.mark.parametrize("seed", range(5))
def test_a_kept_solution_is_the_best_by_enumeration(seed):
    rng = np.random.default_rng(seed)
    designs, recourse = np.array(list(itertools.product((0.0, 1.0), repeat=3))), rng.random(8) * 3
    request, solved, kept = Request.whole(three_parallel_arcs(), cost=rng.random(3)), SolvedGroups(), 0
    totals = designs @ request.cost + recourse
    solved.add(request, Solution(Status.OPTIMAL, designs[totals.argmin()], totals.min(), totals.min()))
    for change in itertools.product((-2.0, 0.0, 2.0), repeat=3):
        changed = attrs.evolve(request, cost=request.cost + change)
        if answer := solved.answer(changed):
            kept, least = kept + 1, (designs @ changed.cost + recourse).min()
            assert (answer.objective, answer.bound) == pytest.approx((least, least))
    assert kept == 8  # each cost stays, or moves the one way
    assert solved.answer(attrs.evolve(request, lower=[1, 0, 0])) is None
    assert solved.answer(attrs.evolve(request, weights=[0.5, 0.5])) is None


def test_iterations_that_change_no_choice_ask_the_solver_nothing():
    asked = []

    class Counting(Highs):
        def solve(self, problem, request, workspace):
            asked.extend([request.scenarios] * (len(request.scenarios) == 1 and not request.fixed))
            return super().solve(problem, request, workspace)

    result = solve(three_parallel_arcs(), preset="paper", grouper="single", solver=Counting())
    assert len(asked) < 1.5 * result.iterations
    assert result.objective == pytest.approx(24.4)
