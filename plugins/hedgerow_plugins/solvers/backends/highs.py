from collections.abc import Callable
from typing import ClassVar

import attrs

from hedgerow import Pool, Program, Session, SubproblemSolver, TwoStageProblem
from hedgerow_plugins.solvers.backends.matrix import MatrixSolver
from hedgerow_plugins.solvers.backends.model import Model
from hedgerow_plugins.solvers.backends.small import SmallSession
from hedgerow_plugins.solvers.sizes import SMALL, columns_of


@attrs.frozen
class Highs(MatrixSolver):
    """The extensive form of each request, solved by HiGHS on one thread."""

    name = "highs"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    def model(self, program: Program) -> Model:
        from hedgerow_plugins.solvers.backends.highs_model import HighsModel

        return HighsModel(program)

    def session(
        self, problem: TwoStageProblem, pool: Pool, solvers: Callable[..., SubproblemSolver]
    ) -> Session:
        return (SmallSession if columns_of(problem) <= SMALL else Session)(self, problem, pool)


@attrs.frozen
class HighsTree(Highs):
    """As `highs`, but it leaves the root early. Its bound climbs sooner, which suits a race beside `highs`."""

    name = "highs-tree"

    def model(self, program: Program) -> Model:
        from hedgerow_plugins.solvers.backends.tree_model import TreeModel

        return TreeModel(program)
