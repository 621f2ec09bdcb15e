from typing import Any, ClassVar

import attrs

from hedgerow import Claim, InputError, Pool, Request, Session, Solution, TwoStageProblem, Workspace, option
from hedgerow_plugins.solvers.backends.cplex import Cplex
from hedgerow_plugins.solvers.backends.highs import Highs, HighsTree
from hedgerow_plugins.solvers.backends.matrix import MatrixSolver
from hedgerow_plugins.solvers.backends.pyomo import Pyomo
from hedgerow_plugins.solvers.claims import DECOMPOSITION, brief_hedging, race_settings
from hedgerow_plugins.solvers.search.chain import ChainedSolver, Solvers

MOST_BUNDLES = 200  # beyond this, the master takes longer than small scenarios
BUNDLES_OF_MIPS = 48  # the master is quick beside rounds of MIPs, so more cuts in each pay
# Entries of a scenario's LP per first-stage variable, from which it takes far longer than its cut.
_LARGE = 200
_MOST_OF_LARGE = 1000  # bundles of such scenarios


@attrs.frozen
class CutSolver(ChainedSolver):
    """Benders cuts from scenario LPs, shared by all groups and phases, in a branch-and-cut tree.

    What cuts cannot answer goes to the master's solver as an extensive form: integer recourse with a
    continuous first stage, an unbounded problem, or numerical trouble.
    """

    name = "cuts"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    master: str = option("tree", "`tree`, or a solver that solves the master again after each round of cuts")
    master_options: dict[str, Any] = option({}, "that solver's options")
    bundles: int = option(16, "most cuts per round; more scenarios than this share cuts", minimum=1)
    blocks: int = option(64, "mean scenarios that replace all in quick rounds", minimum=1)

    @property
    def fallback(self) -> dict[str, Any]:
        return {"name": "highs"} if self.master == "tree" else {**self.master_options, "name": self.master}

    def claim(self, problem: TwoStageProblem) -> Claim:
        settings = {**brief_hedging(problem, relaxed=True), **race_settings(problem), "trim": True}
        if problem.second_stage.integer.any():
            reason = "branch and cut on Benders cuts, with the integer recourse solved for each candidate"
            return Claim(DECOMPOSITION, reason, {**settings, "solver": {"bundles": BUNDLES_OF_MIPS}})
        if problem.first_stage.integer.any():
            return Claim(DECOMPOSITION, "branch and cut on Benders cuts", settings)
        many = _bundles_without_a_tree(problem)
        reason = "Benders cuts, in steps of the level method"
        return Claim(DECOMPOSITION, reason, {**settings, "solver": {"bundles": many, "blocks": many}})

    def successor(self) -> MatrixSolver:
        """Outside a run there is no registry, so HiGHS replaces a master that is not a built-in backend."""
        for backend in (Highs, HighsTree, Cplex, Pyomo):
            if backend.name == self.master:
                return backend(**self.master_options)
        return Highs()

    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
        from hedgerow_plugins.solvers.benders.session import job_for, solve_job

        problem = workspace.problem
        known: CutPool = workspace.cache.setdefault("cuts", CutPool(problem, self.bundles, self.blocks))
        solution, cuts = solve_job(workspace, job_for(problem, request, known, None), None)
        known.add(cuts)
        return solution

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
        from hedgerow_plugins.solvers.benders.session import CutSession

        if self.master == self.name:
            raise InputError("solver.master cannot be 'cuts' itself; name 'tree' or another solver")
        master = None if self.master == "tree" else solvers(self.master, self.master_options)
        return CutSession(self, problem, pool, CutPool(problem, self.bundles, self.blocks), master)


def _bundles_without_a_tree(problem: TwoStageProblem) -> int:
    """With no tree to slow down, many cuts a round pay, since the rounds over all scenarios are then few."""
    count = problem.scenario_count
    if problem.second_stage.recourse[0].nnz >= _LARGE * len(problem.first_stage.names):
        return min(count, _MOST_OF_LARGE)
    return min(max(count // 5, 16), MOST_BUNDLES)


class WithOpenFallback(ChainedSolver):
    """A solver whose hand-over goes to the best claim among the others; or to `cuts`, where no engine asks around."""

    @property
    def fallback(self) -> None:  # type: ignore[override]
        return None

    def successor(self) -> CutSolver:
        return CutSolver()
