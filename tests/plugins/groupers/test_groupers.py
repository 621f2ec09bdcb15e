import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import hedgerow
from hedgerow import Grouping, Iteration, TwoStageProblem
from hedgerow.testing import scenario_sets
from hedgerow_plugins.groupers.at_random import Random
from hedgerow_plugins.groupers.bisection import Bisect
from hedgerow_plugins.groupers.critical import Critical
from hedgerow_plugins.groupers.dissimilar import Dissimilar
from hedgerow_plugins.groupers.kmeans import assign
from hedgerow_plugins.groupers.regroup import Regroup
from hedgerow_plugins.groupers.similar import Cover, DgPartition, DgRepeat, Similar
from hedgerow_plugins.groupers.single import Single
from hedgerow_plugins.groupers.stratified import Stratified
from hedgerow_plugins.statistics.recourse_cost import RecourseCost
from random_models import commitment, optimum

ALL = [
    Single(),
    Random(),
    Similar(),
    Similar(seeding="previous"),
    DgPartition(),
    DgRepeat(),
    Dissimilar(),
    Cover(),
    Bisect(),
    Regroup(),
]
# Three clusters on a line, with their middle members at positions 1, 4 and 7.
LINE = [0, 1, 2, 100, 101, 102, 300, 301, 302]


def groups_of(grouper, values, seed=0):
    vectors = np.array(values, dtype=float).reshape(len(values), -1)
    return sorted(
        grouper.group(vectors, np.ones(len(values)) / len(values), np.random.default_rng(seed)).groups
    )


