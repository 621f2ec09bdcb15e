"""Tiny problems with the numbers that defeat solvers, and the judge of what hedgerow says of them."""

import functools
import math
import shutil
import tempfile
import warnings
from unittest import mock

import attrs
import numpy as np

import hedgerow
from exact import exact_optimum
from hedgerow import FirstStage, Rows, SecondStage, Status, TwoStageProblem
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem
from slow_recourse import enumerated_optimum, packing

INF = np.inf
# How a problem is solved: as it is, from a start, with a variable fixed, or resumed from a coarse run.
WAYS = ("plain", "start", "fix", "resumed")
STRATEGIES = {
    "default": {},
    "extensive": {"preset": "extensive"},
    "paper": {"preset": "paper", "config": {"stopping": {"iterations": {"limit": 2}}}},
    "cuts": {"solver": "cuts"},
    "shards": {"solver": "shards"},
    "aggregate": {"solver": "aggregate"},
    "dual": {"solver": "dual"},
    "lagrangian": {"solver": "lagrangian"},
    "cplex": {"preset": "extensive", "solver": "cplex"},
    **{
        f"pyomo-{name}": {"preset": "extensive", "solver": {"name": "pyomo", "solver": name}}
        for name, program in (("highs", "sh"), ("cbc", "cbc"), ("glpk", "glpsol"))
        if shutil.which(program)
    },
}


def _big(rng):
    return 10.0 ** rng.integers(4, 10)


def _probabilities(rng, count):
    """In a third of the problems, one is 0."""
    weights = rng.multinomial(20 - count, np.ones(count) / count) + 1.0
    if count > 1 and rng.random() < 1 / 3:
        weights[0], weights[-1] = 0, weights[0] + weights[-1]
    return rng.permutation(weights / 20)


def _problem(rng, first, cost, technology, recourse, row_lower, row_upper, upper=INF, integer=False):
    width = np.shape(cost)[-1]
    second = SecondStage(
        cost,
        np.zeros(width),
        np.broadcast_to(upper, width),
        np.broadcast_to(integer, width),
        np.array(technology),
        np.array(recourse),
        row_lower,
        row_upper,
    )
    return TwoStageProblem(
        first, second, _probabilities(rng, max(map(len, (second.cost, second.row_lower, second.row_upper))))
    )


def _binaries(costs):
    return FirstStage(
        range(len(costs)), costs, np.zeros(len(costs)), np.ones(len(costs)), [True] * len(costs)
    )


def stock(rng):
    """Stock from two sources, and a steep price for a shortage."""
    first = FirstStage(
        "ab", rng.integers(1, 9, 2), [0, 0], rng.choice([3, 4.5, 6], 2), [True, rng.random() < 0.6]
    )
    demands = rng.integers(1, 100, (3, 1)) / 10
    return _problem(
        rng,
        first,
        [_big(rng), rng.integers(3, 20)],
        [rng.integers(1, 3, 2)],
        [[1, 1]],
        demands,
        [INF],
        [INF, 1],
    )


def depots(rng):
    """`flow <= M * open`, or `flow + M * shut <= M`, sometimes with whole flows or a steep shortage price."""
    count, big, shut = 3, _big(rng), rng.random() < 0.3
    whole, exact = rng.random() < 0.15, rng.random() < 0.5
    demands = rng.integers(1, 4, (2, 1)) if whole else rng.integers(1, 90, (3, 1)) / 10
    technology = np.vstack([np.zeros(count), (big if shut else -big) * np.eye(count)])
    recourse = np.vstack([np.ones(count + 1), np.eye(count, count + 1)])
    lower = np.hstack([demands, np.full((len(demands), count), -INF)])
    upper = np.hstack([demands if exact else demands + INF, np.full((len(demands), count), big * shut)])
    costs = [*rng.integers(0, 9, count), rng.choice([40, _big(rng)])]
    limits = [3, 3, 3, INF] if whole else [*rng.choice([4, INF], count), rng.choice([0, INF])]
    first = _binaries(rng.integers(5, 120, count) * (-1 if shut else 1))
    return _problem(rng, first, costs, technology, recourse, lower, upper, limits, [whole] * count + [False])


def plants(rng):
    """`capacity <= M * open` in the first stage."""
    big = _big(rng)
    rows = Rows(np.hstack([-big * np.eye(2), np.eye(2)]), [-INF] * 2, [0, 0])
    costs = [*rng.integers(10, 150, 2), *rng.integers(0, 5, 2)]
    first = FirstStage(
        "abcd", costs, [0] * 4, [1, 1, *rng.choice([5, 1000, INF], 2)], [True, True, False, False], rows
    )
    demands = rng.integers(1, 90, (3, 1)) / 10
    return _problem(
        rng, first, [rng.choice([20, 50, _big(rng)])], [[0, 0, 1, rng.integers(1, 3)]], [[1]], demands, [INF]
    )


