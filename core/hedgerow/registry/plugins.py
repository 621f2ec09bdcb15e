"""The plugins that one use of hedgerow can choose from."""

import inspect
import sys
import types
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import attrs

from hedgerow.base.errors import HedgerowWarning, InputError, unknown
from hedgerow.interfaces import hooks
from hedgerow.interfaces.plugin import Plugin, check_definition, label
from hedgerow.interfaces.solver import SubproblemSolver
from hedgerow.interfaces.strategies import FixingRule, Grouper, PenaltyUpdate, ScenarioStatistic, StoppingRule
from hedgerow.registry.entry_points import entry_points, fault_of, hooks_of
from hedgerow.registry.options import build

P = TypeVar("P", bound=Plugin)
PluginSource = str | Path | type[Plugin] | types.ModuleType

STRATEGIES = (ScenarioStatistic, Grouper, SubproblemSolver, PenaltyUpdate, FixingRule, StoppingRule)
# The roles of which a run has several, each with a table of its own.
_SEVERAL = ("fixing", "stopping", "transform")


@attrs.frozen
class Entry:
    plugin: type[Plugin]
    origin: str


class _Collector(list[type[Plugin]]):
    def add(self, *plugins: type[Plugin]) -> None:
        self.extend(plugins)


class Registry:
    """The installed plugins, and those in `extra`: files, modules or classes.

    Attributes:
        extra: the classes that came from those.
    """

    def __init__(self, extra: Iterable[PluginSource] = ()) -> None:
        self.entries: dict[tuple[str, str], Entry] = {}
        self.broken: dict[str, str] = {}
        for origin, point in entry_points(hooks.PROJECT):
            if fault := self._load(point.load, origin):
                self.broken[origin] = fault
                message = f"the plugin package '{origin}' failed to load: {fault}"
                warnings.warn(message, HedgerowWarning, stacklevel=2)
        installed = set(self.entries)
        for source in extra:
            if not isinstance(source, str | Path):
                self._register(source, getattr(source, "__name__", "Python"))
            elif fault := self._load(partial(_run_file, Path(source)), str(source)):
                raise InputError(f"the plugin file {source} failed to load: {fault}")
        self.extra = [entry.plugin for key, entry in self.entries.items() if key not in installed]

    def of_role(self, role: str) -> dict[str, type[Plugin]]:
        """The classes of one role, by name."""
        return {name: entry.plugin for (own, name), entry in self.entries.items() if own == role}

    def find(self, role: str, name: str) -> type[Plugin]:
        if (role, name) not in self.entries:
            notes = "".join(f". '{origin}' failed to load: {fault}" for origin, fault in self.broken.items())
            raise InputError(f"{unknown(role, name, self.of_role(role))}{notes}")
        return self.entries[role, name].plugin

    def create(self, base: Callable[..., P], name: str, options: Mapping[str, Any] | None = None) -> P:
        """The plugin of an interface that has this name, with its options checked."""
        role: str = base.role  # type: ignore[attr-defined]
        cls = self.find(role, name)
        if reason := cls.unavailable():
            raise InputError(f"{label(cls)} is unavailable: {reason}")
        plugin: Any = build(cls, options or {}, f"{role}.{name}" if role in _SEVERAL else role)
        return plugin  # type: ignore[no-any-return]

    def _load(self, load: Callable[[], object], origin: str) -> str | None:
        try:
            self._register(load(), origin)
        except (Exception, SystemExit) as error:
            return fault_of(error)
        return None

    def _register(self, source: object, origin: str) -> None:
        added: dict[tuple[str, str], Entry] = {}
        for plugin in _plugins_in(source):
            if not _is_plugin(plugin):
                missing = ", ".join(sorted(getattr(plugin, "__abstractmethods__", ())))
                cause = (
                    f"does not define {missing}" if missing else "is not a subclass of a hedgerow interface"
                )
                raise InputError(f"{plugin!r} {cause}")
            check_definition(plugin)
            key = (plugin.role, plugin.name)
            if (other := self.entries.get(key) or added.get(key)) and other.plugin is not plugin:
                raise InputError(f"{label(plugin)} from {origin} is already registered by {other.origin}")
            added[key] = Entry(plugin, origin)
        self.entries.update(added)


def _is_plugin(value: object) -> bool:
    has_role = inspect.isclass(value) and issubclass(value, Plugin) and hasattr(value, "role")
    return has_role and not inspect.isabstract(value)


def _plugins_in(source: Any) -> list[type[Plugin]]:
    """What a module's hook registers; with no hook, the plugin classes that it defines."""
    if not inspect.ismodule(source):
        return [source]
    hook, found = hooks_of(source).hedgerow_register, _Collector()
    if hook.get_hookimpls():
        hook(registrar=found)
        return found
    own = [v for v in vars(source).values() if inspect.isclass(v) and v.__module__ == source.__name__]
    classes = [cls for cls in own if issubclass(cls, Plugin)]
    if not classes:
        raise InputError("it defines no plugin class and no hedgerow_register hook")
    return [cls for cls in classes if _is_plugin(cls)] or classes


def _run_file(path: Path) -> types.ModuleType:
    """Run a file as a module that cannot be imported, so that its classes reach workers by value."""
    import cloudpickle

    module = types.ModuleType(f"_hedgerow_plugin_{len(sys.modules)}")
    module.__file__ = str(path)
    code = compile(path.read_bytes(), path, "exec")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    sys.modules[module.__name__] = module
    cloudpickle.register_pickle_by_value(module)
    exec(code, vars(module))
    return module
