"""The entry point through which the built-in commands register. Help loads it, so it imports nothing heavy."""

import click

from hedgerow import hookimpl
from hedgerow_plugins.analysis.command import evaluate
from hedgerow_plugins.export.command import export
from hedgerow_plugins.network.outputs.command import generate
from hedgerow_plugins.report.command import report
from hedgerow_plugins.scaffold.command import new_plugin
from hedgerow_plugins.solve.command import solve
from hedgerow_plugins.study.command import compare


@hookimpl
def hedgerow_commands() -> list[click.Command]:
    return [solve, evaluate, report, export, generate, compare, new_plugin]
