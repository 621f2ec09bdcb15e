"""What a backend must do with one linear program for `MatrixSolver` to serve every request with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from hedgerow import Deadline, Program, Rows, Status
from hedgerow_plugins.arrays import Floats


@attrs.frozen(eq=False)
class Answer:
    """A status of None means infeasible or unbounded, where the backend cannot tell which."""

    status: Status | None
    values: Floats | None = None
    objective: float | None = None
    bound: float | None = None


@attrs.frozen(eq=False)
class Limits:
    """How to solve. `start` gives values for the leading columns; `report` takes the best so far."""

    deadline: Deadline
    gap: float = 0.0
    relaxed: bool = False
    start: Floats | None = None
    nodes: int | None = None
    seed: int = 0
    report: Callable[[Answer], None] | None = None


def node_limit(effort: float) -> int | None:
    """How many nodes a search of this effort may take."""
    return None if effort >= 1 else 1 + int(1000 * effort)


class Model(ABC):
    """A program held by a backend, and changed in place between solves."""

    def __init__(self, program: Program) -> None:
        self.cost, self.integer = program.cost, program.integer

    @abstractmethod
    def set_costs(self, cost: Floats) -> None:
        """Replace the costs of all columns."""

    @abstractmethod
    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of the leading columns."""

    @abstractmethod
    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of the program's own rows."""

    @abstractmethod
    def add_rows(self, rows: Rows) -> None: ...

    @abstractmethod
    def run(self, limits: Limits) -> Answer: ...

    def add_cuts(self, rows: Rows) -> None:
        """Add rows that only tighten the relaxation. A backend with user cuts takes them as such."""
        self.add_rows(rows)

    def change_costs(self, cost: Floats) -> None:
        if not np.array_equal(cost, self.cost):
            self.set_costs(cost)
            self.cost = cost

    def solve(self, limits: Limits) -> Answer:
        """Like `run`, but a model is only called unbounded once it is known to have a solution."""
        if limits.deadline.passed:
            return Answer(Status.NO_SOLUTION)
        answer = self.run(limits)
        if answer.status not in (None, Status.UNBOUNDED):
            return answer
        cost = self.cost
        self.change_costs(np.zeros(len(cost)))
        status = self.run(Limits(limits.deadline, relaxed=limits.relaxed)).status
        self.change_costs(cost)
        return Answer(
            Status.UNBOUNDED if status in (Status.OPTIMAL, Status.FEASIBLE) else status or Status.INFEASIBLE
        )
