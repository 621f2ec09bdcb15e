"""What can go wrong?"""

import math
from collections.abc import Mapping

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
    rows = [_row(each, each in held, short, subject.sign) for each in ordered[:MOST_ROWS]]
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
    findings += _totals(subject, served)
    if short := [each for each in ordered if each.shortfall and math.isfinite(each.total)]:
        counted_all = all(each.shortfall is not None for each in ordered if not math.isinf(each.total))
        count = f"{'' if counted_all else 'at least '}{counted(len(short), 'scenario')}"
        findings.append(f"In {count}, some demand is left unmet at its price.")
    elif not failed and subject.assets and all(each.shortfall is not None for each in ordered):
        findings.append("No demand goes unmet in any of these scenarios.")
    if (unmet := subject.result.unmet) and unmet.amounts:
        where = " where the design serves" if subject.failed else ""
        findings.append(
            f"On average{where}, {number(unmet.total)} goes unmet, at a price of {number(unmet.cost)}:"
            f" {_largest(unmet.amounts, 3)}."
        )
    holdout = subject.result.holdout
    if holdout and holdout.kind == "fresh" and holdout.held_out.unserved_share:
        findings.append(
            f"{sentence(percent(holdout.held_out.unserved_share))} of the fresh draws cannot be served. To see such"
            " scenarios, run hedgerow evaluate with --report and another --seed; to guard against them, solve with"
            " --reliability."
        )
    return findings


def _totals(subject: Subject, served: list[ScenarioOutcome]) -> list[str]:
    """A scenario that fails is worse than any that is served, and one that was not costed may be."""
    which = "scenarios solved for" if subject.held_out else "scenarios"
    if len(served) + len(subject.failed) < len(subject.scenarios):
        which = "scenarios that were costed"
    elif subject.failed:
        which = "scenarios that are served"
    total = f"total {subject.noun}"
    if spread := spread_of(subject):
        worst = quoted(served[int(np.argmax([subject.sign * each.total for each in served]))].name)
        ends = " to ".join(map(number, spread))
        if which == "scenarios":
            return [f"The {total} ranges from {ends}; the worst is {worst}."]
        return [
            f"In the {len(served):,} {which}, the {total} ranges from {ends}; the worst of those is {worst}."
        ]
    if len(served) < 2:
        return []
    where = "every scenario" if which == "scenarios" else f"each of the {len(served):,} {which}"
    return [f"The {total} is {number(served[0].total)} in {where}."]


def _largest(amounts: Mapping[str, float], most: int) -> str:
    names = sorted(amounts, key=lambda name: -amounts[name])
    return listed([f"{number(amounts[name])} of {name}" for name in names], most)


def _row(each: ScenarioOutcome, held_out: bool, any_short: bool, sign: int) -> Row:
    short = each.shortfall or {}
    return Row(
        [
            Cell(each.name),
            Cell("held out", -1, "faint") if held_out else Cell(percent(each.probability), each.probability),
            amount_cell(each.sizes.get("demand")),
            Cell("fails", sign * 1e300, "bad") if math.isinf(each.total) else amount_cell(each.total),
            Cell(UNKNOWN) if each.shortfall is None or not any_short else amount_cell(sum(short.values())),
            Cell(_largest(short, 2)),
        ],
        scenario=each.name,
    )
