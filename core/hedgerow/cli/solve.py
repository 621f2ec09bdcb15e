import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import hedgerow.cli.toolkit as toolkit
from hedgerow.base.errors import InputError
from hedgerow.cli.toolkit import PATH, say


@contextlib.contextmanager
def _writing(path: Path, unwritten: list[Path]) -> Iterator[None]:
    """An output that cannot be written is reported at once, and does not cost the other outputs."""
    try:
        yield
    except InputError as error:
        say(f"error: {error}")
        unwritten.append(path)


@click.command()
@toolkit.flags("input", "config", "json")
@click.option("--output", type=PATH, metavar="RESULT.json", help="Save the result.")
@click.option("--report", type=PATH, metavar="REPORT.html", help="Write a page that shows the result.")
@toolkit.flags("review")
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
@click.option("--cvar", type=float, metavar="ALPHA", help="Also count the mean over the worst 1 - ALPHA.")
@click.option("--cvar-weight", type=float, metavar="W", help="Its weight against the mean.  [default: 0.5]")
@click.option("--start", metavar="DESIGN", help="Begin from a saved result, or a design in a sheet.")
@click.option("--fix", "fixed", multiple=True, metavar="NAME=VALUE", help="Hold a first-stage variable.")
@click.pass_obj
def solve(
    started: float | None,
    /,
    as_json: bool,
    output: Path | None,
    report: Path | None,
    checkpoint: Path | None,
    **given: Any,
) -> int:
    """Solve a problem.

    Flags override the config file, which overrides the preset. Exit status: 0 a solution, 1 a plugin or
    worker failed, 2 bad input, 3 infeasible, unbounded or nothing found, 130 interrupted.
    """
    from hedgerow.cli.progress import progress
    from hedgerow.cli.reporting import reviewer_for
    from hedgerow.evaluation.responses import conclude
    from hedgerow.model.result import Result
    from hedgerow.model.review import Review
    from hedgerow.planning.plan import solve_as_asked
    from hedgerow.registry.writers import write_with

    settings = given["config"] if given["config"] and given["config"].suffix != ".json" else None
    toolkit.check_outputs(
        [output, report],
        [given["source"], given["scenarios"], settings, *given["plugins"], *given["against"]],
    )
    problem, config, layers, registry = toolkit.load_resolved(given)
    reviewer = reviewer_for(report, given["against"], problem, config, layers, registry)
    sizes = f"{len(problem.first_stage.names):,} first-stage variables, {problem.scenario_count:,} scenarios"
    say(f"{problem.name}: {sizes}\npreset {config.options.preset}: {config.note}")
    with contextlib.redirect_stdout(sys.stderr), progress() as show:
        result, error = solve_as_asked(problem, config, layers, registry, checkpoint, show, started)
    if error and result.objective is None:
        raise error
    unwritten: list[Path] = []
    try:
        if output:
            with _writing(output, unwritten):
                result.save(output)
    finally:
        text = (
            result.to_json()
            if as_json
            else toolkit.printable(result.summary(toolkit.terminal_width()) + "\n")
        )
        click.echo(text, nl=False)
    if report:
        page: Result | Review = result
        try:
            if result.first_stage is not None and not error and result.stop_reason != "interrupted":
                say(f"writing {report}; its further solves take up to {config.options.report_seconds:g} s")
                with contextlib.redirect_stdout(sys.stderr):
                    page = reviewer.of_result(result)
        finally:  # an interrupt or a failure still leaves the page of the result
            with _writing(report, unwritten):
                write_with(registry, page, report, "html")
    if error:
        raise error
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
        conclude(problem, result, config, registry)
    if as_json and result.objective is None:
        say("\n".join([result.headline(), *result.advice()]))
    if unwritten:
        return toolkit.EXIT_INPUT
    if result.stop_reason == "interrupted":
        return toolkit.EXIT_INTERRUPTED
    return toolkit.EXIT_NOTHING if result.objective is None else 0
