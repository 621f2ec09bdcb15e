"""The public functions: `read`, `solve` and `evaluate`, and those that a command of a plugin needs besides."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from hedgerow.base.errors import HedgerowError, InputError
from hedgerow.evaluation.design import Evaluation, evaluate_design, first_stage_of
from hedgerow.evaluation.estimates import costed
from hedgerow.evaluation.responses import conclude, named_values, responses
from hedgerow.interfaces.other_roles import Executor, Table
from hedgerow.interfaces.plugin import Plugin
from hedgerow.interfaces.solver import SubproblemSolver
from hedgerow.interfaces.strategies import Grouper, PenaltyUpdate, ScenarioStatistic, StoppingRule
from hedgerow.model.history import Step
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Solution
from hedgerow.model.result import Result
from hedgerow.model.review import Review
from hedgerow.planning.alternatives import named_designs
from hedgerow.planning.plan import solve_as_asked
from hedgerow.planning.review import Reviewer
from hedgerow.planning.what_if import design_of, loaded, risk_settings
from hedgerow.registry.config import check_settings, load_settings, plugin_of, resolve
from hedgerow.registry.plugins import PluginSource, Registry
from hedgerow.registry.readers import read_problem
from hedgerow.registry.reopening import READINGS, warn_of_forgotten
from hedgerow.registry.writers import write_with

P = TypeVar("P")
Role = TypeVar("Role", bound=Plugin)
Choice: TypeAlias = str | P | Mapping[str, Any] | None  # a name, an object, or a config section
Settings: TypeAlias = str | Path | Mapping[str, Any] | None  # a TOML file, a result to repeat, or a mapping
Design: TypeAlias = Result | Mapping[str, float] | str | Path  # a path is of a saved result or a sheet


def read(
    path: str | Path,
    scenarios: str | Path | None = None,
    *,
    format: str | None = None,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PluginSource] = (),
    saved: Result | str | Path | None = None,
) -> TwoStageProblem:
    """The problem in a file or folder. The format is recognised unless named; `options` are its reader's.

    With a `saved` result, the options that it was solved with carry over, unless `options` sets them again.
    """
    result = Result.load(saved) if isinstance(saved, str | Path) else saved
    second = Path(scenarios) if scenarios else None
    return read_problem(Registry(plugins), Path(path), second, format, options or {}, result)


def solve(
    problem: TwoStageProblem,
    *,
    preset: str | None = None,
    config: Settings | Sequence[Settings] = None,
    statistic: Choice[ScenarioStatistic] = None,
    grouper: Choice[Grouper] = None,
    solver: Choice[SubproblemSolver] = None,
    penalty: Choice[PenaltyUpdate] = None,
    stopping: Sequence[str | StoppingRule] | None = None,
    executor: Choice[Executor] = None,
    gap: float | None = None,
    absolute_gap: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int | None = None,
    plugins: Iterable[PluginSource] = (),
    checkpoint: str | Path | None = None,
    progress: Callable[[Step], None] | None = None,
    start: Design | None = None,
    fix: Mapping[str, float] | None = None,
    cvar: float | None = None,
    cvar_weight: float | None = None,
    holdout: float | None = None,
    reliability: float | None = None,
) -> Result:
    """Find a first stage that is good across all scenarios, and prove how good.

    Arguments override `config` (a TOML file, a mapping, or a list of such with the last on top), which
    overrides the preset. An interrupt returns the best so far. If a plugin fails, the error's `result` holds that.
    """
    if not isinstance(problem, TwoStageProblem):
        raise InputError(f"solve takes a TwoStageProblem, not {type(problem).__name__}; see hedgerow.read")
    if isinstance(start, Result):
        if start.first_stage is None:
            raise InputError("start: the result holds no solution to start from")
        start = start.first_stage
    given = {
        "preset": preset,
        "statistic": statistic,
        "grouper": grouper,
        "solver": solver,
        "penalty": penalty,
        "stopping": stopping,
        "executor": executor,
        "gap": gap,
        "absolute_gap": absolute_gap,
        "time_limit": time_limit,
        "workers": workers,
        "seed": seed,
        "start": start,
        "fix": fix and dict(fix),
        "cvar": cvar,
        "cvar_weight": cvar_weight,
        "holdout": holdout,
        "reliability": reliability,
    }
    registry = Registry(plugins)
    arguments = {key: value for key, value in given.items() if value is not None}
    layers, folder = [*_layers_for(problem, config), arguments], Path(checkpoint) if checkpoint else None
    resolved = resolve(problem, registry, *layers)
    result, error = solve_as_asked(problem, resolved, layers, registry, folder, progress)
    try:
        if error:
            raise error
        conclude(problem, result, resolved, registry)
    except HedgerowError as failure:
        failure.result = result
        raise
    return result


def evaluate(
    problem: TwoStageProblem,
    design: Design,
    *,
    values: bool = False,
    replications: int | None = None,
    config: Settings | Sequence[Settings] = None,
    plugins: Iterable[PluginSource] = (),
) -> Evaluation:
    """What a design costs on the problem's scenarios, which need not be those it was found for.

    With `values`, also the value of the stochastic solution and of perfect information. With `replications`,
    a confidence interval on the design's gap for the distribution that the problem was sampled from.
    """
    registry, asked = Registry(plugins), {} if replications is None else {"replications": replications}
    design = _opened(design, problem)
    resolved = resolve(problem, registry, risk_settings(design), *_layers_for(problem, config), asked)
    return evaluate_design(problem, design_of(design, problem, registry), resolved, registry, values)


def review(
    problem: TwoStageProblem,
    design: Design,
    *,
    against: Sequence[Design] | Mapping[str, Design] = (),
    seconds: float | None = None,
    config: Settings | Sequence[Settings] = None,
    plugins: Iterable[PluginSource] = (),
) -> Review:
    """Question a design, for `write` to make its report: its peak loads, less of it, and other designs beside it.

    A result must have been solved for this problem. Its `first_stage`, as any other design, may come from another.
    The solves take about `seconds` at most, and the report says what they left out.
    """
    registry, design = Registry(plugins), _opened(design, problem)
    allowed = {} if seconds is None else {"report_seconds": seconds}
    layers = [risk_settings(design), *_layers_for(problem, config), allowed]
    resolved = resolve(problem, registry, *layers)
    reviewer = Reviewer(problem, resolved, layers, registry, named_designs(problem, against, registry))
    if isinstance(design, Result):
        return reviewer.of_result(design)
    values = first_stage_of(problem, design_of(design, problem, registry))
    return reviewer.of_design(values, costed(problem, values, resolved.limited(None), registry), None)


def recourse(
    problem: TwoStageProblem,
    design: Design,
    *,
    config: Settings | Sequence[Settings] = None,
    plugins: Iterable[PluginSource] = (),
) -> Iterator[Solution]:
    """Each scenario's best response to a design, in order, with its total `objective` in the problem's sense."""
    registry = Registry(plugins)
    first_stage = design_of(_opened(design, problem), problem, registry)
    return responses(problem, first_stage, resolve(problem, registry, *_layers(config)), registry)


def second_stage_values(
    problem: TwoStageProblem,
    design: Design,
    scenarios: Iterable[object] | None = None,
    *,
    config: Settings | Sequence[Settings] = None,
    plugins: Iterable[PluginSource] = (),
) -> dict[str, dict[str, float] | None]:
    """The best response to a design, by scenario and by variable; None for a scenario that it cannot serve."""
    registry = Registry(plugins)
    first_stage = design_of(_opened(design, problem), problem, registry)
    return named_values(
        problem, first_stage, resolve(problem, registry, *_layers(config)), registry, scenarios
    )


def write(
    content: Result | Review | TwoStageProblem | Sequence[Table],
    path: str | Path,
    *,
    format: str | None = None,
    title: str = "",
    plugins: Iterable[PluginSource] = (),
) -> list[Path]:
    """Write a report, a problem's model or tables, in the format of the suffix. Returns the files."""
    return write_with(Registry(plugins), content, Path(path), format, title)


