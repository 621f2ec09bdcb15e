"""Asking the registered solvers which of them suits a problem best."""

import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import attrs

from hedgerow.base.errors import HedgerowError, HedgerowWarning, InputError, blame
from hedgerow.interfaces.plugin import fields, label
from hedgerow.interfaces.solver import Claim, HandOver, SubproblemSolver
from hedgerow.model.problem import TwoStageProblem
from hedgerow.registry.plugins import Registry


def claim_of(solver: SubproblemSolver, problem: TwoStageProblem) -> Claim:
    """The solver's claim on the problem. It raises `HandOver` if the solver cannot take it."""
    with blame(label(solver)):
        claim = solver.claim(problem)
        if not isinstance(claim, Claim):
            raise TypeError(f"its claim is {type(claim).__name__}, not a Claim")
    return claim


def best_claim(
    problem: TwoStageProblem, registry: Registry, options: Mapping[str, Any], tried: Collection[str] = ()
) -> tuple[SubproblemSolver, Claim]:
    """The solver with the highest score, leaving out those that were `tried`. Of equal ones, the first.

    Whoever sets a solver's options means a solver that has them, so only those are asked, if there are any.
    A solver that the model's own `Formulation` names comes before all others.
    """
    classes = registry.of_role(SubproblemSolver.role)
    usable = [name for name, cls in classes.items() if name not in tried and _needs_nothing(cls)]
    meant = [name for name in usable if options.keys() <= {field.alias for field in fields(classes[name])}]
    own = problem.structure.formulation.solver(problem)
    if own and own not in tried and (own in meant or not options):
        solver = registry.create(SubproblemSolver, own, options)
        named = _claim_or_none(solver, problem) or Claim()
        return solver, attrs.evolve(named, reason=named.reason or "it is made for this kind of model")
    if options and meant:
        solvers = [registry.create(SubproblemSolver, name, options) for name in meant]
        claims = [(solver, _claim_or_none(solver, problem)) for solver in solvers]
        solver, claim = max(claims, key=lambda pair: pair[1].score if pair[1] else -math.inf)
        return solver, claim or Claim()  # one that declines will say why
    claimants = [
        name for name in usable if getattr(classes[name], "claim", None) is not SubproblemSolver.claim
    ]
    offers = [offer for name in claimants if (offer := _offer(name, problem, registry))]
    if not offers:
        raise InputError(f"{problem.name}: none of the registered solvers takes this problem")
    return max(offers, key=lambda offer: offer[1].score)


def _needs_nothing(cls: type[Any]) -> bool:
    """Whether a plugin is installed in full, and has a default for each of its options."""
    return not cls.unavailable() and all(field.default is not attrs.NOTHING for field in fields(cls))


def _claim_or_none(solver: SubproblemSolver, problem: TwoStageProblem) -> Claim | None:
    try:
        return claim_of(solver, problem)
    except HandOver:
        return None


def _offer(name: str, problem: TwoStageProblem, registry: Registry) -> tuple[SubproblemSolver, Claim] | None:
    """A solver that cannot be made or fails to answer is passed over, since nobody has asked for it."""
    try:
        with blame(f"solver '{name}'"):
            solver = registry.create(SubproblemSolver, name)
        claim = _claim_or_none(solver, problem)
    except HedgerowError as error:
        warnings.warn(f"{error}; it is passed over", HedgerowWarning, stacklevel=2)
        return None
    return (solver, claim) if claim else None
