"""Seeded two-stage models of middling size, and their optimum from an extensive form that is built here."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from hedgerow import FirstStage, Rows, SecondStage, TwoStageProblem

INF = np.inf


def probabilities(rng, count):
    """Unequal, and one is 0."""
    weights = rng.integers(1, 5, count) * (np.arange(count) != 1)
    return weights / weights.sum()


def production(seed, count, varying="sides", complete=True, whole=False):
    """Capacities with no upper limit; products share them, and a shortage may be bought at a price."""
    rng, plants, goods = np.random.default_rng(seed), 4, 3
    first = FirstStage("abcd", rng.uniform(1, 3, 4), [0] * 4, [INF] * 4, [whole, False, whole, False])
    uses = np.kron(np.eye(plants), np.ones(goods)) * rng.uniform(0.5, 2, plants * goods)
    recourse = np.block([[uses, np.zeros((plants, goods))], [np.tile(np.eye(goods), plants), np.eye(goods)]])
    technology = np.vstack([-np.eye(plants), np.zeros((goods, plants))])
    demands = rng.integers(5, 12, (count, goods)) * rng.choice([1, 2], (count, 1))
    cost = np.append(rng.uniform(0, 2, plants * goods), rng.uniform(8, 15, goods))
    second = SecondStage(
        cost * (rng.uniform(0.5, 1.5, (count, len(cost))) if varying == "costs" else 1),
        np.zeros(len(cost)),
        [INF] * plants * goods + [INF if complete else 0] * goods,
        [False] * len(cost),
        [technology * rng.uniform(0.6, 1, plants) for _ in range(count)]
        if varying == "yields"
        else technology,
        recourse,
        np.hstack([np.full((count, plants), -INF), demands]),
        np.hstack([np.zeros((count, plants)), demands + (INF if seed % 2 else 0)]),
    )
    return TwoStageProblem(first, second, probabilities(rng, count))


def forward_sales(seed, count):
    """Selling ahead earns without limit, until the cost of delivering is counted: the first master is unbounded."""
    rng = np.random.default_rng(seed)
    first = FirstStage("ab", -rng.uniform(2, 3, 2), [-INF, 0], [INF, INF], [False] * 2)
    harvests = rng.uniform(50, 150, (count, 2))
    recourse = np.hstack([-np.eye(2), np.eye(2)])
    second = SecondStage(
        [5, 4, -1, -0.5], [0] * 4, [INF] * 4, [False] * 4, np.eye(2), recourse, harvests, harvests
    )
    return TwoStageProblem(first, second, probabilities(rng, count))


def assignment(seed, count, binary=False, complete=True):
    """Machines have a setup cost and a size, and each job goes whole to one of them, or is paid off."""
    rng, machines, jobs = np.random.default_rng(seed), 3, 4
    if binary:
        first = FirstStage("abc", rng.uniform(5, 25, 3), [0] * 3, [1] * 3, [True] * 3)
        sizes = np.diag(rng.uniform(1.5, 3, 3))
    else:
        rows = Rows(np.hstack([-3 * np.eye(3), np.eye(3)]), [-INF] * 3, [0] * 3)
        costs = np.append(rng.uniform(5, 15, 3), rng.uniform(2, 6, 3))
        first = FirstStage("abcdef", costs, [0] * 6, [1] * 3 + [INF] * 3, [True] * 3 + [False] * 3, rows)
        sizes = np.eye(3, 6, 3)
    width = machines * jobs + jobs

    def recourse():
        loads = np.kron(np.eye(machines), rng.uniform(0.3, 1.2, jobs))
        return np.block([[loads, np.zeros((machines, jobs))], [np.tile(np.eye(jobs), machines + 1)]])

    second = SecondStage(
        np.append(rng.uniform(0, 6, machines * jobs), rng.uniform(15, 40, jobs)),
        np.zeros(width),
        [1] * machines * jobs + [complete] * jobs,
        [True] * width,
        np.vstack([-sizes, np.zeros((jobs, sizes.shape[1]))]),
        [recourse() for _ in range(count)],
        [-INF] * machines + [1] * jobs,
        [0] * machines + [1] * jobs,
    )
    return TwoStageProblem(first, second, probabilities(rng, count))


def expansion(seed, count, hours=6, shedding=True, fuel_varies=True):
    """Wind, gas and a store to build, written as modelling tools do: every bound is a row, and all columns are free."""
    rng, eye, none = np.random.default_rng(seed), np.eye(hours), np.zeros((hours, hours))
    limits = Rows(np.vstack([np.eye(3), 2 * np.eye(3)]), [0] * 3 + [-INF] * 3, [INF] * 3 + [400, 30, 90])
    first = FirstStage(
        ["wind", "gas", "store"], rng.uniform(2, 6, 3), [-INF] * 3, [INF] * 3, [False] * 3, limits
    )
    # The columns are wind, gas, the store's level and what is shed, each by hour.
    balance = np.hstack([eye, eye, 0.9 * np.roll(eye, 1, axis=0) - eye, eye])
    recourse = np.vstack([balance, np.eye(4 * hours), -0.5 * np.eye(4 * hours)])
    winds = rng.random((count, hours)) if fuel_varies else np.tile(rng.random(hours), (count, 1))
    technology = [
        np.vstack([none[:, :3], -sparse.block_diag(np.c_[wind, np.ones((hours, 2))].T[:, :, None]).toarray()])
        for wind in winds
    ]
    technology = [np.vstack([matrix, np.zeros((5 * hours, 3))]) for matrix in technology]
    demands = rng.uniform(5, 14, (count, hours))
    tops = np.append(np.zeros(3 * hours), np.full(hours, 50.0 * shedding))
    prices = np.repeat([0, 2, 0, 30.0], hours)
    second = SecondStage(
        prices * (rng.uniform(0.5, 1.5, (count, 1)) if fuel_varies else 1),
        np.full(4 * hours, -INF),
        np.full(4 * hours, INF),
        [False] * 4 * hours,
        technology,
        recourse,
        np.hstack([demands, np.full((count, 8 * hours), -INF)]),
        np.hstack([demands, np.tile(np.append(tops, 0 * tops), (count, 1))]),
    )
    return TwoStageProblem(first, second, probabilities(rng, count))


def commitment(seed, count, units=3, hours=4, shedding=60.0):
    """Units are on or off by the hour, with a least output and a ramp limit each way; the wind is uncertain."""
    rng, size, eye = np.random.default_rng(seed), units * hours, np.eye(hours)
    most = np.repeat(rng.uniform(4, 9, units), hours)
    steps = np.kron(np.eye(units), np.diff(eye, axis=0))
    # A unit that starts stays on for two hours.
    stays = np.kron(np.eye(units), (eye[2:] - eye[1:-1] + eye[:-2]))
    rows = Rows(stays, np.zeros(len(stays)), np.full(len(stays), INF))
    first = FirstStage(
        range(size), most * rng.uniform(1, 4, size), [0] * size, [1] * size, [True] * size, rows
    )
    ramps = np.repeat(rng.uniform(0.3, 0.6, units) * most[::hours], hours - 1)
    recourse = sparse.block_array(
        [[np.eye(size), None, None], [steps, None, None], [np.tile(eye, units), eye, eye]]
    )
    technology = np.vstack([-np.diag(most), np.zeros((len(steps), size)), np.tile(eye, units) * most / 5])
    demand = rng.uniform(0.3, 0.55, hours) * most.sum() / hours
    winds = rng.uniform(0, 0.8, (count, hours)) * demand
    shed = np.full((count, hours), INF if shedding else 0.0)
    second = SecondStage(
        np.concatenate(
            [np.repeat(rng.uniform(1, 5, units), hours), np.zeros(hours), np.full(hours, shedding)]
        ),
        np.zeros(size + 2 * hours),
        np.hstack([np.full((count, size), INF), winds, shed]),
        [False] * (size + 2 * hours),
        technology,
        recourse,
        np.concatenate([np.full(size, -INF), -ramps, demand]),
        np.concatenate([np.zeros(size), ramps, demand]),
    )
    return TwoStageProblem(first, second, probabilities(rng, count))


def optimum(problem, design=None, alpha=0.0, weight=0.0):
    """Of `(1 - weight) * mean + weight * CVaR`; or that of a design. Infinite if there is no solution.

    The columns are the first stage, each scenario's recourse, the value at risk, and each scenario's excess.
    """
    first, count, sign = problem.first_stage, problem.scenario_count, -1 if problem.maximize else 1
    each, chances = [problem.scenario(s) for s in range(count)], problem.probabilities
    totals = sign * sparse.hstack(
        [np.tile(first.cost, (count, 1)), sparse.block_diag([[s.cost] for s in each])]
    )
    constants = sign * (problem.offset + np.array([s.offset for s in each]))
    stages = sparse.block_array(
        [
            [first.rows.matrix, None],
            [sparse.vstack([s.technology for s in each]), sparse.block_diag([s.recourse for s in each])],
        ]
    )
    rows = LinearConstraint(
        sparse.block_array(
            [[stages, None], [-totals, sparse.hstack([np.ones((count, 1)), sparse.eye(count)])]]
        ),
        np.concatenate([first.rows.lower, *(s.row_lower for s in each), constants]),
        np.concatenate([first.rows.upper, *(s.row_upper for s in each), np.full(count, INF)]),
    )
    lower, upper = (first.lower, first.upper) if design is None else (design, design)
    answer = milp(
        np.concatenate([(1 - weight) * chances @ totals, [weight], weight * chances / (1 - alpha)]),
        integrality=np.concatenate(
            [first.integer, np.tile(problem.second_stage.integer, count), np.zeros(count + 1)]
        ),
        bounds=Bounds(
            np.concatenate([lower, *(s.lower for s in each), [-INF], np.zeros(count)]),
            np.concatenate([upper, *(s.upper for s in each), np.full(count + 1, INF)]),
        ),
        constraints=rows,
        options={"mip_rel_gap": 0},
    )
    return sign * (answer.fun + (1 - weight) * chances @ constants if answer.success else INF)


def assert_proved(problem, result, gap, **risk):
    """No bound on the way passes the optimum, and the design costs what the result says."""
    best, sign = optimum(problem, **risk), -1 if problem.maximize else 1
    slack = 3e-6 * abs(best)
    assert result.status == "optimal"
    assert (
        max(sign * step.bound for step in [*result.history, result] if step.bound is not None)
        <= sign * best + slack
    )
    assert abs(result.objective - best) <= gap * abs(result.objective) + slack
    assert abs(result.objective - optimum(problem, list(result.first_stage.values()), **risk)) <= slack
