"""What the commands share: exit statuses, flags, and getting from flags to a problem and a config."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hedgerow.base.alarm import alarm
from hedgerow.base.errors import HedgerowError, InputError
from hedgerow.base.progress import Listener, listening
from hedgerow.base.services import service

if TYPE_CHECKING:
    from hedgerow.interfaces.plugin import Plugin
    from hedgerow.model.problem import TwoStageProblem
    from hedgerow.model.result import Result

F = TypeVar("F", bound=Callable[..., Any])

EXIT_FAILED, EXIT_INPUT, EXIT_INTERRUPTED = 1, 2, 130
# Seconds that reading may take under any time limit, so that a short one still gives a design.
_LEAST_READING = 2.5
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


def flags(*names: str) -> Callable[[F], F]:
    """A decorator that gives a command shared arguments and flags.

    `input` is INPUT, SCENARIOS and how to read them, with `--plugin`. `config` is all that steers a run, with
    `--set`, `--workers` and `--scheduler`. `set`, `json`, `plugin`, `workers` and `scheduler` are single flags.
    `review` is `--against` and `--report-seconds`. With `optional input`, INPUT may be left out.
    """
    decorator: Callable[[F], F] = service("flags").flags(names)
    return decorator


def flag_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The layer of settings that the named flags make."""
    return dict(service("flags").flag_settings(given))


def load(
    given: Mapping[str, Any], saved: "Result | None" = None, *, started: float | None = None
) -> tuple["TwoStageProblem", list[dict[str, Any]], list[type["Plugin"]]]:
    """The problem that the `input` flags name, and the `config` and `plugins` to pass to the API's functions.

    For a `saved` design, the reader has the options that it had then, unless they are set again. A line on
    stderr says which were carried over. If a time limit counts from `started`, a reading of `time.monotonic`, it
    holds for the reading as well.
    """
    from hedgerow.registry.config import layers_of
    from hedgerow.registry.options import parse_assignments
    from hedgerow.registry.plugins import Registry

    with contextlib.redirect_stdout(sys.stderr), listening(_reading_log()):  # users' own code may print
        registry = Registry(given["plugins"])
        [from_file] = layers_of(given.get("config"))
        layers = [dict(from_file), flag_settings(given), parse_assignments(given.get("assignments", ()))]
        with _within_time_limit(given["source"], layers, started):
            problem, layers = service("files").read_as_flagged(given, layers, registry, saved)
    return problem, layers, registry.extra


class _Alarm(BaseException):
    """Like an interrupt, no reader may catch it."""


@contextlib.contextmanager
def _within_time_limit(source: object, layers: list[dict[str, Any]], started: float | None) -> Iterator[None]:
    """A limit that is no number is left for the config's own checks."""
    limit = [None, *(layer["time_limit"] for layer in layers if "time_limit" in layer)][-1]
    if started is None or not isinstance(limit, int | float) or not limit >= 0:
        yield
        return
    try:
        with alarm(max(started + limit - time.monotonic(), _LEAST_READING), _Alarm):
            yield
    except _Alarm:
        raise InputError(
            f"{source}: the time limit of {limit:g} s passed while it was read; allow more"
        ) from None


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