def cycles(rng):
    """Flow on a triangle, both ways. It may circle, so no bound shrinks the Ms."""
    ends = [(0, 1), (1, 2), (0, 2), (2, 1)]
    balance = np.array([[(head == node) - (tail == node) for tail, head in ends] for node in (1, 2)])
    demands = rng.integers(0, 60, (2, 2)) / 10
    technology = np.vstack([np.zeros((2, 4)), -_big(rng) * np.eye(4)])
    sides = (np.hstack([demands, np.full((2, 4), side)]) for side in (-INF, 0))
    return _problem(
        rng,
        _binaries(rng.integers(1, 60, 4)),
        rng.integers(0, 4, 4),
        technology,
        np.vstack([balance, np.eye(4)]),
        *sides,
    )


def general(rng):
    """Any signs and senses, and fractional bounds on the integers. Some are infeasible or unbounded."""
    first = FirstStage(
        "ab", rng.integers(-5, 9, 2), rng.choice([0, -1.5], 2), rng.choice([1, 2.5], 2), [True] * 2
    )
    middle = rng.integers(-8, 9, (3, 2))
    lower, upper = middle - rng.choice([0, 3, INF], 2), middle + rng.choice([0, 2, INF], 2)
    costs = rng.integers(-2, 9, (rng.choice([1, 3]), 4)) * np.array([1, 1, 1, rng.choice([1, _big(rng)])])
    return _problem(
        rng,
        first,
        costs,
        rng.integers(-3, 4, (2, 2)),
        rng.integers(-3, 4, (2, 4)),
        lower,
        upper,
        rng.choice([4, INF], 4),
    )


def network(rng):
    """Demands up to eight orders apart, unlimited arcs and steep prices for unmet demand."""
    ends = [(0, 1), (1, 2), (0, 2), (2, 1)]
    scale, toll = np.array([rng.choice([1, _big(rng) / 10]), 1]), rng.integers(0, 2)
    arcs = [
        Arc(
            *pair,
            fixed_cost=rng.integers(1, 90),
            unit_cost=toll * rng.integers(0, 4),
            capacity=rng.choice([4 * scale[0], INF, INF]),
        )
        for pair in ends
    ]
    goods = [Commodity(0, end, unmet_cost=rng.choice([None, None, _big(rng)])) for end in (1, 2)]
    made = Network(arcs, goods, rng.integers(0, 7, (2, 2)) * scale, _probabilities(rng, 2))
    return network_problem(made, rng.choice(["auto", "origin", "commodity"]))


def _in_other_units(rng, problem):
    """Each row, each continuous recourse variable and the money get a unit of their own."""
    first, second = problem.first_stage, problem.second_stage
    rows = 10.0 ** rng.integers(-5, 6, second.row_lower.shape[1])
    columns = np.where(second.integer, 1, 10.0 ** rng.integers(-5, 6, len(second.integer)))
    money = 10.0 ** rng.integers(-6, 7)
    second = attrs.evolve(
        second,
        cost=second.cost * columns * money,
        lower=second.lower / columns,
        upper=second.upper / columns,
        technology=second.technology[0] * rows[:, None],
        recourse=second.recourse[0] * rows[:, None] * columns,
        row_lower=second.row_lower * rows,
        row_upper=second.row_upper * rows,
    )
    return attrs.evolve(
        problem, first_stage=attrs.evolve(first, cost=first.cost * money), second_stage=second
    )


FAMILIES = (stock, depots, plants, cycles, general, network)


