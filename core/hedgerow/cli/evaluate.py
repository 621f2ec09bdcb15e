import contextlib
import sys
from pathlib import Path
from typing import Any

import click

import hedgerow.cli.toolkit as toolkit


@click.command()
@click.argument("saved", metavar="DESIGN", type=toolkit.PATH)
@toolkit.flags("input", "config")
@click.option(
    "--values", is_flag=True, help="Add the values of the stochastic solution and of perfect information."
)
@click.option(
    "--replications", type=int, metavar="M", help="Solve M new samples, for an interval on the true gap."
)
@click.option(
    "--report", type=toolkit.PATH, metavar="REPORT.html", help="Write a page that shows the design."
)
@toolkit.flags("review", "json")
def evaluate(saved: Path, values: bool, as_json: bool, report: Path | None, **given: Any) -> int:
    """Cost a design on any scenarios, new ones included.

    DESIGN is a saved result, or a sheet with what to build. The gap and the time limit apply to each of the
    solves that --values and --replications need.
    """
    import numpy as np

    from hedgerow.cli.reporting import reviewer_for
    from hedgerow.evaluation.design import evaluate_design, first_stage_of
    from hedgerow.evaluation.estimates import Costed
    from hedgerow.planning.what_if import design_of, risk_settings, saved_result
    from hedgerow.registry.writers import write_with

    inputs = [
        saved,
        given["source"],
        given["scenarios"],
        given["config"],
        *given["plugins"],
        *given["against"],
    ]
    toolkit.check_outputs([report], inputs)
    result = saved_result(saved)
    problem, config, layers, registry = toolkit.load_resolved(given, result, risk_settings(result))
    if result and result.risk and config.options.cvar == result.risk.alpha:
        kept = [f"cvar={result.risk.alpha}"]
        kept += [f"cvar_weight={result.risk.weight}"] * (config.options.cvar_weight == result.risk.weight)
        toolkit.say(f"risk is weighed as in the saved result: {', '.join(kept)}")
    reviewer = reviewer_for(report, given["against"], problem, config, layers, registry)
    design = design_of(result or saved, problem, registry)
    evaluation = evaluate_design(problem, design, config, registry, values)
    text = toolkit.printable(evaluation.summary(toolkit.terminal_width()) + "\n")
    click.echo(evaluation.to_json() if as_json else text, nl=False)
    if report:
        costed = Costed(np.array(evaluation.scenario_totals, dtype=np.float64), evaluation.unmet)
        with contextlib.redirect_stdout(sys.stderr):
            review = reviewer.of_design(first_stage_of(problem, design), costed, result)
        write_with(registry, review, report, "html")
    return 0
