"""A program in CPLEX."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

import cplex
import numpy as np

from hedgerow import InputError, Program, Rows, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends import model as backend
from hedgerow_plugins.solvers.backends.model import STRICT, Answer, Limits, Model, Untrusted

_COMMUNITY_LIMIT = 1016  # CPXERR_RESTRICTED_VERSION
_NO_LIMIT = 1e75
# Solution statuses, from the CPXgetstat reference: first for LPs, then for MIPs.
_OPTIMAL = (1, 101, 102)
_TROUBLE = (5, 6, 115)  # an answer that breaks the tolerances once unscaled, or numerical difficulties
_VERDICTS = {Status.INFEASIBLE: (3, 103), Status.UNBOUNDED: (2, 118), None: (4, 119)}
_STOPPED_WITH_SOLUTION = (104, 105, 107, 109, 111, 113)


def _finite(values: Floats) -> list[float]:
    return list(np.clip(values, -cplex.infinity, cplex.infinity).tolist())


def _expressions(rows: Rows) -> list[list[list[Any]]]:
    cuts = rows.matrix.indptr[1:-1]
    parts = zip(np.split(rows.matrix.indices, cuts), np.split(rows.matrix.data, cuts), strict=True)
    return [[columns.tolist(), values.tolist()] for columns, values in parts]


def _sides(lower: Floats, upper: Floats) -> tuple[str, list[float], list[float]]:
    """Senses, right-hand sides and ranges. A ranged row runs from its side to its side plus its range."""
    senses = np.select([lower == upper, np.isinf(lower), np.isinf(upper)], ["E", "L", "G"], "R")
    ranges = np.subtract(upper, lower, out=np.zeros(len(lower)), where=senses == "R")
    return "".join(senses), _finite(np.where(senses == "L", upper, lower)), ranges.tolist()


class _Reporter(cplex.callbacks.MIPInfoCallback):  # type: ignore[misc]
    """Reports each better solution, and the bound once a second. This kind of callback leaves the search as it is."""

    def begin(self, report: Callable[[Answer], None] | None) -> None:
        self._report, self._best, self._due = report, np.inf, time.monotonic() + backend.BOUND_PAUSE

    def __call__(self) -> None:
        if self._report is None:
            return
        if self.has_incumbent() and (objective := self.get_incumbent_objective_value()) < self._best:
            self._best = objective
            self._report(Answer(Status.FEASIBLE, np.array(self.get_incumbent_values()), objective))
        if time.monotonic() > self._due and abs(bound := self.get_best_objective_value()) < cplex.infinity:
            self._due = time.monotonic() + backend.BOUND_PAUSE
            self._report(Answer(Status.NO_SOLUTION, bound=bound))


class CplexModel(Model):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._cplex = model = cplex.Cplex()
        model.set_log_stream(None)
        model.set_error_stream(None)
        model.set_warning_stream(None)
        model.set_results_stream(None)
        model.parameters.threads.set(1)
        self._reporter: Any = None
        self._cuts: list[Rows] = []
        self._size = [len(program.cost), 0]
        with self._licensed():
            model.variables.add(
                obj=program.cost.tolist(), lb=_finite(program.lower), ub=_finite(program.upper)
            )
        model.objective.set_offset(program.offset)
        self.add_rows(program.rows)

    def set_costs(self, cost: Floats) -> None:
        self._cplex.objective.set_linear(list(enumerate(cost.tolist())))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._cplex.variables.set_lower_bounds(list(enumerate(_finite(lower))))
        self._cplex.variables.set_upper_bounds(list(enumerate(_finite(upper))))

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        rows = self._cplex.linear_constraints
        if len(lower):
            senses, sides, ranges = _sides(lower, upper)
            rows.set_senses(list(enumerate(senses)))
            rows.set_rhs(list(enumerate(sides)))
            rows.set_range_values(list(enumerate(ranges)))

    def add_rows(self, rows: Rows) -> None:
        if len(rows.lower):
            self._size[1] += len(rows.lower)
            senses, sides, ranges = _sides(rows.lower, rows.upper)
            with self._licensed():
                self._cplex.linear_constraints.add(_expressions(rows), senses, sides, ranges)

    def add_cuts(self, rows: Rows) -> None:
        self._size[1] += len(rows.lower)
        self._cuts.append(rows)

    def run(self, limits: Limits) -> Answer:
        model, integer = self._cplex, bool(self.integer.any()) and not limits.relaxed
        model.parameters.timelimit.set(min(limits.deadline.remaining, _NO_LIMIT))
        simplex, mip = model.parameters.simplex.tolerances, model.parameters.mip.tolerances
        for tolerance in (simplex.feasibility, simplex.optimality, mip.integrality):
            tolerance.set(STRICT if limits.strict else tolerance.default())
        with self._licensed():
            if integer:
                self._set_search(limits)
            elif model.get_problem_type() != model.problem_type.LP:
                model.linear_constraints.advanced.free_user_cuts()
                model.set_problem_type(model.problem_type.LP)
            model.solve()
        solution, code = model.solution, model.solution.get_status()
        if code in _TROUBLE:
            raise Untrusted(f"CPLEX ended with '{solution.get_status_string()}'")
        for verdict, codes in _VERDICTS.items():
            if code in codes:
                return Answer(verdict)
        bound = solution.MIP.get_best_objective() if integer else None
        bound = bound if bound is not None and abs(bound) < cplex.infinity else None
        if code not in (*_OPTIMAL, *_STOPPED_WITH_SOLUTION):
            return Answer(Status.NO_SOLUTION, bound=bound)
        objective = solution.get_objective_value()
        status = Status.OPTIMAL if code in _OPTIMAL else Status.FEASIBLE
        return Answer(status, np.array(solution.get_values()), objective, bound if integer else objective)

    def _set_search(self, limits: Limits) -> None:
        model, parameters = self._cplex, self._cplex.parameters
        if model.get_problem_type() == model.problem_type.LP:  # which drops types and user cuts
            model.variables.set_types([(column, "I") for column in np.flatnonzero(self.integer).tolist()])
            for rows in self._cuts:
                senses, sides, _ = _sides(rows.lower, rows.upper)
                model.linear_constraints.advanced.add_user_cuts(_expressions(rows), senses, sides)
        parameters.mip.tolerances.mipgap.set(min(limits.gap, 1))
        parameters.mip.tolerances.absmipgap.set(limits.absolute_gap)
        if limits.report or self._reporter:
            self._reporter = self._reporter or model.register_callback(_Reporter)
            self._reporter.begin(limits.report)
        parameters.mip.limits.nodes.set(limits.nodes or parameters.mip.limits.nodes.default())
        parameters.randomseed.set(limits.seed % parameters.randomseed.max())
        model.MIP_starts.delete()
        if limits.start is not None:
            start = [list(range(len(limits.start))), limits.start.tolist()]
            model.MIP_starts.add(start, model.MIP_starts.effort_level.solve_MIP)

    @contextlib.contextmanager
    def _licensed(self) -> Iterator[None]:
        try:
            yield
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] != _COMMUNITY_LIMIT:
                raise
            raise InputError(
                f"solver 'cplex': this subproblem has {self._size[0]:,} columns and {self._size[1]:,} rows, user"
                " cuts counted, and CPLEX's Community Edition stops at 1,000 of either. Use --solver highs or"
                " --solver cuts, which have no limit, or a licensed CPLEX"
            ) from None
