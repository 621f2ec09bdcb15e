"""What a run found, and its JSON."""

import json
from functools import partial
from pathlib import Path
from typing import Any, Self

import attrs

from hedgerow.base.errors import InputError
from hedgerow.base.files import read_text, write_file
from hedgerow.base.services import service
from hedgerow.model.assurance import Account, Expectation, Holdout, Reliability, Risk, Survival, Unmet
from hedgerow.model.history import Step
from hedgerow.model.requests import Status, Transfer

FORMAT_VERSION = 1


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


@attrs.frozen
class Node:
    """A node of a scenario tree. `cost` is that of its own decisions once it is reached, if they are known."""

    name: str
    parent: str | None
    stage: int
    probability: float
    cost: float | None


@attrs.frozen
class Payments:
    """What a plan pays in one year of one outlook, undiscounted. `routing` is its mean, if that is known."""

    outlook: str
    year: int
    purchases: float
    upkeep: float
    routing: float | None

    @property
    def total(self) -> float | None:
        return None if self.routing is None else self.purchases + self.upkeep + self.routing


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
    solver: str | None = None
    handovers: list[Transfer] = attrs.field(factory=list)
    nodes: dict[str, dict[str, float]] | None = None
    tree: list[Node] | None = None
    cash_flow: list[Payments] | None = None
    accounts: list[Account] | None = None
    failures: list[Survival] | None = None
    limits: list[Expectation] | None = None
    unserved: list[str] | None = None

    def to_json(self) -> str:
        fields_of = partial(attrs.asdict, recurse=False)  # plain tables, which may be long, need no copy
        return json.dumps(self, default=fields_of, allow_nan=False) + "\n"

    def to_frame(self, table: str = "design") -> Any:
        """A pandas data frame of the `design`, the `history`, the `scenarios` or a tree's `nodes`."""
        return service("wording").result_frame(self, table)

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
        return str(service("wording").summary(self, width))

    def headline(self) -> str:
        """The answer and its proof, in a sentence that begins with any conditions."""
        return str(service("wording").headline(self))

    def conditions(self) -> list[str]:
        """What was fixed, limited or changed for this result, a phrase each. Its bound holds only under these."""
        return list(service("wording").conditions(self))

    def facts(self) -> list[tuple[str, str]]:
        """The summary's lines, as name and value."""
        return list(service("wording").facts(self))

    def advice(self) -> list[str]:
        """What to try next, after a large gap or no solution."""
        return list(service("wording").advice(self))

    def _repr_html_(self) -> str:
        return str(service("wording").as_html(self))
