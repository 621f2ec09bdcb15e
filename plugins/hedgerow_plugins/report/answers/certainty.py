"""How sure is that?"""

import attrs

from hedgerow import Result
from hedgerow_plugins.report.cells import Cell, Grid, Row, amount_cell, counted, number, percent, sentence
from hedgerow_plugins.report.subject import Answer, Subject

_CLOSE, _FAIR = 0.01, 0.05  # gaps: the default that a solve proves, and that from which it suggests more time
_OTHERS = {"latest": "The latest, kept back", "random": "Kept back", "fresh": "Fresh draws from the forecast"}


@attrs.frozen
class Verdict:
    """`tone` is `good`, `fair`, `poor` or `open`."""

    tone: str
    title: str
    text: str


def verdicts(subject: Subject) -> list[Verdict]:
    """On the proof, and then on what the design cannot serve, if that is known."""
    result, estimate = subject.result, subject.review.estimate if subject.review else None
    if estimate is None:
        return [_proof(subject), *_on_others(result)]
    text = "This design was not solved for on these scenarios, so nothing is proved of how near the best it is here."
    if subject.review and (origin := subject.review.origin) and origin.gap is not None:
        count = counted(len(origin.model.scenario_names), "scenario")
        text += (
            f" On the {count} that it was made for, it was proved within {percent(origin.gap)} of the best."
        )
    failed = sum(each.total == float("inf") for each in subject.scenarios)
    served = _service(estimate.unserved_share, f"these {estimate.scenarios:,} scenarios", bool(failed))
    return [Verdict("open", "Costed, not proved", text), served]


def _proof(subject: Subject) -> Verdict:
    result = subject.result
    objective, bound, gap = result.objective, result.bound, result.gap
    if objective is None:
        return Verdict("poor", "No design", result.headline())
    if bound is None:
        return Verdict(
            "open", "Nothing is proved", "The run gave no bound, so a much better design may exist."
        )
    none = f"No design has {'a' if subject.objective_name[0] == 'r' else 'an'} {subject.objective_name}"
    limit = f"{none} {'above' if result.model.maximize else 'below'} {number(bound)} on these scenarios"
    if gap is not None and gap <= 1e-9:
        return Verdict("good", "Proved the best", f"{limit}, and this one reaches that.")
    text = f"{limit}. So a better one could gain at most {number(abs(objective - bound))}"
    if gap is None:
        return Verdict("open", "Not proved the best", f"{text}.")
    text += f", or {percent(gap)}; this is called the gap."
    if gap <= _FAIR + 1e-9:
        return Verdict(
            "good" if gap <= _CLOSE + 1e-9 else "fair", f"Proved within {percent(gap)} of the best", text
        )
    text += " This design may well be nearer the best than that, but the run has not shown it."
    return Verdict("poor", f"Not proved: up to {percent(gap)} from the best", text)


def _on_others(result: Result) -> list[Verdict]:
    if not result.holdout:
        return []
    held = result.holdout.held_out
    noun = "fresh draw" if result.holdout.kind == "fresh" else "held-out scenario"
    verdict = _service(held.unserved_share, counted(held.scenarios, noun), bool(held.unserved_share))
    verdict = attrs.evolve(verdict, text=f"{verdict.text} They had no part in choosing the design.")
    if not (asked := result.reliability):
        return [verdict]
    target = f"{100 * asked.target:.6g}%"
    outcome = "shown, at 95% confidence" if asked.reached else "not shown"
    shown = f"The reliability of {target} that was asked for is {outcome}."
    return [Verdict("good" if asked.reached else "poor", verdict.title, f"{verdict.text} {shown}")]


def _service(unserved: float, scenarios: str, fails: bool) -> Verdict:
    if not fails:
        return Verdict("good", f"Serves all {scenarios}", "In each, all demand that must be met is met.")
    text = "In those, some demand that must be met cannot be."
    return Verdict(
        "fair" if unserved <= _FAIR else "poor", f"Fails in {percent(unserved)} of {scenarios}", text
    )


def certainty(subject: Subject) -> Answer:
    result, estimate = subject.result, subject.review.estimate if subject.review else None
    estimates = [("These", estimate)] if estimate else []
    if result.holdout:
        estimates = [
            ("Solved for", result.holdout.in_sample),
            (_OTHERS[result.holdout.kind], result.holdout.held_out),
        ]
    rows = [
        Row(
            [
                Cell(name),
                amount_cell(own.scenarios),
                amount_cell(own.cost),
                Cell(" to ".join(dict.fromkeys(map(number, own.interval))) if own.interval else "", 0),
                Cell(percent(own.unserved_share), own.unserved_share),
                Cell(" to ".join(map(percent, own.unserved_interval)) if own.unserved_interval else "", 0),
            ]
        )
        for name, own in estimates
    ]
    header = (
        "Scenarios",
        "How many",
        f"Mean {subject.noun} where served",
        "95% interval",
        "Unserved",
        "95% interval",
    )
    lead = [f"{sentence(result.message)}."] if result.message and result.objective is not None else []
    if risk := result.risk:
        lead.append(
            f"The mean {subject.noun} is {number(risk.mean)}. Over the worst {percent(1 - risk.alpha)} of outcomes it"
            f" is {number(risk.cvar)} (the CVaR), which has a weight of {percent(risk.weight)} in the objective."
        )
    if (asked := result.reliability) and asked.added:
        more = counted(asked.added, "further scenario")
        lead.append(
            f"For its reliability the design also serves {more}, which costs {number(asked.extra_cost)}."
        )
    if not rows:
        lead.append(
            "The design has not been tried on scenarios that it was not made for. Solve with --holdout 0.25 to keep"
            " some back, or pass others to hedgerow evaluate."
        )
    notes = ["The intervals take the scenarios for independent draws."] if rows else []
    return Answer(lead, Grid(header, rows), notes)
