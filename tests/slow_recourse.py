"""Knapsacks for recourse: small enough to enumerate, but a search for a MIP solver, with bounds on the way."""

import itertools

import numpy as np

from hedgerow import FirstStage, SecondStage, TwoStageProblem

JOBS, LIMITS = 14, 3
_PACKINGS = np.array(list(itertools.product((0, 1), repeat=JOBS)))


def packing(seed, count=4):
    """Each of two machines adds room. A job that does not fit is paid off, and machines are cheap beside that."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 1000, (count, LIMITS, JOBS))
    prices = sizes.mean(axis=1).round() + rng.integers(1, 500, (count, JOBS))
    room = sizes.sum(axis=2) // 4
    first = FirstStage("ab", rng.integers(100, 1500, 2), [0, 0], [1, 1], [True, True])
    second = SecondStage(
        -prices,
        np.zeros(JOBS),
        np.ones(JOBS),
        [True] * JOBS,
        [-np.outer(own // 2, [1, 1]) for own in room],
        list(sizes),
        np.full(LIMITS, -np.inf),
        room,
        prices.sum(axis=1, keepdims=True),
    )
    return TwoStageProblem(first, second, np.full(count, 1 / count))


def enumerated_optimum(problem, design=None):
    """By trying every packing, for every design or for the given one."""
    first = problem.first_stage
    ranges = (range(int(low), int(high) + 1) for low, high in zip(first.lower, first.upper, strict=True))
    return min(
        _cost(problem, np.array(each)) for each in ([design] if design else itertools.product(*ranges))
    )


def _cost(problem, design):
    total = problem.first_stage.cost @ design
    for position, probability in enumerate(problem.probabilities):
        own = problem.scenario(position)
        fits = (own.row_upper - own.technology @ design >= _PACKINGS @ own.recourse.T).all(axis=1)
        total += probability * (own.offset + (_PACKINGS[fits] @ own.cost).min())
    return float(total)
