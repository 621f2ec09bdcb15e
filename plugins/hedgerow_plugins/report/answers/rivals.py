"""Against what?"""

import numpy as np

from hedgerow import Alternative, Review
from hedgerow_plugins.report.answers.reasons import loss_of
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
    sentence,
)
from hedgerow_plugins.report.subject import Answer, Subject


def rivals(subject: Subject, review: Review) -> Answer:
    lead = [text for other in review.against if (text := _finding(subject, review, other))]
    header = (
        "Design",
        "Cost to build" if subject.assets else "First-stage cost",
        sentence(subject.objective_name),
        "Difference",
        f"{sentence(subject.noun)} in its worst scenario",
        "Scenarios that fail",
        "What it does otherwise",
    )
    rows = [_row(subject, review, other) for other in (review.design, *review.against)]
    notes = [
        f"All are costed on the same scenarios. A design that fails one has no {subject.objective_name}."
        " --against DESIGN adds any other."
    ]
    late = [other.name for other in review.against if other.first_stage is not None and not other.complete]
    cut_short = subject.out_of_time(f"not every scenario was tried for {listed(late)}") if late else ""
    return Answer(lead, Grid(header, rows), notes, cut_short)


def _title(other: Alternative) -> str:
    """A user's own name stays as it is."""
    return (
        sentence(other.name)
        if other.name.startswith(("the plan for", "today's", "this design"))
        else other.name
    )


def _finding(subject: Subject, review: Review, other: Alternative) -> str:
    if len(other.failed):
        count = f"{'' if other.complete else 'at least '}{len(other.failed):,} of {len(other.totals):,}"
        return f"{_title(other)} fails in {count} scenarios."
    if (loss := loss_of(subject, other)) is None:
        return ""
    if not loss:
        return f"{_title(other)} does as well as this design."
    if subject.result.model.maximize:
        return f"{_title(other)} is worth {number(abs(loss))} {'less' if loss > 0 else 'more'}."
    return f"{_title(other)} costs {number(abs(loss))} {'more' if loss > 0 else 'less'}."


def _row(subject: Subject, review: Review, other: Alternative) -> Row:
    own, failed = other is review.design, other.failed
    objective, loss = (subject.objective, None) if own else (other.objective, loss_of(subject, other))
    change = Cell("" if own else UNKNOWN)
    if loss is not None and subject.objective is not None:
        share = f" ({percent(abs(loss / subject.objective))})" if loss and subject.objective else ""
        change = Cell(
            f"{'+' * (subject.sign * loss > 0)}{number(subject.sign * loss)}{share}", subject.sign * loss
        )
    worst = (
        subject.sign * float((subject.sign * other.totals).max()) if np.isfinite(other.totals).all() else None
    )
    chance = float(np.array(subject.result.model.probabilities)[failed].sum())
    failures = Cell("none" if other.complete else UNKNOWN, 0)
    if len(failed):
        text = (
            f"{len(failed):,} (probability {percent(chance)})"
            if other.complete
            else f"at least {len(failed):,}"
        )
        failures = Cell(text, len(failed), "bad")
    remarks = filter(None, ["" if own else _differences(subject, review, other), other.note])
    figures = (
        amount_cell(other.first_stage_cost and subject.sign * other.first_stage_cost),
        amount_cell(objective),
        change,
        amount_cell(worst),
        failures,
    )
    return Row([Cell(_title(other)), *figures, Cell(". ".join(map(sentence, remarks)))], "own" if own else "")


def _differences(subject: Subject, review: Review, other: Alternative) -> str:
    if other.first_stage is None or review.design.first_stage is None:
        return ""
    change, names = other.first_stage - review.design.first_stage, list(subject.result.first_stage or ())
    moves: dict[str, list[float]] = {}
    for column in np.flatnonzero(np.abs(change) > 1e-9 * (1 + np.abs(other.first_stage))).tolist():
        if asset := subject.asset_of.get(column):
            [item] = (item for item in asset.items if item.column == column)
            moves.setdefault(asset.name, []).append(change[column] * min(item.size, 1e100))
        else:
            moves[names[column]] = [change[column]]
    noun = "links or depot" if " " in subject.thing else subject.thing
    parts = [
        f"{word} {listed(chosen) if len(chosen) <= 3 else counted(len(chosen), noun)}"
        for word, sign in (("less on", -1), ("more on", 1), ("other modules on", 0))
        if (chosen := [name for name, own in moves.items() if np.sign(sum(own)) == sign])
    ]
    return "; ".join(parts) or "nothing: it is the same design"
