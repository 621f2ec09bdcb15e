"""Scenario LPs, and the cuts that their duals give."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import Deadline, HandOver, Request, Scenario, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints, Matrix
from hedgerow_plugins.derived.singleton_rows import SingletonRows
from hedgerow_plugins.solvers.backends.costing import Costing, column_limits, implied_at
from hedgerow_plugins.solvers.backends.highs_model import HighsModel
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.duals import least
from hedgerow_plugins.solvers.benders.scenarios.batched_bundles import BatchedBundles
from hedgerow_plugins.solvers.benders.scenarios.batches import only_sides_vary
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.reduced_lp import ReducedLp
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.units import TINY
from hedgerow_plugins.work import Backoff, TimeLimitReached

_MOST_MODELS = 256  # scenarios that each keep their own basis; more share their bundle's, to bound the memory
_SUSPECTS = 2  # scenarios per bundle that failed lately and are tried first; each costs one more LP a round
_MOST_NONZEROS = 3_000_000  # of those kept LPs together, since HiGHS holds several copies of each
_LEAST_BATCH, _MOST_BATCH = 32, 5000  # scenarios; fewer do not repay the setup, and more outgrow the cache
_WARM_PIVOT = 2  # times as long as one from the slack basis, whose factors are sparser
_AVERAGED = ("lower", "upper", "row_lower", "row_upper", "offset", "limits", "joint_limits")


class ScenarioLps:
    """Solves scenarios in this process, each from a kept basis."""

    def __init__(
        self, problem: TwoStageProblem, well_scaled: bool, scenario_count: int | None = None
    ) -> None:
        """For a shard, `scenario_count` is that of the whole problem, which decides how many LPs may be kept."""
        self._problem = problem
        count = scenario_count or problem.scenario_count
        nonzeros = count * problem.second_stage.recourse[0].nnz
        self._own_basis = count <= _MOST_MODELS and nonzeros <= _MOST_NONZEROS
        self._lps: dict[Hashable, ReducedLp] = {}
        self._latest: ReducedLp | None = None
        self._borrowing, self._cold_work = Backoff(), 0.0  # of a neighbour's basis; of a solve with none
        self._means: dict[int, list[Scenario]] = {}
        self._suspects: dict[int, list[int]] = {}
        self._transposes: dict[int, Matrix] = {}
        self._costing = Costing(HighsModel, well_scaled)
        matrices = () if well_scaled else problem.second_stage.recourse
        self._has_tiny = any((np.abs(matrix.data) < TINY).any() for matrix in matrices)
        self._batched = not (self._own_basis or self._has_tiny) and only_sides_vary(problem)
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
            lp, feasible = self._solve(key, scenario, point, deadline)
            work += lp.work
            if not feasible:
                costs[members] = np.inf
                if len(members) == 1 and len(costs) > 2 * _SUSPECTS:
                    suspects = [int(members[0]), *self._suspects.get(bundle.number, ())]
                    self._suspects[bundle.number] = list(dict.fromkeys(suspects))[:_SUSPECTS]
                return Separation(self._feasibility_cut(lp.ray(), scenario, point, bundle), [costs], [], work)
            if not counts:
                continue
            solution, weight = lp.highs.getSolution(), bundle.weights[members].sum()
            own_coefficients, own_rhs = self._cut(scenario, scenario.cost, lp.duals(solution.row_dual), point)
            costs[members] = lp.highs.getObjectiveValue() + scenario.offset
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

    def _solve(
        self, key: Hashable, scenario: Scenario, point: Floats, deadline: Deadline
    ) -> tuple[ReducedLp, bool]:
        """The LP that is kept under this key, solved for the scenario at this point; and whether it is feasible.

        A new LP starts from the basis of the last one, for as long as that is quicker than starting from none.
        """
        lp, last = self._lps.get(key), self._latest
        is_new = lp is None or lp.recourse is not scenario.recourse
        like = last if last and last.recourse is scenario.recourse else None
        if lp is None or is_new:
            lp = self._lps[key] = ReducedLp(
                scenario, like.singletons if like else SingletonRows(scenario.recourse)
            )
        lp.load(scenario, scenario.technology @ point, column_limits(self._problem, scenario, point))
        borrows = is_new and like is not None and self._borrowing.is_due() and lp.borrow_basis(like)
        feasible, self._latest = lp.solve(deadline), lp
        if borrows:
            self._borrowing.record(repaid=_WARM_PIVOT * lp.work < self._cold_work)
        elif is_new:
            self._cold_work = lp.work
        return lp, feasible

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
        if not np.isfinite(rhs) or (self._has_tiny and _hides_a_gain(scenario, cost, duals, reduced)):
            raise HandOver("the duals of a scenario's LP give no finite cut")
        return coefficients, float(rhs)

    def _feasibility_cut(self, ray: Floats, scenario: Scenario, point: Floats, bundle: Bundle) -> Cuts:
        """The cut from a dual ray. If no ray proves anything, there is none, and branching has to do."""
        if np.any(ray):
            coefficients, rhs = self._cut(scenario, 0.0, ray / np.abs(ray).max(), point)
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


def _hides_a_gain(scenario: Scenario, cost: Floats | float, duals: Floats, reduced: Floats) -> bool:
    """Whether a column with a tiny coefficient could gain without limit, at a rate that passes for rounding."""
    matrix = scenario.recourse
    columns = np.unique(matrix.indices[np.abs(matrix.data) < TINY])
    terms = (np.abs(cost) + np.abs(duals) @ abs(matrix))[columns]
    is_open = np.isinf(np.where(reduced > 0, scenario.lower, scenario.upper))[columns]
    return bool((is_open & (np.abs(reduced[columns]) > 1e-12 * terms)).any())