@pytest.mark.parametrize("grouper", ALL, ids=repr)
@settings(max_examples=40)
@given(scenario_sets(), st.integers(0, 99))
def test_properties(grouper, scenarios, seed):
    vectors, probabilities = scenarios
    count, grouping = len(vectors), grouper.group(vectors, probabilities, np.random.default_rng(seed))
    groups, memberships = grouping.groups, grouping.memberships
    recovered = np.zeros(count)
    for group, weight, conditional in zip(groups, grouping.weights, grouping.conditionals, strict=True):
        assert conditional.sum() == pytest.approx(1)
        recovered[list(group)] += weight * conditional
    assert recovered == pytest.approx(probabilities)
    assert grouping.weights.sum() == pytest.approx(1)
    if grouper.name == "cover":
        assert (memberships == min(2, len(groups))).all()
    elif grouper.name == "dg-repeat":
        assert np.flatnonzero(memberships == 2).tolist() == list(groups[-1])
        assert memberships.sum() == count + len(groups) - 1
    else:
        assert (memberships == 1).all()
    clusters = groups[:-1] if grouper.name.startswith("dg-") else groups
    if grouper.name in ("random", "similar", "dissimilar", "dg-repeat", "cover"):
        assert math.ceil(count / 4) <= len(clusters) <= max(count // 2, 1)
    if grouper.name not in ("cover", "bisect", "regroup"):
        assert all(len(cluster) <= 8 for cluster in clusters)
    if count >= 16:
        assert max(map(len, groups)) <= count / 2


def test_similar_keeps_the_count_with_the_largest_drop_in_error():
    assert groups_of(Similar(), LINE) == [(0, 1, 2), (3, 4, 5), (6, 7, 8)]


def test_the_error_is_not_squared():
    vectors = np.array([[0.0]] * 4 + [[20.0]] * 4 + [[1000.0], [1060.0]])
    clusters = Similar().cluster(vectors, 2, np.random.default_rng(0), lambda each: 0)
    assert clusters.own.sum() == pytest.approx(8 * 10 + 2 * 30)


def test_the_scenarios_nearest_the_centres_form_the_dissimilarity_group():
    assert groups_of(DgPartition(), LINE) == [(0, 2), (1, 4, 7), (3, 5), (6, 8)]
    assert groups_of(DgRepeat(), LINE) == [(0, 1, 2), (1, 4, 7), (3, 4, 5), (6, 7, 8)]


def test_the_cover_adds_each_scenario_to_its_second_nearest_cluster():
    assert groups_of(Cover(max_size=9), LINE) == [(0, 1, 2, 3, 4, 5), tuple(range(9)), (6, 7, 8)]


def test_a_scenario_in_two_groups_gives_each_half_of_its_probability():
    grouping = Grouping([[0, 1], [1, 2]], [0.5, 0.4, 0.1])
    assert grouping.weights == pytest.approx([0.7, 0.3])
    assert grouping.conditionals[1] == pytest.approx([2 / 3, 1 / 3])


def test_dissimilar_keeps_members_far_from_their_mean():
    from hedgerow_plugins.groupers.dissimilar import spread

    vectors = np.random.default_rng(0).normal(size=(24, 6))
    far = Dissimilar().cluster(vectors, 6, np.random.default_rng(0), spread, farthest=True)
    near = Dissimilar().cluster(vectors, 6, np.random.default_rng(0), spread)
    assert spread(far) > spread(near)


def test_a_full_cluster_turns_away_the_point_that_loses_least():
    assert assign(np.array([[0.0, 9], [0, 1], [0, 5]]), 2).tolist() == [0, 1, 0]


def test_the_size_limit_overrides_a_range_that_cannot_be_met():
    assert max(map(len, groups_of(Similar(max_groups=1, max_size=2), LINE))) == 2


def test_random_draws_its_number_of_groups():
    assert {len(groups_of(Random(), range(16), seed)) for seed in range(60)} == {4, 5, 6, 7, 8}


def test_many_scenarios_try_a_spread_of_counts():
    assert Similar().tried_counts(16) == [4, 5, 6, 7, 8]
    assert Similar().tried_counts(1000) == [250, 333, 417, 500]


def test_regroup_mixes_the_groups_that_keep_disagreeing():
    grouping, vectors = Grouping([[0, 1], [2, 3]], [0.25] * 4), np.zeros((4, 1))
    same, memory = Regroup().regroup(vectors, Iteration(1, grouping, [[1, 0], [0, 1]]), {})
    mixed, _ = Regroup().regroup(vectors, Iteration(2, grouping, [[1, 0], [0, 1]]), memory)
    assert same.groups == grouping.groups
    assert all(first < 2 <= second for first, second in mixed.groups)


@pytest.mark.parametrize("count", [1, 7, 64, 100, 203, 500])
def test_stratified_groups_and_their_neighbours_are_like_the_whole(count):
    rng = np.random.default_rng(count)
    values = rng.permutation(count).astype(float)
    groups = Stratified(size=8).group(values[:, None], np.full(count, 1 / count), rng).groups
    assert max(map(len, groups)) <= 8
    assert np.ptp(list(map(len, groups))) <= 1
    for own in (groups, [a + b for a, b in zip(groups[::2], groups[1::2], strict=False)] or groups):
        by_chance = values.std() / np.sqrt(count / len(own))  # how far the means of random groups would stray
        assert np.std([values[list(group)].mean() for group in own]) <= 0.55 * by_chance


def test_the_costliest_scenarios_are_in_every_group_with_their_own_weight():
    problem = commitment(0, 14)
    vectors = RecourseCost().compute(problem, list)
    plan = hedgerow.solve(relaxed_mean(problem), gap=0, executor="inline").first_stage
    free = attrs.evolve(problem.first_stage, integer=[False] * 12, cost=[0] * 12)
    alone = [TwoStageProblem(free, problem.second_stage.picked(np.array([s])), [1]) for s in range(14)]
    assert vectors[:, 0] == pytest.approx([optimum(one, list(plan.values())) for one in alone])
    grouping = Critical(count=2, groups=3).group(vectors, np.full(14, 1 / 14), np.random.default_rng(0))
    hardest = set(np.argsort(vectors[:, 0])[-2:])
    assert set.intersection(*map(set, grouping.groups)) == hardest
    for group, weights in zip(grouping.groups, grouping.conditionals, strict=True):
        assert weights[np.isin(group, list(hardest))] == pytest.approx([1 / 14] * 2)


def relaxed_mean(problem):
    first = attrs.evolve(problem.first_stage, integer=[False] * 12)
    return TwoStageProblem(first, problem.second_stage.mean(np.arange(14), problem.probabilities), [1])