def create_plugin(
    base: Callable[..., Role], choice: str | Mapping[str, Any], plugins: Iterable[PluginSource] = ()
) -> Role:
    """The registered plugin of an interface, from its name or its config section."""
    return plugin_of(Registry(plugins), base, choice)


def check_config(config: Settings | Sequence[Settings], plugins: Iterable[PluginSource] = ()) -> None:
    """Raise an `InputError` for whatever is wrong with a config on any problem."""
    check_settings(Registry(plugins), *_layers(config))


def _opened(design: Design, problem: TwoStageProblem) -> Any:
    """Load a design that is a saved result, and warn if the problem lacks the conditions that it was solved under."""
    design = loaded(design)
    warn_of_forgotten(problem, design)
    return design


def _layers_for(problem: TwoStageProblem, config: Settings | Sequence[Settings]) -> list[Mapping[str, Any]]:
    """The section `format` is that with which the problem was really read, whatever the config says."""
    if (reading := READINGS.get(problem)) is None:
        return _layers(config)
    layers = [{key: value for key, value in layer.items() if key != "format"} for layer in _layers(config)]
    seed = {} if reading.seed is None else {"seed": reading.seed}
    return [*layers, {"format": reading.options | seed}]


def _layers(config: Settings | Sequence[Settings]) -> list[Mapping[str, Any]]:
    several = isinstance(config, Sequence) and not isinstance(config, str)
    layers: Any = config if several else [config]
    return [load_settings(layer) for layer in layers]
