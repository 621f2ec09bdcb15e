from collections.abc import Callable
from typing import Any, ClassVar

import attrs

from hedgerow import HandOver, Pool, Program, Session, SubproblemSolver, TwoStageProblem, option
from hedgerow_plugins.solvers.backends.matrix import MatrixSolver
from hedgerow_plugins.solvers.backends.model import Model
from hedgerow_plugins.solvers.units import units_of


@attrs.frozen
class Pyomo(MatrixSolver):
    """The extensive form of each request, solved by any solver that Pyomo drives."""

    name = "pyomo"
    requires: ClassVar[dict[str, str]] = {"pyomo": "pip install pyomo"}

    solver: str = option("highs", "the solver's name in Pyomo, such as cbc, glpk or gurobi")
    options: dict[str, Any] = option({}, "further options, under the solver's own names")

    @property
    def fallback(self) -> str:
        return "highs"

    def session(
        self, problem: TwoStageProblem, pool: Pool, solvers: Callable[..., SubproblemSolver]
    ) -> Session:
        """Decline wide numbers for GLPK: on those it gives wrong optima that no check of its answer shows."""
        if "glpk" in self.solver and not units_of(problem).well_scaled:
            raise HandOver("GLPK's tolerances cannot be tightened, and these numbers are far apart")
        return Session(self, problem, pool)

    def model(self, program: Program) -> Model:
        from hedgerow_plugins.solvers.backends.pyomo_model import PyomoModel

        return PyomoModel(program, self.solver, self.options)
