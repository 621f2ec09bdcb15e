"""The mean-value problem, whose solution is a first design and whose optimum may be a bound."""

import attrs
import numpy as np

from hedgerow import Request, TwoStageProblem

_EFFORT = 0.1  # for its search, if the first stage has integers; it need not be solved to be of use


def is_convex(problem: TwoStageProblem) -> bool:
    """Whether the recourse cost is convex in what varies, so that a mean scenario gives a bound (Jensen)."""
    second = problem.second_stage
    return len(second.cost) == len(second.recourse) == len(second.technology) == 1


def mean_value(problem: TwoStageProblem, request: Request) -> tuple[TwoStageProblem, Request]:
    """The problem on the weighted mean of a request's scenarios, and the request for that."""
    averaged = problem.second_stage.mean(np.array(request.scenarios), request.weights)
    alone = TwoStageProblem(problem.first_stage, averaged, [1.0], offset=problem.offset)
    return alone, attrs.evolve(request, scenarios=[0], weights=[1.0], start=None, effort=_EFFORT, gap=1e-3)
