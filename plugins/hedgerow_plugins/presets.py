"""The named starting points for a config."""

from collections.abc import Collection
from typing import Any

import attrs
import numpy as np

from hedgerow import Preset, TwoStageProblem
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.sizes import SMALL, columns_of

_MOST_BUNDLES = 200  # beyond this, the master takes longer than the scenarios
_MOST_RACED = 500_000  # columns; of a larger model, HiGHS does not solve the relaxation within minutes
_SURE_SCENARIOS = 200  # from here on, cuts beat the simplex method on any LP that is not small
_FEW_BINARIES = 20  # with no more, cuts get through the designs long before HiGHS is past its root
_STOPPING = ["gap", "consensus", "iterations"]


def _paper(problem: TwoStageProblem) -> dict[str, Any]:
    """The paper's choices; where a model has no demands or no binary first stage, their nearest kin."""
    return {
        "statistic": "demand" if "demand" in problem.structure.features else "data",
        "grouper": "cover",
        "solver": "highs",
        "penalty": "fixed-cost" if problem.first_stage.binary.all() else "multipliers",
        "executor": "local",
        "guess": not (problem.first_stage.binary.all() and problem.structure.monotone),
        "stopping": ["consensus", "stall", "iterations", "time"],
        "close": {"enabled": False},
    }


@attrs.frozen
class Paper(Preset):
    """The method of Crainic, Hewitt and Rei to the letter, with `cover` on `demand`."""

    name = "paper"

    def settings(self, problem: TwoStageProblem) -> tuple[dict[str, Any], str]:
        return _paper(problem), "hedging over groups, then the model with the consensus fixed"


@attrs.frozen
class Extensive(Preset):
    """Hands the whole model to the solver."""

    name = "extensive"

    def adapt(self, settings: dict[str, Any], chosen: Collection[str]) -> dict[str, Any]:
        """Another solver may ask for groups, and should not have to wait for the paper's."""
        only_solver = "solver.name" in chosen and not {"grouper", "hedge"} & set(chosen)
        return {**settings, "grouper": "bisect"} if only_solver else settings

    def settings(self, problem: TwoStageProblem) -> tuple[dict[str, Any], str]:
        phases = {"guess": True, "hedge": {"enabled": False}, "close": {"enabled": True}}
        return {**_paper(problem), **phases}, "the whole model goes to the solver"


@attrs.frozen
class Default(Preset):
    """The fastest sound strategy for the problem at hand."""

    name = "default"

    def adapt(self, settings: dict[str, Any], chosen: Collection[str]) -> dict[str, Any]:
        """Hedging gains no time, but what a user names should have its say. So should a solver's own options."""
        name = settings["solver"]["name"]
        if "solver.name" in chosen:
            settings = {**settings, "race": {}}
        if name == "highs":
            return settings
        if name == "dual" and "solver.implied" in chosen:
            return {**settings, "solver": {"name": "highs"}}
        if name != "cuts" and any(f"solver.{field.name}" in chosen for field in attrs.fields(CutSolver)):
            settings = {**settings, "solver": {"name": "cuts"}}
        # The dual solver is itself a way of hedging over the groups.
        for_groups = set() if name == "dual" else {"statistic", "grouper"}
        if {"penalty", "stopping", "hedge", "restrict", *for_groups} & set(chosen):
            settings = {**settings, "hedge": {**settings["hedge"], "enabled": True}}
        return settings

    def settings(self, problem: TwoStageProblem) -> tuple[dict[str, Any], str]:
        first, second = problem.first_stage, problem.second_stage
        settings = {**_paper(problem), "guess": True, "grouper": "bisect", "close": {"enabled": True}}
        own = problem.structure.formulation.solver(problem)
        small = columns_of(problem) <= SMALL
        if not own and not problem.structure.valid_rows and (small or problem.scenario_count <= 2):
            why = "the problem is small" if small else "there is little to split"
            if not small and (first.integer.any() or second.integer.any()):
                settings["race"] = {"solver": "highs-tree"}
            return settings | _on_forms("highs"), f"the whole model goes to the solver, as {why}"
        settings["race"] = {"solver": "highs"} if _may_lose(problem, own) else {}
        # Cuts see only the relaxation of integer recourse; the tree can make up for that on binaries alone.
        if not own and second.integer.any() and not first.binary.all():
            settings["grouper"] = {
                "name": "stratified",
                "size": int(np.clip(problem.scenario_count // 32, 1, 4)),
            }
            return settings | _on_forms("dual"), "groups of scenarios are solved apart, and merged as needed"
        hedge = {"enabled": False, "effort": 0.0, "gap": 0.05, "share": 0.3}
        relaxed = {"relaxed": True, "tolerance": 0.1, "fix_after": 2}
        settings |= {
            "solver": {"name": own or "cuts"},
            "trim": not own,
            "stopping": {"rules": _STOPPING, "iterations": {"limit": 3}},
            "hedge": hedge if own == "capacity" else hedge | relaxed,
            "restrict": {"effort": 0.0},
        }
        if own:
            return settings, f"the solver '{own}', which is made for this kind of model"
        if not first.integer.any():
            # With no tree to slow down, many cuts a round pay: the rounds over all scenarios are then few.
            many = int(np.clip(problem.scenario_count // 5, 16, _MOST_BUNDLES))
            settings["solver"] |= {"bundles": many, "blocks": many}
            return settings, "Benders cuts in a trust region, from the mean-value solution"
        if second.integer.any():  # the master is quick beside such rounds, so more cuts in each pay
            settings["solver"] |= {"bundles": 48}
        costed = ", with the integer recourse solved for each candidate" if second.integer.any() else ""
        return settings, f"branch and cut on Benders cuts{costed}"


def _on_forms(solver: str) -> dict[str, Any]:
    """For a solver that hands extensive forms to a backend."""
    return {
        "solver": {"name": solver},
        "penalty": "multipliers",
        "stopping": {"rules": _STOPPING, "iterations": {"limit": 10}},
        "hedge": {"enabled": False},
    }


def _may_lose(problem: TwoStageProblem, own: str | None) -> bool:
    """Whether HiGHS on the whole model has a chance. Against a model's own solver or cuts, it has none."""
    if own or problem.structure.valid_rows or columns_of(problem) > _MOST_RACED:
        return False
    first = problem.first_stage
    if first.binary.all() and len(first.names) <= _FEW_BINARIES and problem.scenario_count >= _SURE_SCENARIOS:
        return False
    linear = not (first.integer.any() or problem.second_stage.integer.any())
    return not linear or problem.scenario_count < _SURE_SCENARIOS
