"""Worked cases for the statistics."""

import attrs
import numpy as np
import pytest

from hedgerow import Request
from hedgerow_plugins.conformance.reference import reference_solution
from hedgerow_plugins.statistics.data import ScenarioData
from hedgerow_plugins.statistics.demand import Demand
from hedgerow_plugins.statistics.own_solution import ArcFlow, OwnFirstStage
from support import three_parallel_arcs

PROBLEM = three_parallel_arcs()


def alone():
    return [reference_solution(PROBLEM, Request.whole(PROBLEM, scenarios=[s], weights=[1])) for s in (0, 1)]


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [(Demand(), [[4], [8]]), (ArcFlow(), [[4, 0, 0], [0, 8, 0]]), (OwnFirstStage(), [[1, 0, 0], [0, 1, 0]])],
)
def test_statistics(statistic, expected):
    assert statistic.compute(PROBLEM, alone) == pytest.approx(np.array(expected))


def test_each_kind_of_data_weighs_the_same():
    second = attrs.evolve(PROBLEM.second_stage, cost=[[1e6], [3e6]])
    vectors = ScenarioData().compute(attrs.evolve(PROBLEM, second_stage=second), alone)
    assert vectors[:, :-1].var(axis=0).sum() == pytest.approx(vectors[:, -1].var())
