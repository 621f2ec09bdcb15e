"""The parts that the searches share."""

import math

import numpy as np
import pytest

from hedgerow import HandOver, Pool, Request, Solution, Task
from hedgerow_plugins.executors.inline import Inline
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.rounds import run_round
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import Backoff


def incumbent(cost, **changes):
    request = Request([0], [1.0], [1.0], [0.0], [1.0], **{"gap": 0.01, **changes})
    return Incumbent(request, Solution("feasible", [1.0], cost))


@pytest.mark.parametrize(
    ("cost", "bound", "status", "reported"),
    [
        (100, 98.9, "feasible", 98.9),
        (100, 99, "optimal", 99),
        (-100, -101, "optimal", -101),
        (100, 100 + 1e-5, "optimal", 100),
        (100, 100.01, "feasible", 100.01),
        (100, -math.inf, "feasible", None),
    ],
)
def test_only_rounding_is_taken_off_a_bound(cost, bound, status, reported):
    answer = incumbent(cost).answer(bound)
    assert (answer.status, answer.bound) == (status, reported)


def test_valid_inequalities_may_lift_a_bound_past_a_relaxed_point():
    assert incumbent(100, relaxed=True).answer(120).bound == 100


def test_a_negative_zero_is_the_same_design():
    known, solution = incumbent(5), Solution("infeasible")
    known.record(np.array([0.0, 1.0]), solution)
    assert known.known(np.array([-0.0, 1.0])) is solution


def test_dealt_nodes_count_in_the_bound_until_they_are_merged():
    tree = Tree([Node(bound, np.zeros(1), np.ones(1)) for bound in (1, 2, 3, 4, 5)], np.zeros((2, 2, 1)))
    first, second = tree.deal(2, 2)
    assert [[node.bound for node in share.open] for share in (first, second)] == [[1, 3], [2, 4]]
    for share, reached in ((first, 2.5), (second, 7)):
        down, _ = share.pop().split(0, 0, 0.5)
        share.observe(down, reached)
        share.close(reached)
    assert tree.bound(math.inf) == 1
    tree.merge([first, second], cutoff=4.5)
    assert ([node.bound for node in tree.open], tree.bound(math.inf)) == ([3, 4], 2.5)
    assert tree.gains[:, 0, 0].tolist() == [(1.5 + 5) / 0.5, 2]


def test_what_reduced_costs_fix_away_stays_in_the_bound():
    tree, box = Tree([], np.zeros((2, 2, 3))), Node(10, np.zeros(3), np.full(3, 2.0))
    lower, upper = tree.fix_by_reduced_cost(box, np.array([6.0, -5.0, 4.0]), 15, np.ones(3, dtype=bool))
    assert (lower.tolist(), upper.tolist()) == ([0, 2, 0], [0, 2, 2])
    assert tree.bound(16) == 15


def test_a_task_that_gives_up_lets_the_others_finish(small):
    finished = []

    def work(_, number):
        if number == 0:
            raise HandOver("it is told to")
        finished.append(number)

    pool = Pool(Inline().start(small, 1))
    with pytest.raises(HandOver, match="it is told to"):
        run_round(pool, [Task(None, work, (number,)) for number in range(3)])
    assert finished == [1, 2]


def test_a_shortcut_that_never_pays_is_tried_ever_more_seldom():
    backoff, tried = Backoff(), []
    for turn in range(30):
        if backoff.is_due():
            tried.append(turn)
            backoff.record(repaid=False)
    assert tried == [0, 1, 4, 11, 26]