@functools.cache
def hard_problem(seed):
    """A problem, its exact optimum, and the size of that before any constant took it to 0."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    problem = family(rng)
    if family is not network and rng.random() < 0.3:
        problem = _in_other_units(rng, problem)
    optimum = exact_optimum(problem)
    size = abs(optimum) if math.isfinite(optimum) else 0.0
    if family is not network and size and rng.random() < 0.15:
        problem = attrs.evolve(problem, offset=-optimum)
        optimum = exact_optimum(problem)
    if family is not network and rng.random() < 0.15:
        first, second = problem.first_stage, problem.second_stage
        negated = attrs.evolve(first, cost=-first.cost), attrs.evolve(second, cost=-second.cost)
        problem = TwoStageProblem(*negated, problem.probabilities, maximize=True, offset=-problem.offset)
        optimum = -optimum
    return problem, optimum, size


@functools.cache
def _problem_of(seed, slow):
    return packing(seed) if slow else hard_problem(seed)[0]


@functools.cache
def _exact_cost(seed, slow, design):
    return (enumerated_optimum if slow else exact_optimum)(_problem_of(seed, slow), design)


def _some_design(problem, seed):
    """Within the bounds. It may break a row or fail a scenario."""
    first, rng = problem.first_stage, np.random.default_rng([seed, 1])
    lower = np.where(first.integer, np.ceil(first.lower), first.lower)
    upper = np.where(first.integer, np.floor(first.upper), first.upper)
    values = np.clip(rng.integers(0, 2, len(lower)) * rng.integers(1, 6, len(lower)), lower, upper)
    return dict(zip(first.names, values.tolist(), strict=True))


@functools.cache
def _task(seed, way, slow):
    """The further arguments of a solve, the exact optimum under them, and its size."""
    problem = _problem_of(seed, slow)
    first = problem.first_stage
    design = dict.fromkeys(first.names, 0.0) if slow else _some_design(problem, seed)
    optimum, size = (enumerated_optimum(problem), 0.0) if slow else hard_problem(seed)[1:]
    arguments = {"start": design} if way in ("start", "resumed") else {}
    if way == "fix":
        name = first.names[seed // len(FAMILIES) % len(design)]
        held = np.array(first.names) == name
        bounds = {end: np.where(held, design[name], getattr(first, end)) for end in ("lower", "upper")}
        fixed = attrs.evolve(problem, first_stage=attrs.evolve(first, **bounds))
        arguments, optimum = (
            {"fix": {name: design[name]}},
            (enumerated_optimum if slow else exact_optimum)(fixed),
        )
    return arguments, optimum, max(size, abs(optimum) if math.isfinite(optimum) else 0.0)


def _solved(problem, way, arguments):
    """Searches report every bound, as they would on a problem that takes them seconds."""
    arguments = {"time_limit": 20, "executor": "inline", **arguments}
    with (
        warnings.catch_warnings(action="ignore", category=hedgerow.HedgerowWarning),
        mock.patch("hedgerow_plugins.solvers.backends.model.BOUND_PAUSE", -1.0),
        tempfile.TemporaryDirectory() as folder,
    ):
        if way == "resumed":
            hedgerow.solve(problem, gap=0.9, checkpoint=folder, **arguments)
            arguments |= {"start": None, "checkpoint": folder}
        return hedgerow.solve(problem, gap=0, **arguments)


def judge(seed, strategy, way="plain", slow=False):
    """`solved`, `declined` with the reason, or `wrong` with the fault. With `slow`, the recourse is knapsacks."""
    problem = _problem_of(seed, slow)
    arguments, optimum, size = _task(seed, way, slow)
    try:
        result = _solved(problem, way, STRATEGIES[strategy] | arguments)
    except hedgerow.HedgerowError as error:
        return "wrong", f"it raised: {error}"
    sign = -1 if problem.maximize else 1
    optimum, said = sign * optimum, f"{result!r} for {optimum:.12g}; {result.message}"
    prices = np.abs(problem.first_stage.cost)
    tolerance = 2e-6 * size + 1e-9 * prices[prices > 0].min(initial=1)
    truth = {INF: Status.INFEASIBLE, -INF: Status.UNBOUNDED}.get(optimum)
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return ("solved" if result.status == truth else "wrong"), said
    bounds = [
        sign * bound
        for bound in (result.bound, *(step.bound for step in result.history))
        if bound is not None
    ]
    if max(bounds, default=-INF) > optimum + tolerance:
        return "wrong", f"a bound is too high: {said}"
    if result.objective is not None:
        cost, objective = (
            sign * _exact_cost(seed, slow, tuple(result.first_stage.values())),
            sign * result.objective,
        )
        leeway = tolerance + 2e-6 * abs(objective)
        # A continuous design is costed at the best within its last digits, which only bounds its own cost.
        if not cost - leeway <= objective <= (cost + leeway if problem.first_stage.integer.all() else INF):
            return "wrong", f"the design costs {cost:.12g}: {said}"
        if result.status == Status.OPTIMAL and objective > optimum + tolerance:
            return "wrong", f"it is not optimal: {said}"
    # The paper's method is a heuristic, which proves nothing.
    solved = result.status == Status.OPTIMAL or (strategy == "paper" and result.objective is not None)
    if not solved and not result.message and result.stop_reason != "time_limit":
        return "wrong", f"it gives no reason: {said}"
    return ("solved" if solved else "declined"), said
