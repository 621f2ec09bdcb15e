"""A run's settings: layers of loose values, resolved into checked options and plugin objects."""

import contextlib
import platform
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, reduce
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import attrs

from hedgerow.base.errors import InputError, blame, unknown
from hedgerow.base.files import read_text
from hedgerow.interfaces.other_roles import Executor, Preset
from hedgerow.interfaces.plugin import Plugin, check_definition, fields, label
from hedgerow.interfaces.solver import Claim, HandOver, SubproblemSolver
from hedgerow.interfaces.strategies import FixingRule, Grouper, PenaltyUpdate, ScenarioStatistic, StoppingRule
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.result import Result
from hedgerow.registry.claims import best_claim, claim_of
from hedgerow.registry.options import build, load_toml, plain
from hedgerow.registry.plugins import Registry
from hedgerow.registry.run_options import Options

P = TypeVar("P", bound=Plugin)
Settings: TypeAlias = str | Path | Mapping[str, Any] | None  # a TOML file, a result to repeat, or a mapping
Outline: TypeAlias = tuple[Options, Mapping[str, Any], Mapping[str, Any]]

FORMAT_VERSION = 1
_version = cache(metadata.version)  # each look-up scans the installed packages
_SECTIONS = {
    "statistic": ScenarioStatistic,
    "grouper": Grouper,
    "solver": SubproblemSolver,
    "penalty": PenaltyUpdate,
    "executor": Executor,
}
_RULES = {"fixing": FixingRule, "stopping": StoppingRule}  # sections that list several plugins


@attrs.frozen
class Config:
    """Everything that decides a run.

    Attributes:
        note: what the preset or the solver says of the choice.
        reading, transforms: the sections `format` and `transform`.
        accepted: whether the solver has claimed the problem that this was resolved for.
    """

    options: Options
    statistic: ScenarioStatistic
    grouper: Grouper
    solver: SubproblemSolver
    penalty: PenaltyUpdate
    executor: Executor
    stopping: tuple[StoppingRule, ...]
    note: str
    reading: Mapping[str, Any]
    transforms: Mapping[str, Any]
    rival: SubproblemSolver | None = None
    regrouper: Grouper | None = None
    accepted: bool = False
    fixing: tuple[FixingRule, ...] = ()

    @property
    def groupers(self) -> list[Grouper]:
        """Those that may change the groups, in the order in which they are asked."""
        second = self.regrouper and self.regrouper.name != self.grouper.name and self.regrouper
        return [self.grouper, second] if second else [self.grouper]

    def limited(self, seconds: float | None) -> "Config":
        """With another time limit, or none."""
        return attrs.evolve(self, options=attrs.evolve(self.options, time_limit=seconds))

    def record(self) -> dict[str, Any]:
        """The settings as a config file would have them, with the versions in use."""
        sections = {role: _record(getattr(self, role)) for role in _SECTIONS}
        versions = {name: _version(name) for name in ("hedgerow", "numpy", "scipy")}
        for plugin in (self.statistic, self.grouper, self.solver, self.penalty, self.executor):
            versions.update(_versions(plugin.requires))
        return {
            "format_version": FORMAT_VERSION,
            **plain(self.options),
            **sections,
            **{role: _listed(rules) for role in _RULES if (rules := getattr(self, role))},
            **({"format": plain(self.reading)} if self.reading else {}),
            **({"transform": plain(self.transforms)} if self.transforms else {}),
            "versions": {**versions, "python": platform.python_version(), "platform": sys.platform},
        }


def _options(plugin: Plugin) -> dict[str, Any]:
    return dict(plain(plugin)) if attrs.has(type(plugin)) else {}


def _record(plugin: Plugin) -> dict[str, Any]:
    return {"name": plugin.name, **_options(plugin)}


def _listed(rules: Sequence[Plugin]) -> dict[str, Any]:
    tables = {rule.name: _options(rule) for rule in rules}
    return {"rules": list(tables), **tables}


def _versions(modules: Iterable[str]) -> dict[str, str]:
    found = {}
    for module in modules:
        name = "scikit-learn" if module == "sklearn" else module
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = _version(name)
    return found


