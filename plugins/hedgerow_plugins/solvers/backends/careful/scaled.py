"""One solve of a scaled program with strict tolerances, and the check of its answer."""

from collections.abc import Callable

import attrs
import numpy as np

from hedgerow import Program, Status
from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.solvers.backends.careful.scaling import Scaling
from hedgerow_plugins.solvers.backends.model import Answer, Limits, Model, Untrusted, round_integers

Build = Callable[[Program], Model]

_FLOOR = 1e-8  # by which a scaled row may be broken in any case: ten times the strict tolerance
TOO_WIDE = "the numbers are too far apart to prove more"


class ScaledModel:
    """A program in a backend, which is asked and answers in the original units."""

    def __init__(self, build: Build, program: Program, scaling: Scaling | None = None) -> None:
        self.program, self.scaling = program, scaling or Scaling.of(program)
        self._model = build(self.scaling.program(program))

    def solve(self, limits: Limits) -> Answer:
        scaling, report, start = self.scaling, limits.report, limits.start
        limits = attrs.evolve(
            limits,
            strict=True,
            absolute_gap=limits.absolute_gap / scaling.cost_scale,
            start=None if start is None else start / scaling.columns[: len(start)],
            report=(lambda answer: report(self._restored(answer))) if report else None,
        )
        try:
            answer = self._model.solve(limits)
        except Untrusted:
            answer = Answer(Status.INFEASIBLE, note=TOO_WIDE)
        if answer.status is Status.INFEASIBLE:
            # Data that was rounded to a few digits may be feasible only within the usual tolerance.
            try:
                loose = self._restored(self._model.solve(attrs.evolve(limits, strict=False, report=None)))
            except Untrusted:
                return Answer(Status.NO_SOLUTION, note=TOO_WIDE)
            if answer.note or (loose.values is not None and self.held(self.rounded(loose.values)).all()):
                return loose
        return self._restored(answer)

    def solve_checked(self, limits: Limits) -> Answer:
        answer = self.solve(limits)
        if answer.values is None or self.held(answer.values).all():
            return answer
        return Answer(Status.NO_SOLUTION, bound=answer.bound, note=TOO_WIDE)

    def solve_again(self, program: Program, limits: Limits) -> Answer | None:
        """Solve with other bounds and sides. None if the scaling, which was made for the old ones, may not do."""
        sides = np.abs(self.scaling.sides(program.rows.lower, program.rows.upper))
        if ((sides > 0) & (sides < 1e-5)).any():
            return None
        self.program = program
        self._model.change_bounds(*self.scaling.bounds(program.lower, program.upper))
        self._model.change_row_bounds(*self.scaling.sides(program.rows.lower, program.rows.upper))
        answer = self.solve_checked(limits)
        return answer if answer.status is Status.OPTIMAL else None

    def rounded(self, values: Floats) -> Floats:
        return round_integers(values, self.program.integer)

    def held(self, values: Floats) -> Bools:
        return self.program.rows.held(values, self.program.integer, _FLOOR / self.scaling.rows)

    def _restored(self, answer: Answer) -> Answer:
        """An answer in the original units. It keeps its bound only if the backend saw the whole program."""
        program, scaling = self.program, self.scaling
        bound = None if answer.bound is None else answer.bound * scaling.cost_scale
        if answer.values is None:
            if scaling.faithful:
                return attrs.evolve(answer, bound=bound)
            return Answer(Status.NO_SOLUTION, note=TOO_WIDE)
        # A steep price would turn a value of -1e-10 into a saving.
        values = np.clip(answer.values * scaling.columns, program.lower, program.upper)
        objective = float(program.offset + program.cost @ values)
        size = float(np.abs(program.cost) @ np.abs(values))
        rounding = 1e-6 * max(size, abs(objective), scaling.cost_scale)
        contradicted = bound is not None and bound > objective + rounding
        if contradicted or not scaling.faithful or scaling.unseen(program.cost) > 1e-8 * size:
            return Answer(answer.status, values, objective, note=TOO_WIDE)
        return Answer(answer.status, values, objective, None if bound is None else min(bound, objective))


def bound_of(answer: Answer) -> float:
    if answer.status is Status.INFEASIBLE:
        return np.inf
    return -np.inf if answer.bound is None else answer.bound
