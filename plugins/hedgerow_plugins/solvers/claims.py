"""What the built-in solvers' claims share: the scale of their scores, the test for a network, and their settings."""

from typing import TYPE_CHECKING, Any

from hedgerow import Formulation, HandOver, TwoStageProblem
from hedgerow_plugins.network.plans import chain_if_any
from hedgerow_plugins.solvers.sizes import columns_of

if TYPE_CHECKING:
    from hedgerow_plugins.network.problem.formulation import NetworkFormulation

ANY_MODEL = 10  # the extensive form, which takes everything
DECOMPOSITION = 20  # a general method that splits the scenarios
WIDE_FIRST_STAGE = 22  # one that does so where the first stage has too many integers for cuts alone
INTEGER_RECOURSE = 25  # one that does so where the LP relaxation of the recourse says too little
NOTHING_TO_SPLIT = 30  # the extensive form, where it is small
LINEAR_TREE = 35  # a method that splits a scenario tree into its nodes
NETWORK = 40  # a method for networks
NETWORK_OF_ITS_KIND = 50  # one for this kind of network
MANY_COMMODITIES = 55  # one that goes first where the LPs of those would take minutes

_MOST_RACED = 500_000  # columns; of a larger model, HiGHS does not solve the relaxation within minutes
# With so many scenarios and so few binaries, cuts get through the designs long before HiGHS is past its root.
_SURE_SCENARIOS, _FEW_BINARIES = 200, 20
_HEAD_START = 5e-6  # seconds for each row, column and entry of an LP; HiGHS solves only the easiest sooner


def formulation_of(problem: TwoStageProblem, supply_chain: bool = False) -> "NetworkFormulation":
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
    if formulation.network.is_supply_chain != supply_chain:
        raise HandOver("it takes only supply chains" if supply_chain else "it takes no supply chain")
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
    first, second = problem.first_stage, problem.second_stage
    is_network = problem.structure.valid_rows or chain_if_any(problem)
    if is_network or columns_of(problem) > _MOST_RACED:
        return {}
    if not (first.integer.any() or second.integer.any()):
        # An LP solver has nothing to show until it is done, so it can wait while the cuts converge.
        entries = problem.scenario_count * (second.recourse[0].nnz + sum(second.recourse[0].shape))
        return {"race": {"solver": "highs", "head_start": round(_HEAD_START * entries, 1)}}
    few_designs = first.binary.all() and len(first.names) <= _FEW_BINARIES
    if problem.scenario_count >= _SURE_SCENARIOS and few_designs:
        return {}
    return {"race": {"solver": "highs", "relief": "highs-tree"}}
