"""A backend's model with care taken, for `MatrixSolver` to use in place of the plain one."""

import attrs
import numpy as np

from hedgerow import Program, Rows, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.careful.programs import relaxed, with_rows
from hedgerow_plugins.solvers.backends.careful.scaled import Build, ScaledModel
from hedgerow_plugins.solvers.backends.careful.search import Search
from hedgerow_plugins.solvers.backends.model import Answer, Limits, Model


class CarefulModel(Model):
    """An LP keeps its scaled model between solves. A MIP is built anew for each, with its fixed integers left out."""

    def __init__(self, build: Build, program: Program) -> None:
        super().__init__(program)
        self._build, self._program = build, program
        self._lp: ScaledModel | None = None

    def set_costs(self, cost: Floats) -> None:
        self._program, self._lp = attrs.evolve(self._program, cost=cost), None

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        lower = np.append(lower, self._program.lower[len(lower) :])
        upper = np.append(upper, self._program.upper[len(upper) :])
        self._program = attrs.evolve(self._program, lower=lower, upper=upper)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        self._program = attrs.evolve(self._program, rows=Rows(self._program.rows.matrix, lower, upper))

    def add_rows(self, rows: Rows) -> None:
        self._program, self._lp = with_rows(self._program, rows), None

    def run(self, limits: Limits) -> Answer:
        program = self._program
        if program.integer.any() and not limits.relaxed:
            return Search(self._build, program, limits).run()
        program = relaxed(program)
        if self._lp and (answer := self._lp.solve_again(program, limits)):
            return answer
        self._lp = ScaledModel(self._build, program)
        return self._lp.solve_checked(limits)

    def solve(self, limits: Limits) -> Answer:
        return Answer(Status.NO_SOLUTION) if limits.deadline.passed else self.run(limits)
