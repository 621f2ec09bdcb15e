"""A Python file that builds a Pyomo model per scenario, in hedgerow's convention or in mpi-sppy's."""

import ast
import contextlib
import inspect
import math
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import attrs

from hedgerow import HedgerowWarning, InputError, Reader, TwoStageProblem, option
from hedgerow_plugins.formats.counts import MAX_SCENARIOS
from hedgerow_plugins.formats.pyomo.driver import mpisppy_recipe
from hedgerow_plugins.formats.pyomo.modules import importing_from, reporting, running

_LISTS = ("scenario_names", "all_scenario_names")
_RANGE = re.compile(r"(?P<prefix>.*?)(?P<first>\d+)\.\.(?P=prefix)?(?P<last>\d+)")


@attrs.frozen
class PyomoModule(Reader):
    """A Python file whose `scenario_creator` returns a Pyomo model. The file is run."""

    name = "pyomo"
    run_options = ("workers",)
    requires: ClassVar[dict[str, str]] = {"pyomo": "pip install pyomo"}

    arguments: tuple[str, ...] = option((), "the model's own options, each as name=value or name")
    denouement: bool = option(False, "after solving, call the file's scenario_denouement for each scenario")
    workers: int | None = option(
        None, "processes that share a long build; by default one per core", minimum=1
    )

    scenarios: str | None = option(None, "their names, if the file does not list them: a,b,c or Scen1..Scen9")
    first_stage: tuple[str, ...] = option((), "the first-stage variables, if the file does not name them")
    shards: int | None = option(
        None, "have workers build the scenarios in so many shards, so that no process holds all", minimum=1
    )

    def recognizes(self, path: Path) -> bool:
        return path.suffix.lower() == ".py"

    def read(self, path: Path, scenarios: Path | None) -> TwoStageProblem:
        from hedgerow_plugins.formats.pyomo.problem import pyomo_problem
        from hedgerow_plugins.formats.pyomo.shards import pyomo_shards

        with self._recipe(path) as recipe:
            if self.shards:
                return pyomo_shards(recipe, partial(self._recipe, path.resolve()), self.shards)
            return pyomo_problem(**recipe, workers=self.workers)

    @contextlib.contextmanager
    def _recipe(self, path: Path) -> Iterator[dict[str, Any]]:
        """Run the file, and give what it says as arguments of `pyomo_problem`. They serve within the block."""
        with running(path) as module:
            if not hasattr(module, "scenario_creator") and not hasattr(module, "get_mpisppy_helper_object"):
                raise InputError(
                    f"{path}: it must define scenario_creator(name), which returns a Pyomo model"
                )
            first, probabilities = (getattr(module, key, None) for key in ("first_stage", "probabilities"))
            tree = _tree_of(module, path)
            first, listed = self.first_stage or first, _spelt_out(self.scenarios)
            if hasattr(module, "inparser_adder"):  # there, those names mean nothing; the models say it all
                first, probabilities, tree = self.first_stage or None, None, {}
                if not hasattr(module, "scenario_names_creator"):
                    listed = listed or _listed_in(module)
                module, names, keywords = mpisppy_recipe(module, self._pairs(), listed)
            else:
                names, keywords = self._as_plain(module, path, listed)
            if self.denouement and not hasattr(module, "scenario_denouement"):
                raise InputError(f"{path}: format.denouement is set, but it defines no scenario_denouement")
            yield {
                "create": partial(module.scenario_creator, **keywords),
                "scenarios": list(names),
                "first_stage": first,
                "probabilities": probabilities,
                "name": path.stem,
                "denouement": partial(_denouement, path, module) if self.denouement else None,
                **tree,
            }

    def _pairs(self) -> list[tuple[str, str | None]]:
        parts = [argument.lstrip("-").partition("=") for argument in self.arguments]
        return [(name.replace("-", "_"), value if equals else None) for name, equals, value in parts]

    def _as_plain(self, module: Any, path: Path, listed: Any) -> tuple[Any, dict[str, Any]]:
        keywords = {name: True if value is None else _literal(value) for name, value in self._pairs()}
        if (names := listed or _listed_in(module)) is not None:
            return names, keywords
        factors = keywords.get("branching_factors")
        count = keywords.get("num_scens", math.prod(factors) if isinstance(factors, list | tuple) else None)
        if count is None or not hasattr(module, "scenario_names_creator"):
            raise InputError(
                f"{path}: it must list its scenarios in scenario_names, or define scenario_names_creator and pass"
                " --model-arg num_scens=N; or name them, as in --set format.scenarios=Scen1..Scen9"
            )
        if "num_scens" not in inspect.signature(module.scenario_creator).parameters:
            keywords.pop("num_scens", None)
        return module.scenario_names_creator(count), keywords


def _listed_in(module: Any) -> Any:
    """The scenarios that a file lists, or that a function of such a name gives; None if there is neither."""
    names = next((getattr(module, key) for key in _LISTS if hasattr(module, key)), None)
    return names() if callable(names) else names


def _spelt_out(text: str | None) -> list[str] | None:
    """Names between commas, of which `Scen1..Scen9` stands for nine. `s01..s12` keeps its width."""
    names: list[str] = []
    for word in filter(None, map(str.strip, (text or "").split(","))):
        if not (match := _RANGE.fullmatch(word)):
            names.append(word)
            continue
        numbers = range(int(match["first"]), int(match["last"]) + 1)
        if not numbers or numbers.stop - numbers.start > MAX_SCENARIOS:
            raise InputError(
                f"format.scenarios has '{word}'; a range must rise, to at most {MAX_SCENARIOS:,} names"
            )
        names += [f"{match['prefix']}{number:0{len(match['first'])}}" for number in numbers]
    return names or None


def _tree_of(module: Any, path: Path) -> dict[str, Any]:
    """A file with two stages may use either name for something else, so it takes both to make a tree."""
    tree = {
        key: getattr(module, key) for key in ("stage_variables", "scenario_paths") if hasattr(module, key)
    }
    if list(tree) == ["stage_variables"] and not hasattr(module, "inparser_adder"):
        message = f"{path}: it defines no `scenario_paths`, so `stage_variables` is not read"
        warnings.warn(message, HedgerowWarning, stacklevel=2)
    return tree if len(tree) == 2 else {}


def _denouement(path: Path, module: Any, scenario: Any, model: Any) -> None:
    """With the arguments that mpi-sppy gives it, of which the first is the rank of the process."""
    with reporting(path), importing_from(path.resolve().parent):
        module.scenario_denouement(0, scenario, model)


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
