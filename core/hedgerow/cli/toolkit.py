"""What the commands share: exit statuses, flags, and getting from flags to a problem and a config."""

import contextlib
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hedgerow.base.errors import HedgerowError, InputError
from hedgerow.base.progress import Listener, listening

if TYPE_CHECKING:
    from hedgerow.interfaces.plugin import Plugin
    from hedgerow.model.problem import TwoStageProblem
    from hedgerow.model.result import Result

F = TypeVar("F", bound=Callable[..., Any])

EXIT_FAILED, EXIT_INPUT, EXIT_INTERRUPTED = 1, 2, 130
PATH = click.Path(path_type=Path)
_READING_PAUSE = 2.0  # seconds between lines on a long read


def exit_status(error: HedgerowError) -> int:
    return EXIT_INPUT if isinstance(error, InputError) else EXIT_FAILED


def say(text: str) -> None:
    """Print to stderr. A closed log must not end a run."""
    with contextlib.suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a line to stdout."""
    click.echo(printable(text))


def printable(text: str) -> str:
    """Users' names may hold control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n\xa0" else repr(c)[1:-1] for c in text)


def _together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


_json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else, to stdout.")
_plugin_flag = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load plugins from a file."
)
_scheduler_flag = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
_workers_flag = click.option(
    "--workers", type=int, metavar="N", help="Worker processes.  [default: one per core]"
)

_reading_flags = _together(
    click.argument("scenarios", type=PATH, required=False),
    click.option("--format", metavar="NAME", help="The input's format.  [default: recognised]"),
    click.option(
        "--sample",
        type=int,
        metavar="N",
        help="Draw this many scenarios from a forecast or an SMPS distribution.",
    ),
    click.option(
        "--model-arg", "model_args", multiple=True, metavar="NAME[=VALUE]", help="A Pyomo model's option."
    ),
    click.option(
        "--budget", type=float, metavar="AMOUNT", help="The most that a network's fixed costs may be."
    ),
    _plugin_flag,
)
_set_flag = click.option(
    "--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE", help="Set any option."
)
_config_flags = _together(
    click.option("--preset", metavar="NAME", help="default, paper or extensive."),
    click.option("--config", type=PATH, metavar="FILE", help="Settings in TOML, or a result to repeat."),
    click.option("--statistic", metavar="NAME", help="What describes a scenario."),
    click.option("--grouper", metavar="NAME", help="How scenarios are grouped."),
    click.option("--solver", metavar="NAME", help="What solves the subproblems."),
    click.option("--penalty", metavar="NAME", help="How groups are steered together."),
    _set_flag,
    click.option("--gap", type=float, metavar="SHARE", help="Relative gap to prove.  [default: 0.01]"),
    click.option(
        "--absolute-gap", type=float, metavar="AMOUNT", help="Also stop once cost and bound are this close."
    ),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Wall time for the whole run."),
    _workers_flag,
    click.option("--seed", type=int, metavar="N", help="Seed of all randomness.  [default: 0]"),
    _scheduler_flag,
)
_review_flags = _together(
    click.option(
        "--against",
        multiple=True,
        type=PATH,
        metavar="DESIGN",
        help="Compare with this design in the report.",
    ),
    click.option(
        "--report-seconds",
        type=float,
        metavar="SECONDS",
        help="For the report's further solves.  [default: 20]",
    ),
)


_FLAGS = {
    "review": _review_flags,
    "input": _together(click.argument("source", metavar="INPUT", type=PATH), _reading_flags),
    "optional input": _together(
        click.argument("source", metavar="[INPUT]", type=PATH, required=False), _reading_flags
    ),
    "config": _config_flags,
    "set": _set_flag,
    "json": _json_flag,
    "plugin": _plugin_flag,
    "workers": _workers_flag,
    "scheduler": _scheduler_flag,
}


def flags(*names: str) -> Callable[[F], F]:
    """A decorator that gives a command shared arguments and flags.

    `input` is INPUT, SCENARIOS and how to read them, with `--plugin`. `config` is all that steers a run, with
    `--set`, `--workers` and `--scheduler`. `set`, `json`, `plugin`, `workers` and `scheduler` are single flags.
    `review` is `--against` and `--report-seconds`. With `optional input`, INPUT may be left out.
    """
    chosen: list[Any] = [_FLAGS[name] for name in names]
    return _together(*chosen)


def flag_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The layer of settings that the named flags make."""
    names = (
        "preset",
        "statistic",
        "grouper",
        "solver",
        "penalty",
        "gap",
        "absolute_gap",
        "time_limit",
        "workers",
        "seed",
        "cvar",
        "cvar_weight",
        "holdout",
        "reliability",
        "replications",
        "start",
        "report_seconds",
    )
    settings = {name: given[name] for name in names if given.get(name) is not None}
    if given.get("fixed"):
        settings["fix"] = dict(map(_held, given["fixed"]))
    if given.get("scheduler"):
        settings["executor"] = {"name": "dask", "address": given["scheduler"]}
    return settings


def _held(assignment: str) -> tuple[str, float]:
    """The name may itself hold an equals sign."""
    name, _, value = assignment.rpartition("=")
    with contextlib.suppress(ValueError):
        if name.strip():
            return name.strip(), float(value)
    raise InputError(
        f"--fix is '{assignment}'; write NAME=VALUE with a number, and quote a name that has a '>'"
    )


def load(
    given: Mapping[str, Any], saved: "Result | None" = None
) -> tuple["TwoStageProblem", list[dict[str, Any]], list[type["Plugin"]]]:
    """The problem that the `input` flags name, and the `config` and `plugins` to pass to the API's functions.

    For a `saved` design, the reader has the options that it had then, unless they are set again. A line on
    stderr says which were carried over.
    """
    from hedgerow.base.services import service
    from hedgerow.registry.config import layers_of
    from hedgerow.registry.options import parse_assignments
    from hedgerow.registry.plugins import Registry

    with contextlib.redirect_stdout(sys.stderr), listening(_reading_log()):  # users' own code may print
        registry = Registry(given["plugins"])
        [from_file] = layers_of(given.get("config"))
        layers = [dict(from_file), flag_settings(given), parse_assignments(given.get("assignments", ()))]
        problem, layers = service("files").read_as_flagged(given, layers, registry, saved)
    return problem, layers, registry.extra


def _reading_log() -> Listener:
    began = last = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() > last + _READING_PAUSE:
            last = time.monotonic()
            say(f"{last - began:7.1f} s  read {done:,} of {total:,} scenarios")

    return log


def check_outputs(outputs: list[Path | None], inputs: list[Any]) -> None:
    """Refuse now what could not be written later, or would overwrite an input or another output."""
    from hedgerow.base.files import check_writable

    taken = {Path(path).resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: this command already uses that file; name another to write")
        taken.add(path.resolve())
        check_writable(path)
