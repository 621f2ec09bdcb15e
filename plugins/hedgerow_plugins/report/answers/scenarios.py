"""What can go wrong?"""

import math

import numpy as np

from hedgerow import ScenarioOutcome
from hedgerow_plugins.report.cells import (
    UNKNOWN,
    Cell,
    Grid,
    Row,
    amount_cell,
    counted,
    listed,
    number,
    percent,
    quoted,
    sentence,
)
from hedgerow_plugins.report.subject import Answer, Subject

MOST_ROWS = 2500  # of scenarios; a page with more is slow to open


def scenarios(subject: Subject) -> Answer:
    ordered, held = subject.worst_first, set(subject.held_out)
    short = any(each.shortfall for each in ordered)
    rows = [_row(each, each in held, short) for each in ordered[:MOST_ROWS]]
    header = ("Scenario", "Probability", "Demand", f"Total {subject.noun}", "Shortfall", "What goes unmet")
    notes = [f"The worst {MOST_ROWS:,} of {len(ordered):,} are listed."] if len(ordered) > MOST_ROWS else []
    if short:
        notes.append(
            "Shortfall is what goes unmet: at its stated price, or, where the design fails, the least that it can be."
        )
    unknown = sum(each.shortfall is None for each in ordered)
    late = subject.out_of_time(f"the shortfall of {counted(unknown, 'scenario')} was not worked out")
    return Answer(
        _findings(subject, ordered), Grid(header, rows), notes, late if subject.review and unknown else ""
    )


def spread_of(subject: Subject) -> tuple[float, float] | None:
    """The least and the most total where the design serves; None unless they read differently."""
    totals = [each.total for each in subject.scenarios if math.isfinite(each.total)]
    return (min(totals), max(totals)) if totals and number(min(totals)) != number(max(totals)) else None


def _findings(subject: Subject, ordered: list[ScenarioOutcome]) -> list[str]:
    findings, served = [], [each for each in subject.scenarios if math.isfinite(each.total)]
    if failed := [quoted(each.name) for each in ordered if math.isinf(each.total)]:
        findings.append(
            f"The design fails in {len(failed):,} of {len(ordered):,} scenarios: {listed(failed)}."
        )
    if spread := spread_of(subject):
        worst = served[int(np.argmax([subject.sign * each.total for each in served]))]
        ends = " to ".join(map(number, spread))
        where = "in the scenarios solved for " if subject.held_out else ""
        findings.append(
            f"The total {subject.noun} {where}ranges from {ends}; the worst is {quoted(worst.name)}."
        )
    elif len(served) > 1:
        where = "that is served" if failed else ""
        findings.append(
            f"The total {subject.noun} is {number(served[0].total)} in every scenario {where}".strip() + "."
        )
    if short := [each for each in ordered if each.shortfall and math.isfinite(each.total)]:
        findings.append(f"In {counted(len(short), 'scenario')}, some demand is left unmet at its price.")
    elif not failed and subject.assets and all(each.shortfall is not None for each in ordered):
        findings.append("No demand goes unmet in any of these scenarios.")
    holdout = subject.result.holdout
    if holdout and holdout.kind == "fresh" and holdout.held_out.unserved_share:
        findings.append(
            f"{sentence(percent(holdout.held_out.unserved_share))} of the fresh draws cannot be served. To see such"
            " scenarios, run hedgerow evaluate with --report and another --seed; to guard against them, solve with"
            " --reliability."
        )
    return findings


def _row(each: ScenarioOutcome, held_out: bool, any_short: bool) -> Row:
    short = sorted((each.shortfall or {}).items(), key=lambda pair: -pair[1])
    return Row(
        [
            Cell(each.name),
            Cell("held out", -1, "faint") if held_out else Cell(percent(each.probability), each.probability),
            amount_cell(each.sizes.get("demand")),
            Cell("fails", 1e300, "bad") if math.isinf(each.total) else amount_cell(each.total),
            Cell(UNKNOWN)
            if each.shortfall is None or not any_short
            else amount_cell(sum(amount for _, amount in short)),
            Cell(listed([f"{number(amount)} of {name}" for name, amount in short], 2)),
        ],
        scenario=each.name,
    )
