"""Against what?"""

import numpy as np

from hedgerow import Alternative, Review
from hedgerow_plugins.report.answers.differences import differences_from, title_of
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
    quoted,
    sentence,
)
from hedgerow_plugins.report.subject import Answer, Subject


def rivals(subject: Subject, review: Review) -> Answer:
    lead = [text for other in review.against if (text := _finding(subject, other))]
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
    left = [f"the search for {other.name} did not finish" for other in review.against if other.unfinished]
    if late := [
        other.name for other in review.against if other.first_stage is not None and not other.complete
    ]:
        left.append(f"not every scenario was tried for {listed(late)}")
    return Answer(lead, Grid(header, rows), notes, subject.out_of_time(", and ".join(left)) if left else "")


def _finding(subject: Subject, other: Alternative) -> str:
    """What an unfinished search happened to hold says nothing of the design that it was after."""
    if other.unfinished:
        return f"How {other.name} compares is not known, since its search did not finish."
    if not (comparison := _comparison(subject, other)):
        return ""
    remarks = _remarks(subject, other)
    return f"{title_of(other)} {comparison}" + (f"; {listed(remarks)}." if remarks else ".")


def _comparison(subject: Subject, other: Alternative) -> str:
    if len(other.failed):
        count = f"{'' if other.complete else 'at least '}{len(other.failed):,}"
        return f"fails in {count} of {counted(len(other.totals), 'scenario')}"
    if (loss := loss_of(subject, other)) is None:
        return ""
    if not loss:
        return "does as well as this design"
    if subject.result.model.maximize:
        return f"is worth {number(abs(loss))} {'less' if loss > 0 else 'more'}"
    return f"costs {number(abs(loss))} {'more' if loss > 0 else 'less'}"


def _remarks(subject: Subject, other: Alternative) -> list[str]:
    """What a reader must know to compare it: the conditions that it does not keep, and how well it was found."""
    remarks = [other.note] if other.note else []
    if broken := subject.broken_fixes(other):
        remarks.append(f"it does not keep {listed(list(map(quoted, broken)))} as fixed")
    return remarks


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
    remarks = [] if own else filter(None, [_in_brief(subject, other), *_remarks(subject, other)])
    figures = (
        amount_cell(other.first_stage_cost and subject.sign * other.first_stage_cost),
        amount_cell(objective),
        change,
        amount_cell(worst),
        failures,
    )
    return Row(
        [Cell(title_of(other)), *figures, Cell(". ".join(map(sentence, remarks)))], "own" if own else ""
    )


def _in_brief(subject: Subject, other: Alternative) -> str:
    """Count the differences, which the next table lists."""
    if other.first_stage is None:
        return ""
    signs = [np.sign(each.amount) for each in differences_from(subject, other)]
    parts = [
        f"{words} {signs.count(sign):,}"
        for words, sign in (("less on", -1), ("more on", 1), ("other modules on", 0))
        if sign in signs
    ]
    if not parts:
        return "nothing: it is the same design"
    return f"{listed(parts)} of the {subject.things}, as listed below"
