"""What the built-in solvers' claims share: the scale of their scores, the test for a network, and their settings."""

from typing import TYPE_CHECKING, Any

from hedgerow import Formulation, HandOver, TwoStageProblem
from hedgerow_plugins.solvers.sizes import columns_of

if TYPE_CHECKING:
    from hedgerow_plugins.network.problem.formulation import NetworkFormulation

ANY_MODEL = 10  # the extensive form, which takes everything
DECOMPOSITION = 20  # a general method that splits the scenarios
INTEGER_RECOURSE = 25  # one that does so where the LP relaxation of the recourse says too little
NOTHING_TO_SPLIT = 30  # the extensive form, where it is small
NETWORK = 40  # a method for networks
NETWORK_OF_ITS_KIND = 50  # one for this kind of network

_MOST_RACED = 500_000  # columns; of a larger model, HiGHS does not solve the relaxation within minutes
_SURE_SCENARIOS = 200  # from here on, cuts beat the simplex method on any LP that is not small
_FEW_BINARIES = 20  # with no more, cuts get through the designs long before HiGHS is past its root


def formulation_of(problem: TwoStageProblem) -> "NetworkFormulation":
    """The problem's network. A solver for networks declines any other problem here."""
    formulation = problem.structure.formulation
    no_network = HandOver("it takes only a network's own model")
    if type(formulation) is Formulation:  # most other models, which need not wait for the import
        raise no_network
    from hedgerow_plugins.network.problem.formulation import NetworkFormulation

    if not (isinstance(formulation, NetworkFormulation) and formulation.describes(problem)):
        raise no_network
    if not problem.first_stage.integer.all():
        raise HandOver("it takes only networks whose decisions are all integers")
    return formulation


def brief_hedging(problem: TwoStageProblem, relaxed: bool) -> dict[str, Any]:
    """Settings for a solver that is quickest on the whole problem: if the user asks for hedging, it is short."""
    hedge = {"effort": 0.0, "gap": 0.05, "share": 0.3}
    if relaxed:
        hedge |= {"relaxed": True, "tolerance": 0.1, "fix_after": 2}
    return {
        "penalty": "fixed-cost" if problem.first_stage.binary.all() else "multipliers",
        "stopping": {"iterations": {"limit": 3}},
        "hedge": hedge,
        "restrict": {"effort": 0.0},
    }


def race_settings(problem: TwoStageProblem) -> dict[str, Any]:
    """Settings under which HiGHS races a decomposition, if it has a chance on the whole model."""
    first = problem.first_stage
    if problem.structure.valid_rows or columns_of(problem) > _MOST_RACED:
        return {}
    linear = not (first.integer.any() or problem.second_stage.integer.any())
    few_designs = first.binary.all() and len(first.names) <= _FEW_BINARIES
    if problem.scenario_count >= _SURE_SCENARIOS and (linear or few_designs):
        return {}
    return {"race": {"solver": "highs"}}
