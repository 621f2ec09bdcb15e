from collections.abc import Callable
from typing import ClassVar

import attrs

from hedgerow import Claim, Pool, Program, Session, SubproblemSolver, TwoStageProblem
from hedgerow_plugins.solvers.backends.matrix import MatrixSolver
from hedgerow_plugins.solvers.backends.model import Model
from hedgerow_plugins.solvers.backends.small import SmallSession
from hedgerow_plugins.solvers.claims import ANY_MODEL, NOTHING_TO_SPLIT
from hedgerow_plugins.solvers.sizes import SMALL, columns_of, is_wide

_FEW = 2  # scenarios, which are not worth splitting
_FEW_IF_WIDE = 7  # the same under a wide first stage, whose master would have to hold half of them


@attrs.frozen
class Highs(MatrixSolver):
    """The extensive form of each request, solved by HiGHS on one thread."""

    name = "highs"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    def claim(self, problem: TwoStageProblem) -> Claim:
        """A high claim where there is little to split. Declared valid rows make `cuts` the quicker at any size."""
        small = columns_of(problem) <= SMALL
        few = problem.scenario_count <= (_FEW_IF_WIDE if is_wide(problem) else _FEW)
        if problem.structure.valid_rows or not (small or few):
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
