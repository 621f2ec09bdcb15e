from typing import ClassVar

import attrs
import numpy as np

from hedgerow import Claim, HandOver, Pool, Request, Session, Solution, TwoStageProblem, Workspace
from hedgerow_plugins.solvers.benders.solver import WithOpenFallback
from hedgerow_plugins.solvers.claims import MANY_COMMODITIES, brief_hedging, formulation_of
from hedgerow_plugins.solvers.search.chain import Solvers

_MANY = 10_000  # commodities, from which an LP over paths takes seconds for each scenario


@attrs.frozen
class TollSolver(WithOpenFallback):
    """For road networks with very many commodities: a design and a bound from shortest paths under tolls.

    It solves no LP. Once its dive has ended, it hands over to the solver that suits the network best.
    """

    name = "tolls"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    def claim(self, problem: TwoStageProblem) -> Claim:
        graph, first = formulation_of(problem).graph, problem.first_stage
        if len(first.rows.lower) or not np.isfinite(first.upper).all():
            raise HandOver("it takes no budget, setup, choice between options or unlimited count")
        if len(graph.tariffs) > 1 or len(graph.sizes) > 1 or (graph.members.sum(axis=0) > 1).any():
            raise HandOver("it takes no duplex link, no unit cost by commodity and no capacity by scenario")
        # Any first design would have to be routed exactly, which takes longer than this solver's whole search.
        settings = {**brief_hedging(problem, relaxed=False), "guess": False}
        score = MANY_COMMODITIES if len(graph.sources) >= _MANY else 0
        return Claim(score, "it is made for networks with very many commodities", settings)

    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        from hedgerow_plugins.solvers.search.networks import cost_design, is_costing

        if not is_costing(request):
            raise HandOver("it searches only with all workers")
        return cost_design(workspace, request)

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        from hedgerow_plugins.solvers.tolls.session import TollSession

        return TollSession(self, problem, pool)
