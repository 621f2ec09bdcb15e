"""A program as a Pyomo model. Its numbers are mutable parameters, so persistent solvers only get changes."""

import logging
import math
import re
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr.numeric_expr import LinearExpression
from pyomo.opt import TerminationCondition as Ending
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from hedgerow import InputError, Program, Rows, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.model import STRICT, Answer, Limits, Model, Untrusted


@attrs.frozen
class _Dialect:
    """A solver's names for the limits. Pyomo reports CBC's and GLPK's objective as their bound, gap or not."""

    gap: str
    seconds: str
    fixed: Mapping[str, Any]
    true_bound: bool = True
    install: str = ""


# CBC's integer preprocessing calls some small feasible models infeasible.
_DIALECTS = {
    "highs": _Dialect("mip_rel_gap", "time_limit", {"mip_abs_gap": 0}, install="pip install highspy"),
    "cbc": _Dialect(
        "ratioGap", "sec", {"timeMode": "elapsed", "preprocess": "off"}, False, "apt-get install coinor-cbc"
    ),
    "glpk": _Dialect("mipgap", "tmlim", {}, False, "apt-get install glpk-utils"),
    "gurobi": _Dialect("MIPGap", "TimeLimit", {"Threads": 1}, install="pip install gurobipy"),
    "cplex": _Dialect("mip_tolerances_mipgap", "timelimit", {"threads": 1}, install="pip install cplex"),
    "scip": _Dialect("limits/gap", "limits/time", {}, install="pip install pyscipopt, and name scip_direct"),
    "xpress": _Dialect("miprelstop", "timelimit", {"threads": 1}, install="pip install xpress"),
}
# The tolerances of feasibility, optimality and integrality, and their usual values. GLPK's cannot be set.
_TOLERANCES = {
    "highs": {
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
        "mip_feasibility_tolerance": 1e-6,
    },
    "cbc": {"primalTolerance": 1e-7, "dualTolerance": 1e-7, "integerTolerance": 1e-7},
    "gurobi": {"FeasibilityTol": 1e-6, "OptimalityTol": 1e-6, "IntFeasTol": 1e-5},
}
_VERDICTS = {
    Ending.infeasible: Status.INFEASIBLE,
    Ending.unbounded: Status.UNBOUNDED,
    Ending.infeasibleOrUnbounded: None,
}
_GLPK_VERDICT = re.compile(
    "HAS NO (PRIMAL |DUAL |INTEGER )?FEASIBLE SOLUTION|HAS UNBOUNDED (PRIMAL )?SOLUTION"
)
_SOLVED = (Ending.optimal, Ending.globallyOptimal, Ending.locallyOptimal)
_STOPPED = (Ending.feasible, Ending.maxTimeLimit, Ending.maxIterations, Ending.maxEvaluations)


def _or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


