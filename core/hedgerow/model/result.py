"""What a run found, and its JSON."""

import html
import json
from pathlib import Path
from typing import Any, Self

import attrs

from hedgerow.base.errors import InputError
from hedgerow.base.files import read_text, write_file
from hedgerow.model.advice import next_steps
from hedgerow.model.assurance import (
    Facts,
    Holdout,
    Reliability,
    Risk,
    Unmet,
    amount,
    amount_limit,
    share_limit,
)
from hedgerow.model.conditions import conditions_of, in_brief
from hedgerow.model.history import Step
from hedgerow.model.requests import Status
from hedgerow.model.text import fact_lines, table_lines, wrapped

FORMAT_VERSION = 1
_LONGEST_LISTING = 100  # characters of a design that is listed in a line
_MOST_ROWS = 30  # of one that is listed as a table; the report and the export have all


@attrs.frozen
class ModelInfo:
    """The problem, as far as summaries and reports need it. `details` comes from its `Domain`.

    `costs` are those of one of each first-stage variable; results of the first release have none.
    """

    name: str
    maximize: bool
    scenario_names: list[str]
    probabilities: list[float]
    first_stage_label: str
    recourse_label: str
    chosen_label: str
    details: dict[str, Any]
    costs: list[float] | None = None


@attrs.frozen(repr=False, kw_only=True)
class Result:
    """The answer, in the problem's own sense. The fields are the keys of its JSON."""

    format_version: int = FORMAT_VERSION
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    first_stage: dict[str, float] | None
    first_stage_cost: float | None
    groups: list[list[int]]
    stop_reason: str
    hedge_stop_reason: str | None
    message: str | None
    seconds: float
    phase_seconds: dict[str, float]
    iterations: int
    history: list[Step]
    scenario_costs: list[float] | None
    sums: dict[str, list[float]]
    coordinates: list[list[float]] | None
    model: ModelInfo
    config: dict[str, Any]
    helped_by: str | None = None
    risk: Risk | None = None
    holdout: Holdout | None = None
    reliability: Reliability | None = None
    unmet: Unmet | None = None

    def to_json(self) -> str:
        return json.dumps(attrs.asdict(self), allow_nan=False) + "\n"

    def save(self, path: str | Path) -> None:
        write_file(Path(path), self.to_json().encode())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        import cattrs

        text = read_text(Path(path))
        try:
            data = json.loads(text)
            if (version := data["format_version"]) != FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format version {version}; this hedgerow reads {FORMAT_VERSION}"
                )
            return cattrs.structure(data, cls)
        except cattrs.BaseValidationError as error:
            cause = cattrs.transform_error(error)[0]
        except json.JSONDecodeError as error:
            cause = f"line {error.lineno}: {error.msg}"
        except (KeyError, TypeError):
            cause = "it has no format_version"
        raise InputError(f"{path}: not a hedgerow result: {cause}")

    def __repr__(self) -> str:
        return f"Result({self.status}, objective={self.objective}, bound={self.bound}, gap={self.gap})"

    def __str__(self) -> str:
        return self.summary()

    def summary(self, width: int | None = None) -> str:
        """The headline, the facts, a long design and what to try next; in lines no longer than `width`."""
        lines = [*wrapped(self.headline(), width), *fact_lines(self.facts(), 22, width, "  ")]
        if rows := self._design_rows():
            lines += ["", *table_lines(rows, width, "  ")]
        if steps := self.advice():
            lines += [
                "",
                "What to try next:",
                *(line for step in steps for line in wrapped(step, width, "  - ", 4)),
            ]
        return "\n".join(lines)

    def advice(self) -> list[str]:
        """What to try next, after a large gap or no solution."""
        remedy = self.model.details.get("remedy", "")
        return next_steps(self.status, self.gap, self.stop_reason, self.seconds, self.config, remedy)

    def _repr_html_(self) -> str:
        cells = [[html.escape(text) for text in fact] for fact in self.facts()]
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{value}</td></tr>' for name, value in cells
        )
        design = "".join(
            "<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>"
            for row in self._design_rows()
        )
        tables = "".join(f"<table>{each}</table>" for each in (rows, design) if each)
        steps = "".join(f"<p>{html.escape(step)}</p>" for step in self.advice())
        return f"<p>{html.escape(self.headline())}</p>{tables}{steps}"

    def conditions(self) -> list[str]:
        """What was fixed, limited or changed for this result, a phrase each. Its bound holds only under these."""
        phrases = conditions_of(self.config, self.model.details)
        if self.reliability and (added := self.reliability.added):
            phrases.insert(0, f"{added:,} further scenario{'s' * (added > 1)} to serve for reliability")
        return phrases

    def headline(self) -> str:
        """The answer and its proof, in a sentence that begins with any conditions."""
        if conditions := self.conditions():
            return f"With {in_brief(conditions)}, {self._answer('under these conditions ')}."
        answer = self._answer("")
        return f"{answer[0].upper()}{answer[1:]}."

    def _answer(self, proviso: str) -> str:
        if self.objective is None:
            verdicts = {
                Status.INFEASIBLE: "the problem is infeasible",
                Status.UNBOUNDED: "the problem is unbounded",
            }
            verdict = verdicts.get(self.status, "no solution was found")
            return f"{verdict}: {self.message}" if self.message else verdict
        what, beyond = ("value", "more") if self.model.maximize else ("cost", "less")
        kind = "a risk-weighted" if self.risk and self.risk.weight else "an expected"
        found = f"the best solution found has {kind} {what} of {amount(self.objective)}"
        if self.bound is None:
            return f"{found}; no bound was proved"
        bound = amount_limit(self.bound, upper=self.model.maximize)
        gap = "" if self.gap is None else f" (a gap of {share_limit(self.gap, upper=True)})"
        return f"{found}; {proviso}none can have {beyond} than {bound}{gap}"

    def facts(self) -> list[tuple[str, str]]:
        """The summary's lines, as name and value."""
        facts = [("status", str(self.status))]
        if self.objective is not None and self.first_stage is not None and self.first_stage_cost is not None:
            mean = self.risk.mean if self.risk else self.objective
            offered = len(self.first_stage) - len(self.model.details.get("given", ()))
            count, listing = f"{len(self._chosen())} of {offered}", self._listing()
            facts.append((self.model.first_stage_label, amount(self.first_stage_cost)))
            facts += self._recourse_facts(mean - self.first_stage_cost)
            facts.append((self.model.chosen_label, f"{count}: {listing}" if listing else count))
        for part in (self.risk, self.holdout, self.reliability):
            facts += part.facts() if part else []
        if method := self._method():
            facts.append(("method", method))
        if self.hedge_stop_reason:
            noun = "iteration" if self.iterations == 1 else "iterations"
            hedged = f"{len(self.groups)} groups, {self.iterations} {noun}"
            facts.append(("hedging", f"{hedged}, ended on '{self.hedge_stop_reason}'"))
        reason = _REASONS.get(self.stop_reason, f"the rule '{self.stop_reason}' ended the search")
        if self.message and self.objective is not None:
            reason += f": {self.message}"
        return [*facts, ("stopped", f"after {self.seconds:.1f} s, because {reason}")]

    def _recourse_facts(self, cost: float) -> Facts:
        if self.unmet:
            return self.unmet.apart_from(cost, self.model.recourse_label)
        priced = ", with the price of any unmet demand" if "unmet_costs" in self.model.details else ""
        return [(self.model.recourse_label, amount(cost) + priced)]

    def _chosen(self) -> dict[str, float]:
        given = set(self.model.details.get("given", ()))  # what was there before is no news
        return {
            name: value for name, value in (self.first_stage or {}).items() if value and name not in given
        }

    def _listing(self) -> str:
        """The design in a line; empty if it is too long for that."""
        line = ", ".join(
            name if value == 1 else f"{name} = {value:g}" for name, value in self._chosen().items()
        )
        return line if len(line) <= _LONGEST_LISTING else ""

    def _design_rows(self) -> list[list[str]]:
        """A long design under a header, the dearest first."""
        if self._listing() or not (chosen := self._chosen()):
            return []
        prices = dict(zip(self.first_stage or (), self.model.costs or (), strict=False))
        costs = {name: prices.get(name, 0.0) * value + 0.0 for name, value in chosen.items()}
        names = sorted(chosen, key=lambda name: -abs(costs[name]))
        shown, rest = (
            (names, []) if len(names) <= _MOST_ROWS + 1 else (names[:_MOST_ROWS], names[_MOST_ROWS:])
        )
        rows = [["name", "value", self.model.first_stage_label]]
        rows += [[name, f"{chosen[name]:,.8g}", amount(costs[name])] for name in shown]
        rows += [[f"{len(rest):,} more", "", amount(sum(costs[name] for name in rest))]] if rest else []
        return rows if prices else [row[:2] for row in rows]

    def _method(self) -> str | None:
        """The plugins that had a part in the run. A penalty has none before the second iteration."""
        names = {role: own.get("name") for role, own in self.config.items() if isinstance(own, dict)}
        if not names.get("solver"):
            return None
        used = [
            "solver",
            *(["grouper"] if self.groups else []),
            *(["penalty"] if self.iterations > 1 else []),
        ]
        listed = ", ".join(f"{role} '{names.get(role)}'" for role in used)
        listed += f", helped by '{self.helped_by}' on the whole model" if self.helped_by else ""
        return listed if self.hedge_stop_reason else f"{listed}; no hedging"


_REASONS = {
    "gap": "the gap asked for was proved",
    "time_limit": "the time limit was reached",
    "interrupted": "it was interrupted",
    "error": "of an error",
    "infeasible": "no solution exists",
    "unbounded": "the objective has no limit",
    "finished": "every phase had run",
}


def in_conflict(rows: list[str], most: int = 12) -> str:
    listed = ", ".join(f"'{row}'" for row in rows[:most])
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"within the variables' bounds, no values meet {listed}{more}" + (" together" if rows[1:] else "")
