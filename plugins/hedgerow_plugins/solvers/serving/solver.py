from typing import ClassVar

import attrs

from hedgerow import Claim, Formulation, HandOver, Request, Solution, TwoStageProblem, Workspace
from hedgerow_plugins.solvers.benders.solver import WithOpenFallback
from hedgerow_plugins.solvers.claims import NETWORK_OF_ITS_KIND, brief_hedging
from hedgerow_plugins.solvers.sizes import SMALL, columns_of


@attrs.frozen
class ServingSolver(WithOpenFallback):
    """For a network that may leave scenarios unserved: branch and cut on its links, with cut-sets at a quantile."""

    name = "serving"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    def claim(self, problem: TwoStageProblem) -> Claim:
        if (
            type(problem.structure.formulation) is Formulation
        ):  # most other models need not wait for the import
            raise HandOver("it takes only a network with the setting `serve`")
        from hedgerow_plugins.solvers.serving.designs import serving_of

        serving_of(problem)
        score = NETWORK_OF_ITS_KIND if columns_of(problem) > SMALL else 0
        return Claim(
            score, "it is made for networks that may leave scenarios unserved", brief_hedging(problem, False)
        )

    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        from hedgerow_plugins.solvers.serving.designs import Designs
        from hedgerow_plugins.solvers.serving.search import Search

        if request.proximal or request.relaxed:
            raise HandOver("it takes no proximal term, and solves no relaxation")
        designs = Designs(workspace, request)
        return designs.as_given() if request.fixed else Search(designs, workspace.report).run()
