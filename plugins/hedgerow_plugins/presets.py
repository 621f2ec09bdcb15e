"""The named starting points for a config."""

from collections.abc import Collection
from typing import Any

import attrs

from hedgerow import Preset, Runner, TwoStageProblem

_FEW_ITERATIONS = 10
_PARTS_OF_HEDGING = {"statistic", "grouper", "penalty", "fixing", "stopping", "hedge", "restrict"}


def _statistic(problem: TwoStageProblem) -> str:
    return "demand" if "demand" in problem.structure.features else "data"


def _paper(problem: TwoStageProblem) -> dict[str, Any]:
    """The paper's choices; where a model has no demands or no binary first stage, their nearest kin."""
    return {
        "statistic": _statistic(problem),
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
        return {**_paper(problem), **phases}, "the whole problem goes to the solver, with no hedging"


@attrs.frozen
class Default(Preset):
    """The fastest sound strategy for the problem at hand.

    It names no solver, so the one with the best claim on the problem runs, under the settings that it asks for.
    """

    name = "default"

    def settings(self, problem: TwoStageProblem) -> tuple[dict[str, Any], str]:
        """All of them, with the installed solver that has the best claim; for a preset that builds on this one."""
        settings = Runner(problem).record()
        return settings, f"the solver '{settings['solver']['name']}' has the best claim"

    def outline(self, problem: TwoStageProblem) -> tuple[dict[str, Any], str]:
        settings = {
            "statistic": _statistic(problem),
            "grouper": "bisect",
            "penalty": "multipliers",
            "stopping": {
                "rules": ["gap", "consensus", "iterations"],
                "iterations": {"limit": _FEW_ITERATIONS},
            },
            "executor": "local",
            "guess": True,
            "hedge": {"enabled": False},
            "close": {"enabled": True},
        }
        return settings, ""

    def adapt(self, settings: dict[str, Any], chosen: Collection[str]) -> dict[str, Any]:
        """A solver that is named runs with no rival, and a part of hedging that is named switches hedging on."""
        if "solver.name" in chosen:
            settings = {**settings, "race": {}}
        if _PARTS_OF_HEDGING & set(chosen):
            hedge = {**settings["hedge"], "enabled": True}
            # Where the whole model is quickest, rules that never fire must not keep a run from it.
            is_whole_model = settings.get("solver", {}).get("name") == "highs"
            if is_whole_model and not {"hedge.enabled", "stopping.iterations"} & set(chosen):
                hedge["limit"] = _FEW_ITERATIONS
            settings = {**settings, "hedge": hedge}
        return settings