def layers_of(config: Settings | Sequence[Settings]) -> list[Mapping[str, Any]]:
    """The settings in one config, or in each of several."""
    several = isinstance(config, Sequence) and not isinstance(config, str)
    sources: Any = config if several else [config]
    return [_loaded(source) for source in sources]


def _loaded(source: Settings) -> Mapping[str, Any]:
    if source is None or isinstance(source, Mapping):
        return source or {}
    path = Path(source)
    return Result.load(path).config if read_text(path).lstrip().startswith("{") else load_toml(path)


def resolve(problem: TwoStageProblem, registry: Registry, *layers: Mapping[str, Any]) -> Config:
    """Later layers override earlier ones, and all override the preset that they name.

    Where the preset names no solver, the solver's own settings go between the two.
    """
    given = [_spelled_out(layer) for layer in layers]
    preset, base, note = _preset(problem, registry, given)
    claim = None
    if "solver" not in base:
        base, claim = _with_solver(problem, registry, base, _merged(given).get("solver", {}))
        note = (claim and claim.reason) or "it was asked for"
    settings = _on_top(preset, base, given)
    solver = _plugin(registry, "solver", settings.get("solver", {}))
    with blame(label(solver)):
        settings = _spelled_out(solver.adapt(problem, settings))
    options, reading, transforms = _outline(registry, settings)
    plugins: dict[str, Any] = {role: _plugin(registry, role, settings.get(role, {})) for role in _SECTIONS}
    return Config(
        options,
        stopping=_rules(registry, "stopping", settings.get("stopping", {})),
        fixing=_rules(registry, "fixing", settings.get("fixing", {})),
        note=note,
        reading=reading,
        transforms=transforms,
        rival=registry.create(SubproblemSolver, options.race.solver) if options.race.solver else None,
        regrouper=registry.create(Grouper, options.hedge.regrouper) if options.hedge.regrouper else None,
        accepted=claim is not None,
        **plugins,
    )


def resolve_outline(problem: TwoStageProblem, registry: Registry, *layers: Mapping[str, Any]) -> Outline:
    """The settings that are known before a solver is chosen: the options, `format` and `transform`."""
    given = [_spelled_out(layer) for layer in layers]
    preset, base, _ = _preset(problem, registry, given)
    return _outline(registry, _on_top(preset, base, given))


def _preset(
    problem: TwoStageProblem, registry: Registry, given: Sequence[Mapping[str, Any]]
) -> tuple[Preset, dict[str, Any], str]:
    name = next((layer["preset"] for layer in reversed(given) if "preset" in layer), "default")
    preset = registry.create(Preset, str(name))
    with blame(label(preset)):
        return preset, *preset.outline(problem)


