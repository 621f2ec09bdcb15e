"""Scenario LPs, and the cuts that their duals give."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import Deadline, HandOver, Request, Rows, Scenario, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints, Matrix
from hedgerow_plugins.highs_calls import Outcome, add_rows, leading, new_highs, solve_lp
from hedgerow_plugins.solvers.backends.costing import Costing, column_limits, implied_at
from hedgerow_plugins.solvers.backends.highs_model import HighsModel
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.duals import least, work_of
from hedgerow_plugins.solvers.benders.scenarios.batched_bundles import BatchedBundles
from hedgerow_plugins.solvers.benders.scenarios.batches import only_sides_vary
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.work import TimeLimitReached

_MOST_MODELS = 256  # scenarios that each keep their own basis; more share their bundle's, to bound the memory
_SUSPECTS = 2  # scenarios per bundle that failed lately and are tried first; each costs one more LP a round
_MOST_NONZEROS = 3_000_000  # of those kept LPs together, since HiGHS holds several copies of each
_LEAST_BATCH, _MOST_BATCH = 32, 5000  # scenarios; fewer do not repay the setup, and more outgrow the cache
_AVERAGED = ("lower", "upper", "row_lower", "row_upper", "offset", "limits", "joint_limits")


@attrs.define(eq=False)
class _Lp:
    highs: Any
    matrix: Matrix
    cost: Floats


class ScenarioLps:
    """Solves scenarios in this process, each from a kept basis."""

    def __init__(self, problem: TwoStageProblem, well_scaled: bool) -> None:
        self._problem = problem
        count = problem.scenario_count
        nonzeros = count * problem.second_stage.recourse[0].nnz
        self._own_basis = count <= _MOST_MODELS and nonzeros <= _MOST_NONZEROS
        self._lps: dict[Any, _Lp] = {}
        self._means: dict[int, list[Scenario]] = {}
        self._suspects: dict[int, list[int]] = {}
        self._transposes: dict[int, Matrix] = {}
        self._costing = Costing(HighsModel, well_scaled)
        self._batched = not self._own_basis and only_sides_vary(problem)
        self._batches: BatchedBundles | None = None

    def separate(
        self, point: Floats, bundles: Sequence[Bundle], depth: Depth, deadline: Deadline
    ) -> Separation:
        count = sum(len(bundle.scenarios) for bundle in bundles)
        if self._batched and count >= _LEAST_BATCH and depth is not Depth.EXACT:
            self._batches = self._batches or BatchedBundles(self._problem, self._linear, self._suspects)
            chunks = np.array_split(np.arange(len(bundles)), min(-(-count // _MOST_BATCH), len(bundles)))
            batches = [[bundles[index] for index in chunk] for chunk in chunks]
            return Separation.join([self._batches.separate(point, own, depth, deadline) for own in batches])
        solve = self._exact if depth is Depth.EXACT else self._linear
        return Separation.join([solve(point, bundle, depth, deadline) for bundle in bundles])

    def _linear(self, point: Floats, bundle: Bundle, depth: Depth, deadline: Deadline) -> Separation:
        """A bundle's optimality cut from its LPs, or a feasibility cut from the first that is infeasible."""
        costs = np.full(len(bundle.scenarios), np.nan)
        recourse = np.zeros(len(self._problem.second_stage.integer))
        coefficients, rhs, work = np.zeros(len(point)), 0.0, 0.0
        for key, scenario, members, counts in self._turns(bundle, depth):
            highs = self._solve(key, scenario, point, deadline)
            work += work_of(highs)
            if highs.getModelStatus() == Outcome.kInfeasible:
                costs[members] = np.inf
                if len(members) == 1 and len(costs) > 2 * _SUSPECTS:
                    suspects = [int(members[0]), *self._suspects.get(bundle.number, ())]
                    self._suspects[bundle.number] = list(dict.fromkeys(suspects))[:_SUSPECTS]
                return Separation(self._feasibility_cut(highs, scenario, point, bundle), [costs], [], work)
            if not counts:
                continue
            solution, weight = highs.getSolution(), bundle.weights[members].sum()
            own_coefficients, own_rhs = self._cut(scenario, scenario.cost, np.array(solution.row_dual), point)
            costs[members] = highs.getObjectiveValue() + scenario.offset
            coefficients += weight * own_coefficients
            rhs += weight * (own_rhs + scenario.offset)
            if depth is Depth.RECOURSE:
                recourse += weight * np.array(solution.col_value)
        cut = Cuts.of(coefficients, rhs, bundle.number, optimality=True)
        return Separation(cut, [costs], [recourse] if depth is Depth.RECOURSE else [], work)

    def _turns(self, bundle: Bundle, depth: Depth) -> Iterator[tuple[Hashable, Scenario, Ints, bool]]:
        """The LPs of a round: their basis, their data, whom they stand for, and whether their cost counts.

        Scenarios that were infeasible lately go first. A mean would hide them, and they save the rest.
        """
        for turn, index in enumerate(self._suspects.get(bundle.number, ())):
            scenario = self._problem.scenario(int(bundle.scenarios[index]))
            yield (bundle.number, "suspect", turn), scenario, np.array([index]), False
        if depth is Depth.MEANS and bundle.has_means:
            runs = bundle.block_members
            for block, (mean, members) in enumerate(zip(self._block_means(bundle), runs, strict=True)):
                yield (bundle.number, block), mean, members, True
            return
        for index, position in enumerate(bundle.scenarios.tolist()):
            key = position if self._own_basis else (bundle.number,)
            yield key, self._problem.scenario(position), np.array([index]), True

    def _exact(self, point: Floats, bundle: Bundle, depth: Depth, deadline: Deadline) -> Separation:
        """A bundle's true costs, with no cut."""
        free_of_cost = np.zeros(len(point))
        request = Request(bundle.scenarios, bundle.weights, free_of_cost, point, point, deadline=deadline)
        solution = self._costing.solve(self._problem, request)
        if solution.scenario_costs is None:
            if deadline.passed:
                raise TimeLimitReached
            raise HandOver("a scenario's recourse has no proved optimum")
        recourse = [] if solution.recourse is None else [solution.recourse]
        work = 0.02 * len(bundle.weights)
        return Separation(Cuts.join(len(point), []), [solution.scenario_costs], recourse, work)

    def _solve(self, key: Hashable, scenario: Scenario, point: Floats, deadline: Deadline) -> Any:
        lp = self._lps.get(key)
        if lp is None or lp.matrix is not scenario.recourse:
            highs = new_highs(scenario.cost, scenario.lower, scenario.upper, threads=1, presolve="off")
            add_rows(highs, Rows(scenario.recourse, scenario.row_lower, scenario.row_upper))
            lp = self._lps[key] = _Lp(highs, scenario.recourse, scenario.cost)
        highs, used = lp.highs, scenario.technology @ point
        if len(self._problem.second_stage.cost) > 1 and not np.array_equal(lp.cost, scenario.cost):
            highs.changeColsCost(*leading(scenario.cost), scenario.cost)
            lp.cost = scenario.cost
        highs.changeRowsBounds(*leading(used), scenario.row_lower - used, scenario.row_upper - used)
        upper = column_limits(self._problem, scenario, point)
        highs.changeColsBounds(*leading(upper), scenario.lower, upper)
        solve_lp(highs, deadline, "a scenario's LP")
        return highs

    def _cut(
        self, scenario: Scenario, cost: Floats | float, duals: Floats, point: Floats
    ) -> tuple[Floats, float]:
        """The cut `cost >= rhs - coefficients @ x` that any row multipliers give, however inexact (weak duality)."""
        sides = np.where(duals > 0, scenario.row_lower, scenario.row_upper)
        duals = np.where(np.isfinite(sides), duals, 0.0)
        reduced = cost - self._transposed(scenario.recourse) @ duals
        coefficients = self._transposed(scenario.technology) @ duals
        structure = self._problem.structure
        for bounds, limits, switches in implied_at(self._problem, scenario, point):
            binding = limits * switches[bounds.switches] <= scenario.upper[bounds.columns]
            switched = np.minimum(reduced[bounds.columns], 0) * binding
            reduced[bounds.columns] -= switched
            by_switch = np.bincount(bounds.switches, switched * limits, minlength=len(switches))
            if (joint := structure.joint_bounds) and bounds is joint.bounds:
                by_switch = self._transposed(joint.gates) @ by_switch
            coefficients -= by_switch
        rhs = duals @ np.where(duals == 0, 0, sides) + least(reduced, scenario.lower, scenario.upper)
        if not np.isfinite(rhs):
            raise HandOver("the duals of a scenario's LP give no finite cut")
        return coefficients, float(rhs)

    def _feasibility_cut(self, highs: Any, scenario: Scenario, point: Floats, bundle: Bundle) -> Cuts:
        """The cut from a dual ray. If no ray proves anything, there is none, and branching has to do."""
        _, exists, ray = highs.getDualRay()
        if not (exists and np.any(ray)):  # HiGHS gives none for a broken row that has no recourse variable
            used, empty = scenario.technology @ point, np.diff(scenario.recourse.indptr) == 0
            short, over = scenario.row_lower - used, used - scenario.row_upper
            ray = np.zeros(len(used))
            if len(used) and (worst := np.where(empty, np.maximum(short, over), 0)).max() > 0:
                ray[worst.argmax()] = 1.0 if short[worst.argmax()] > 0 else -1.0
        if np.any(ray):
            coefficients, rhs = self._cut(scenario, 0.0, np.asarray(ray) / np.abs(ray).max(), point)
            if rhs > coefficients @ point:
                return Cuts.of(coefficients, rhs, bundle.number)
        return Cuts.join(len(point), [])

    def _transposed(self, matrix: Matrix) -> Matrix:
        if id(matrix) not in self._transposes:  # the problem keeps its matrices alive, so ids stay theirs
            self._transposes[id(matrix)] = matrix.T
        return self._transposes[id(matrix)]

    def _block_means(self, bundle: Bundle) -> list[Scenario]:
        if bundle.number not in self._means:
            self._means[bundle.number] = [self._mean(bundle, block) for block in bundle.block_members]
        return self._means[bundle.number]

    def _mean(self, bundle: Bundle, block: Ints) -> Scenario:
        scenarios, weights = bundle.scenarios[block], bundle.weights[block]
        if weights.any():
            scenarios, weights = scenarios[weights > 0], weights[weights > 0]
        shares = weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))
        means: dict[str, Any] = dict.fromkeys(_AVERAGED, 0.0)
        for position, share in zip(scenarios, shares, strict=True):
            scenario = self._problem.scenario(position)
            means = {name: total + share * getattr(scenario, name) for name, total in means.items()}
        return attrs.evolve(scenario, **means)
