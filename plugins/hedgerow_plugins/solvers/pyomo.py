from typing import Any, ClassVar

import attrs

from hedgerow import Program, option
from hedgerow_plugins.solvers.matrix import MatrixSolver
from hedgerow_plugins.solvers.model import Model


@attrs.frozen
class Pyomo(MatrixSolver):
    """The extensive form of each request, solved by any solver that Pyomo drives."""

    name = "pyomo"
    requires: ClassVar[dict[str, str]] = {"pyomo": "pip install pyomo"}

    solver: str = option("highs", "the solver's name in Pyomo, such as cbc, glpk or gurobi")
    options: dict[str, Any] = option({}, "further options, under the solver's own names")

    def model(self, program: Program) -> Model:
        from hedgerow_plugins.solvers.pyomo_model import PyomoModel

        return PyomoModel(program, self.solver, self.options)
