"""Why each link, and which scenarios decide the capacity?"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hedgerow import Alternative, Review
from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.report.cells import (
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

_MOST_DECIDING = 10  # scenarios that are listed
_NOISE = 1e-7  # share of the objective within which two designs cost the same


def reasons(subject: Subject, review: Review) -> Answer:
    if not review.reductions:
        return Answer(["The design has nothing that could be left out."])
    rows, fixed = [], review.design.first_stage_cost or 0.0
    for column, (without, *smaller) in review.reductions.items():
        asset = subject.asset_of.get(column)
        name = subject.name_of(asset) if asset else without.name
        cost = amount_cell(subject.sign * (fixed - (without.first_stage_cost or 0.0)))
        one_less = _effect(subject, smaller[0]) if smaller else Cell("")
        rows.append(Row([Cell(name), cost, _effect(subject, without), one_less]))
    step = "module" if subject.assets else "unit"
    notes = [
        "Each is taken away by itself, and every scenario is served as well as it can be with the rest. Nothing else"
        " is built in its place, and its own cost is counted as saved."
        + (" What exists or is required stays." if subject.assets else "")
    ]
    tried = [each for own in review.reductions.values() for each in own if each.first_stage is not None]
    untried = sum(not each.complete and not len(_failing(subject, each)) for each in tried)
    partly = sum(not each.complete for each in tried) - untried
    left = [f"{untried:,} of {len(tried):,} smaller designs were not tried"] * bool(untried)
    left += [f"{partly:,} that fail were not tried on every scenario"] * bool(partly)
    return Answer(
        [_summary(subject, [own[0] for own in review.reductions.values()])],
        Grid((sentence(subject.thing), "Cost", "Without it", f"With one {step} less"), rows),
        notes,
        subject.out_of_time(listed(left)) if left else "",
    )


def loss_of(subject: Subject, other: Alternative) -> float | None:
    """How much worse another design's objective is; 0 within rounding."""
    if other.objective is None or subject.objective is None:
        return None
    loss = subject.sign * (other.objective - subject.objective)
    return loss if abs(loss) > _NOISE * abs(subject.objective) else 0.0


def _failing(subject: Subject, other: Alternative) -> Ints:
    """The scenarios that a smaller design fails, without those that the design itself does."""
    return np.setdiff1d(other.failed, subject.review.design.failed) if subject.review else other.failed


def _fails_itself(subject: Subject) -> bool:
    return bool(subject.review and len(subject.review.design.failed))


def _summary(subject: Subject, withouts: Sequence[Alternative]) -> str:
    losses = [loss for each in withouts if (loss := loss_of(subject, each)) is not None]
    which = "further scenario" if _fails_itself(subject) else "scenario"
    counts = {
        f"some {which} fails": sum(bool(len(_failing(subject, each))) for each in withouts),
        "more is lost than saved": sum(loss > 0 for loss in losses),
        "nothing is lost": sum(loss <= 0 for loss in losses),
        "a constraint is broken": sum(each.first_stage is None for each in withouts),
    }
    things = counted(len(withouts), "investment" if subject.assets else "decision")
    said = []
    for effect, count in ((effect, count) for effect, count in counts.items() if count):
        which = (
            f"any one of the {things}" if count == len(withouts) else f"any one of {count:,} of the {things}"
        )
        which = ("it" if len(withouts) == 1 else f"one of the {things}") if count == 1 else which
        said.append(f"Without {which}, {effect}.")
    return " ".join(said)


def _effect(subject: Subject, other: Alternative) -> Cell:
    names, failed = subject.result.model.scenario_names, _failing(subject, other)
    if other.first_stage is None:
        return Cell(sentence(other.note or ""))
    if len(other.failed) == len(names) and len(failed) > 1:
        return Cell("Every scenario fails")
    if len(failed):
        count = counted(len(failed), "more scenario" if _fails_itself(subject) else "scenario") + (
            " fails" if len(failed) == 1 else " fail"
        )
        which = listed(
            [quoted(name) for name in sorted((names[at] for at in failed), key=subject.ranks.__getitem__)]
        )
        return Cell(f"{count}: {which}" if other.complete else f"At least {count}: {which}")
    if (loss := loss_of(subject, other)) is None or subject.review is None:
        served = "No more scenarios fail" if len(other.failed) else "Serves every scenario"
        return Cell(served if other.complete else "Not tried in time", tone="faint")
    if not loss:
        return Cell(f"The {subject.objective_name} stays the same", tone="warn")
    rises = (loss > 0) != subject.result.model.maximize
    text = f"The {subject.objective_name} {'rises' if rises else 'falls'} by {number(abs(loss))}"
    by_scenario = subject.sign * (other.totals - subject.review.design.totals)
    if loss < 0:
        return Cell(f"{text}, which is better", tone="warn")
    if np.isfinite(by_scenario).all() and np.ptp(by_scenario) > 1e-3 * loss:
        text += f"; most in {quoted(names[by_scenario.argmax()])}, by {number(by_scenario.max())}"
    return Cell(text)


def deciding(subject: Subject, review: Review) -> Answer:
    """A scenario decides a capacity if it fails with the least step down, and others do not."""
    names = subject.result.model.scenario_names
    needs: Counter[str] = Counter()
    for *_, smallest in review.reductions.values():
        if len(smallest.failed) < len(names):
            needs.update(names[position] for position in _failing(subject, smallest).tolist())
    peaks = Counter(load.peak_scenario for load in subject.loads.values() if load.peak_scenario)
    ranked = sorted(
        dict.fromkeys([*needs, *peaks]), key=lambda name: (-needs[name], -peaks[name], subject.ranks[name])
    )
    if not ranked:
        return Answer([])
    chances = dict(zip(names, subject.result.model.probabilities, strict=True))
    rows = [
        Row(
            [
                Cell(name),
                Cell(percent(chances[name]), chances[name]),
                amount_cell(needs[name] if needs else None),
                amount_cell(peaks[name] if peaks else None),
            ],
            scenario=name,
        )
        for name in ranked[:_MOST_DECIDING]
    ]
    things = sentence(" and ".join(f"{word}s" for word in subject.thing.split(" or ")))
    header = ("Scenario", "Probability", f"{things} that it needs in full", f"{things} at their peak in it")
    note = "A scenario needs something in full if it fails with one step less of it, and some other does not."
    counts = needs or peaks
    leading = [quoted(name) for name in ranked[:3] if 2 * counts[name] >= counts[ranked[0]]]
    lead = f"The capacity is decided above all by {listed(leading)}."
    return Answer([lead], Grid(header, rows), [note] if needs else [])
