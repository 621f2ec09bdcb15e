"""The command `compare`."""

import contextlib
from pathlib import Path
from typing import Any

import click

import hedgerow
from hedgerow import InputError, cli
from hedgerow_plugins.flags import PATH

_NOTHING_FOUND = 3  # the exit status, as for `solve`
_REPORTED = (
    "instance",
    "strategy",
    "seed",
    "status",
    "sense",
    "objective",
    "bound",
    "seconds",
    "iterations",
    "error",
)


@click.command()
@click.argument("study", metavar="STUDY.toml", type=PATH)
@click.option("--output", type=PATH, metavar="RUNS.csv", help="A row per run.  [default: beside the study]")
@click.option("--report", type=PATH, metavar="REPORT.html", help="Write a page with the summary.")
@cli.flags("workers", "scheduler", "plugin")
def compare(
    study: Path, output: Path | None, report: Path | None, plugins: tuple[str, ...], **given: Any
) -> int:
    """Run instances by strategies by seeds, and summarise. The same command resumes, and retries failures."""
    from hedgerow_plugins.study.plan import Row, perform, plan
    from hedgerow_plugins.study.tables import aligned, load_rows, runs_table, summary_table

    trials, runs, settings = (
        plan(study, plugins),
        output or study.with_suffix(".csv"),
        cli.flag_settings(given),
    )
    hedgerow.check_config(settings, plugins)
    for path, suffix in ((runs, ".csv"), (report, ".html")):
        if path and path.suffix.lower() != suffix:
            raise InputError(f"{path}: its name must end in {suffix}")
    cli.check_outputs([runs, report], [study])
    rows = load_rows(runs)
    todo = [trial for trial in trials if rows.get(trial.identity, {"status": "error"})["status"] == "error"]
    cli.say(f"{len(trials)} runs, {len(trials) - len(todo)} already in {runs}")

    unsaved = False

    def save(position: int, row: Row) -> None:
        nonlocal unsaved
        rows[row["run"]] = row
        try:
            hedgerow.write([runs_table(list(rows.values()))], runs)
            unsaved = False
        except InputError as error:  # a look at the runs in a spreadsheet must not end the study
            cli.say(f"warning: {error}")
            unsaved = True
        outcome = row.get("error") or f"{row['status']} in {row['seconds']:.1f} s"
        cli.say(
            f"[{position + 1}/{len(todo)}] {row['instance']}, {row['strategy']}, seed {row['seed']}: {outcome}"
        )

    executor = hedgerow.create_plugin(hedgerow.Executor, settings.get("executor", "local"), plugins)
    with contextlib.closing(executor.start(None, given["workers"])) as workers:
        tasks = [hedgerow.Task(None, perform, (trial,), f"the run of '{trial.strategy}'") for trial in todo]
        hedgerow.Pool(workers).map(tasks, save)
    summary, own = summary_table(trials, rows), [rows[trial.identity] for trial in trials]
    cli.show(aligned(summary))
    if report:
        hedgerow.write([summary, runs_table(own, _REPORTED)], report, title=study.stem)
    if unsaved:
        hedgerow.write([runs_table(list(rows.values()))], runs)
    return 0 if any(row.get("objective") is not None for row in own) else _NOTHING_FOUND
