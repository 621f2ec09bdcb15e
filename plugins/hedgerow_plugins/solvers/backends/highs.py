from collections.abc import Callable
from typing import ClassVar

import attrs

from hedgerow import Claim, Pool, Program, Session, SubproblemSolver, TwoStageProblem
from hedgerow_plugins.solvers.backends.matrix import MatrixSolver
from hedgerow_plugins.solvers.backends.model import Model
from hedgerow_plugins.solvers.backends.small import SmallSession
from hedgerow_plugins.solvers.claims import ANY_MODEL, NOTHING_TO_SPLIT
from hedgerow_plugins.solvers.sizes import SMALL, columns_of


@attrs.frozen
class Highs(MatrixSolver):
    """The extensive form of each request, solved by HiGHS on one thread."""

    name = "highs"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    def claim(self, problem: TwoStageProblem) -> Claim:
        """A high claim where there is little to split. Declared valid rows make `cuts` the quicker at any size."""
        small = columns_of(problem) <= SMALL
        if problem.structure.valid_rows or not (small or problem.scenario_count <= 2):
            return Claim(ANY_MODEL, "it is handed the whole model")
        if small:
            return Claim(NOTHING_TO_SPLIT, "it is handed the whole model, as the problem is small")
        integer = problem.first_stage.integer.any() or problem.second_stage.integer.any()
        race = {"race": {"solver": "highs-tree"}} if integer else {}
        return Claim(NOTHING_TO_SPLIT, "it is handed the whole model, as there is little to split", race)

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

    def claim(self, problem: TwoStageProblem) -> Claim:
        return Claim()

    def model(self, program: Program) -> Model:
        from hedgerow_plugins.solvers.backends.tree_model import TreeModel

        return TreeModel(program)