class PyomoModel(Model):
    def __init__(self, program: Program, name: str, options: Mapping[str, Any]) -> None:
        super().__init__(program)
        self._family = next((family for family in _DIALECTS if family in name), "")
        self._name, self._options, self._offset = name, dict(options), program.offset
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            self._solver = pyo.SolverFactory(name)
            if not self._solver.available(exception_flag=False):
                hint = f"; install it with: {_DIALECTS[self._family].install}" if self._family else ""
                raise InputError(f"solver 'pyomo': Pyomo cannot find the solver '{name}'{hint}")
        self._model = model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(program.cost)))
        costs = dict(enumerate(program.cost.tolist()))
        model.cost = pyo.Param(range(len(costs)), mutable=True, initialize=costs)
        self._columns = list(model.x.values())
        terms = (model.cost[j] * x for j, x in enumerate(self._columns))
        model.objective = pyo.Objective(expr=sum(terms) + program.offset)
        model.rows, model.sides = pyo.ConstraintList(), pyo.Param(pyo.Any, mutable=True)
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self._own: list[Any] = [None] * len(program.rows.lower)
        self._kinds: list[tuple[bool, bool] | None] = [None] * len(self._own)
        self._bodies = self._expressions(program.rows)
        self._contradiction, self._spent = False, 0.0
        self.set_bounds(program.lower, program.upper)
        self.set_row_bounds(program.rows.lower, program.rows.upper)

    def set_costs(self, cost: Floats) -> None:
        self._model.cost.store_values(dict(enumerate(cost.tolist())))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._lower[: len(lower)], self._upper[: len(upper)] = lower, upper
        for column, low, high in zip(self._columns, lower.tolist(), upper.tolist(), strict=False):
            column.bounds = _or_none(low), _or_none(high)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        model, self._contradiction = self._model, False
        for row, (body, *sides) in enumerate(zip(self._bodies, lower.tolist(), upper.tolist(), strict=True)):
            kind = math.isfinite(sides[0]), math.isfinite(sides[1])
            if body is None:
                self._contradiction |= sides[0] > 1e-7 or sides[1] < -1e-7
                continue
            for end in (0, 1):
                model.sides[row, end] = sides[end] if kind[end] else 0.0
            if kind != self._kinds[row]:
                if self._own[row] is not None:
                    self._own[row].deactivate()
                low, high = (model.sides[row, end] if kind[end] else None for end in (0, 1))
                self._own[row] = model.rows.add((low, body, high)) if any(kind) else None
                self._kinds[row] = kind

    def add_rows(self, rows: Rows) -> None:
        bodies = self._expressions(rows)
        for body, low, high in zip(bodies, rows.lower.tolist(), rows.upper.tolist(), strict=True):
            self._model.rows.add((_or_none(low), body, _or_none(high)))

    def run(self, limits: Limits) -> Answer:
        if self._contradiction or (self._lower > self._upper).any():
            return Answer(Status.INFEASIBLE)
        integer = bool(self.integer.any()) and not limits.relaxed
        for position in np.flatnonzero(self.integer):
            self._columns[position].domain = pyo.Integers if integer else pyo.Reals
        results = self._call(limits, integer)
        ending = results.solver.termination_condition
        if ending in _VERDICTS:
            return Answer(_VERDICTS[ending])
        if ending == Ending.other and not limits.deadline.passed:
            # Pyomo says this of GLPK whenever its presolver stops it, and only the log tells why.
            if self._family == "glpk" and _GLPK_VERDICT.search(getattr(self._solver, "_log", "") or ""):
                return Answer(None)
            raise Untrusted(f"{self._name} ended without saying why")
        usable = ending in _SOLVED or (integer and ending in _STOPPED)
        if not (usable and len(results.solution)):
            failed = ending in (Ending.error, Ending.solverFailure, Ending.licensingProblems)
            if failed and not limits.deadline.passed:
                raise RuntimeError(f"{self._name} ended with '{ending}': {results.solver.message}")
            return Answer(Status.NO_SOLUTION)
        values = self._values(results)
        objective = float(self.cost @ values + self._offset)
        # GLPK says "feasible" both at its gap and at its time limit.
        solved = ending in _SOLVED or (self._family == "glpk" and not limits.deadline.passed)
        bound = objective if solved and not integer else None
        if integer and self._family and _DIALECTS[self._family].true_bound:
            reported = results.problem.lower_bound
            bound = _or_none(reported) if isinstance(reported, float | int) else None
        elif integer and solved and self._family and _DIALECTS[self._family].gap not in self._options:
            bound = objective - limits.gap * abs(objective)
        return Answer(Status.OPTIMAL if solved else Status.FEASIBLE, values, objective, bound)

    def _call(self, limits: Limits, integer: bool) -> Any:
        options: dict[str, Any] = {}
        if dialect := _DIALECTS.get(self._family):
            # Some solvers divide by the bound, not the objective; this gap is small enough either way.
            options = {**dialect.fixed, dialect.gap: limits.gap / (1 + limits.gap)}
            for name, usual in _TOLERANCES.get(self._family, {}).items():
                options[name] = STRICT if limits.strict else usual
            seconds = min(limits.deadline.remaining, 1e6)
            if self._family == "highs" and not integer:
                seconds += self._spent  # its LP clock never resets
            options[dialect.seconds] = math.ceil(seconds) if self._family == "glpk" else seconds
        if isinstance(self._solver, PersistentSolver):  # these older interfaces track no changes
            self._solver.set_instance(self._model)
        began = time.monotonic()
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            results = self._solver.solve(self._model, load_solutions=False, options=options | self._options)
        self._spent += time.monotonic() - began
        return results

    def _values(self, results: Any) -> Floats:
        for column in self._columns:
            column.set_value(None, skip_validation=True)
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            self._model.solutions.load_from(results)
        return np.array([column.value or 0.0 for column in self._columns]).clip(self._lower, self._upper)

    def _expressions(self, rows: Rows) -> list[Any]:
        """Each row's linear expression; None for a row without terms, which Pyomo refuses."""
        matrix = rows.matrix.copy()
        matrix.eliminate_zeros()
        columns, values = matrix.indices.tolist(), matrix.data.tolist()
        return [
            LinearExpression(linear_coefs=values[a:b], linear_vars=[self._columns[j] for j in columns[a:b]])
            if b > a
            else None
            for a, b in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)
        ]