def _on_top(preset: Preset, base: dict[str, Any], given: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    with blame(label(preset)):
        base = preset.adapt(base, _keys(given))
    return _merged([_spelled_out(base), *given])


def _outline(registry: Registry, settings: Mapping[str, Any]) -> Outline:
    own = {field.name: settings[field.name] for field in fields(Options) if field.name in settings}
    transforms = settings.get("transform", {})
    tables = isinstance(transforms, Mapping) and all(
        isinstance(each, Mapping) for each in transforms.values()
    )
    if not tables:
        raise InputError(f"transform is {transforms!r}; it must hold a table of options for each transform")
    for name, table in transforms.items():
        build(registry.find("transform", name), table, f"transform.{name}")
    return build(Options, own), settings.get("format", {}), transforms


def _with_solver(
    problem: TwoStageProblem, registry: Registry, base: Mapping[str, Any], given: Mapping[str, Any]
) -> tuple[dict[str, Any], Claim | None]:
    """A preset's settings with those of the solver that the user names, or else of the one with the best claim."""
    claim = None
    if "name" in given:
        choice = given["name"]
        with contextlib.suppress(HandOver):
            claim = claim_of(_plugin(registry, "solver", given), problem)
    else:
        solver, claim = best_claim(problem, registry, given)
        choice = solver.name
    wanted = _spelled_out(claim.settings if claim else {})
    options = wanted.get("solver", {}) if isinstance(choice, str) else {}  # an object has its own
    wanted["solver"] = {**options, "name": choice}
    return _overlay(_spelled_out(base), wanted), claim


def check_settings(registry: Registry, *layers: Mapping[str, Any]) -> None:
    """Raise for whatever is wrong with the layers on any problem."""
    settings = _merged(map(_spelled_out, layers))
    registry.find(Preset.role, str(settings.get("preset", "default")))
    for role in _SECTIONS:
        if "name" in (section := settings.pop(role, {})):
            _plugin(registry, role, section)
    for role in _RULES:
        if "rules" in (section := settings.pop(role, {})):
            _rules(registry, role, section)
    options, _, _ = _outline(registry, settings)
    race = options.race
    for role, name in (
        ("solver", race.solver),
        ("solver", race.relief),
        ("grouper", options.hedge.regrouper),
    ):
        if name:
            registry.find(role, name)


def plugin_of(registry: Registry, base: Callable[..., P], choice: Any) -> P:
    """The plugin that a name, an object or a config section stands for."""
    options = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    plugin: P = _instance(registry, base, options.pop("name", ""), options)
    return plugin


def _spelled_out(layer: Mapping[str, Any]) -> dict[str, Any]:
    """A layer with its short forms expanded and its top-level keys checked."""
    settings = {key: value for key, value in layer.items() if key != "versions"}
    if (version := settings.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"the config has format version {version}; this hedgerow reads {FORMAT_VERSION}")
    known = [*(field.name for field in fields(Options)), *_SECTIONS, *_RULES, "format", "transform"]
    for key, value in settings.items():
        if key not in known:
            raise unknown("option", key, known)
        if key in (*_SECTIONS, "format") and not isinstance(value, Mapping):
            settings[key] = {"name": value}
        elif key in _RULES and not isinstance(value, Mapping):
            settings[key] = {"rules": value}
    return settings


def _keys(layers: Iterable[Mapping[str, Any]]) -> set[str]:
    """The keys and sections that the layers set, and the keys within sections, as in `solver.name`."""
    sections = [(key, value) for layer in layers for key, value in layer.items()]
    within = {f"{key}.{own}" for key, value in sections if isinstance(value, Mapping) for own in value}
    return within | {key for key, _ in sections}


def _merged(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return reduce(_overlay, layers, dict[str, Any]())


def _overlay(base: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in layer.items():
        old = merged.get(key)
        # Options that were meant for one plugin must not reach the one that replaces it.
        if isinstance(old, Mapping) and isinstance(value, Mapping):
            replaced = key in _SECTIONS and value.get("name", old.get("name")) != old.get("name")
            value = value if replaced else _overlay(old, value)
        merged[key] = value
    return merged


def _plugin(registry: Registry, role: str, section: Mapping[str, Any]) -> Any:
    options = dict(section)
    return _instance(registry, _SECTIONS[role], options.pop("name", ""), options)


def _instance(registry: Registry, base: Any, choice: Any, options: Mapping[str, Any]) -> Any:
    if isinstance(choice, str):
        return registry.create(base, choice, options)
    if isinstance(choice, type) and issubclass(choice, base):
        return build(choice, options, base.role)
    if not isinstance(choice, base):
        raise InputError(f"{base.role} is {choice!r}; it must be a name or a {base.__name__}")
    check_definition(type(choice))
    if not options:
        return choice
    own = {field.alias or field.name: getattr(choice, field.name) for field in fields(type(choice))}
    return build(type(choice), {**own, **options}, base.role)


def _rules(registry: Registry, role: str, section: Mapping[str, Any]) -> tuple[Any, ...]:
    """The listed rules. Options of a rule that is not listed are checked, and add nothing."""
    tables, base, registered = dict(section), _RULES[role], registry.of_role(role)
    listed = tables.pop("rules", [])
    listed = listed if isinstance(listed, list | tuple) else [listed]
    for name, table in tables.items():
        if name not in registered and all(getattr(r, "name", r) != name for r in listed):
            raise unknown("option", f"{role}.{name}", (f"{role}.{each}" for each in ["rules", *registered]))
        if not isinstance(table, Mapping):
            raise InputError(f"{role}.{name} is {table!r}; it must be a table of that rule's options")
        if name in registered:
            registry.create(base, name, table)
    if not listed and role == "stopping":
        raise InputError("stopping.rules is empty; hedging needs at least one rule")
    return tuple(_instance(registry, base, r, tables.get(str(getattr(r, "name", r)), {})) for r in listed)
