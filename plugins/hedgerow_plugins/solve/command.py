"""The command `solve`."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import hedgerow
from hedgerow import cli
from hedgerow_plugins.flags import PATH

if TYPE_CHECKING:
    from hedgerow_plugins.solve.running import Outputs


@click.command()
@cli.flags("input", "config", "json")
@click.option("--output", type=PATH, metavar="RESULT.json", help="Save the result.")
@click.option("--report", type=PATH, metavar="REPORT.html", help="Write a page that shows the result.")
@cli.flags("review")
@click.option("--checkpoint", type=PATH, metavar="DIR", help="Save progress here, and resume from it.")
@click.option(
    "--holdout", type=float, metavar="SHARE", help="Keep these scenarios back, and check the design on them."
)
@click.option(
    "--reliability",
    type=float,
    metavar="SHARE",
    help="Show that the design serves this much of a distribution.",
)
@click.option(
    "--serve", type=float, metavar="SHARE", help="A network need serve only this much of the scenarios."
)
@click.option("--cvar", type=float, metavar="ALPHA", help="Also count the mean over the worst 1 - ALPHA.")
@click.option("--cvar-weight", type=float, metavar="W", help="Its weight against the mean.  [default: 0.5]")
@click.option("--start", metavar="DESIGN", help="Begin from a saved result, or a design in a sheet.")
@click.option("--fix", "fixed", multiple=True, metavar="NAME=VALUE", help="Hold a first-stage variable.")
@click.option(
    "--sweep", metavar="NAME=A,B,C", help="Solve for each value of a budget, a limit, a price or any setting."
)
@click.pass_obj
def solve(
    started: float | None,
    /,
    as_json: bool,
    output: Path | None,
    report: Path | None,
    checkpoint: Path | None,
    sweep: str | None,
    **given: Any,
) -> int:
    """Solve a problem.

    Flags override the config file, which overrides the preset. Exit status: 0 a solution, 1 a plugin or
    worker failed, 2 bad input, 3 infeasible, unbounded or nothing found, 130 interrupted.
    """
    from hedgerow_plugins.solve.running import Outputs

    settings = given["config"] if given["config"] and given["config"].suffix != ".json" else None
    cli.check_outputs(
        [output, report],
        [given["source"], given["scenarios"], settings, *given["plugins"], *given["against"]],
    )
    outputs = Outputs(as_json, output, report)
    if sweep is None:
        return _solve_once(given, outputs, checkpoint, started)
    from hedgerow_plugins.solve.sweep import run_sweep

    return run_sweep(sweep, given, outputs, checkpoint)


def _solve_once(
    given: Mapping[str, Any], outputs: "Outputs", checkpoint: Path | None, started: float | None
) -> int:
    from hedgerow_plugins.analysis.limits import why_not_reviewed
    from hedgerow_plugins.analysis.responses import conclude
    from hedgerow_plugins.solve.running import INTERRUPTED, NOTHING_FOUND, best_so_far
    from hedgerow_plugins.wording.progress import progress

    problem, config, plugins = cli.load(given, started=started)
    # Users' own code may print.
    with contextlib.redirect_stdout(sys.stderr), progress(problem.maximize) as show:
        runner = hedgerow.Runner(
            problem, config, plugins, checkpoint=checkpoint, progress=show, started=started
        )
        if outputs.report or given["against"]:
            from hedgerow_plugins.analysis.review import reviewer_for

            reviewer = reviewer_for(runner, outputs.report, given["against"])
        result = best_so_far(runner)
    try:
        if outputs.saved:
            with outputs.writing(outputs.saved):
                result.save(outputs.saved)
    finally:
        _print(result, outputs.as_json)
    if report := outputs.report:
        page: hedgerow.Result | hedgerow.Review = result
        try:
            if reason := why_not_reviewed(result):
                cli.say(f"writing {report}; {reason}")
            elif result.first_stage is not None and not runner.error and result.stop_reason != "interrupted":
                cli.say(
                    f"writing {report}; its further solves take up to {runner.options.report_seconds:g} s"
                )
                with contextlib.redirect_stdout(sys.stderr):
                    page = reviewer.of_result(result)
        finally:  # an interrupt or a failure still leaves the page of the result
            with outputs.writing(report):
                hedgerow.write(page, report, format="html", plugins=plugins)
    if runner.error:
        raise runner.error
    with contextlib.redirect_stdout(sys.stderr if outputs.as_json else sys.stdout):
        conclude(runner, result)
    if outputs.as_json and result.objective is None:
        cli.say("\n".join([result.headline(), *result.advice()]))
    if result.stop_reason == "interrupted":
        return outputs.status(INTERRUPTED)
    return outputs.status(NOTHING_FOUND if result.objective is None else 0)


def _print(result: "hedgerow.Result", as_json: bool) -> None:
    from hedgerow_plugins.wording.layout import terminal_width

    if as_json:
        click.echo(result.to_json(), nl=False)
    else:
        cli.show(result.summary(terminal_width()))
