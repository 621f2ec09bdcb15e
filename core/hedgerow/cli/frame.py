"""The frame around every command: finding it, signals, warnings, errors and the exit status."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import click

from hedgerow.base.errors import HedgerowError, HedgerowWarning
from hedgerow.base.stack import with_room
from hedgerow.cli.groups import groups
from hedgerow.cli.plugins import list_plugins
from hedgerow.cli.start_up import import_numpy, prepare_process
from hedgerow.cli.toolkit import EXIT_INPUT, EXIT_INTERRUPTED, exit_status, say

# Ctrl-C, a request to end, and Ctrl-Break, which only Windows has.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


class _Commands(click.Group):
    """The core's commands; and those of plugins, which are looked for only when none of these is meant."""

    _complete = False

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands:
            self._add_those_of_plugins()
        return super().get_command(ctx, cmd_name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        self._add_those_of_plugins()
        own = (groups.name, list_plugins.name)
        return sorted(self.commands, key=lambda name: name in own)  # which are the less used

    def _add_those_of_plugins(self) -> None:
        from hedgerow.registry.commands import plugin_commands

        if not self._complete:
            self._complete = True
            for command in plugin_commands(taken=list(self.commands)):
                self.add_command(command)


@click.group(
    cls=_Commands,
    commands=[groups, list_plugins],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="hedgerow")
def cli() -> None:
    """Find one design that is cheap across all scenarios, and prove how close to optimal it is."""


def _on_stop_signals(handler: Callable[..., None]) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, handler)


def _interrupt(*_: Any) -> None:
    """Stop on the first signal. Later ones must not cut short the writing of the result."""
    _on_stop_signals(lambda *_: None)
    raise KeyboardInterrupt


def _repeat_dropped_interrupt(dropped: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception in a finalizer or in a callback from C. An interrupt is sent again after it."""
    if dropped.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(dropped)
        return
    _on_stop_signals(_interrupt)
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    timer.daemon = True
    timer.start()


def _reserve_stdout() -> None:
    """Leave the standard output to `sys.stdout`. What a solver's C code or program prints goes to stderr."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)


def main() -> None:
    started = time.monotonic()
    prepare_process()
    _on_stop_signals(_interrupt)
    sys.unraisablehook = _repeat_dropped_interrupt
    if "--json" in sys.argv[1:]:
        _reserve_stdout()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    warnings.simplefilter("default", HedgerowWarning)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        if len(sys.argv) > 2 and not {"-h", "--help"} & set(sys.argv):
            import_numpy()
        status = with_room(lambda: cli.main(prog_name="hedgerow", standalone_mode=False, obj=started))
    except click.ClickException as error:
        error.show()
        status = EXIT_INPUT
    except HedgerowError as error:
        say(f"error: {error}")
        status = exit_status(error)
    except MemoryError:
        say("error: out of memory; the problem is too large for this machine")
        status = EXIT_INPUT
    except (click.Abort, KeyboardInterrupt):
        say("interrupted")
        status = EXIT_INTERRUPTED
    gc.freeze()  # or Python spends a tenth of a second collecting what is about to go anyway
    sys.exit(status)
