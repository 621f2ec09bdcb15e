"""What `solve` and `evaluate` share for their reports."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hedgerow.base.errors import InputError
from hedgerow.model.problem import TwoStageProblem
from hedgerow.planning.alternatives import named_designs
from hedgerow.planning.review import Reviewer
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry


def reviewer_for(
    report: Path | None,
    against: Sequence[Path],
    problem: TwoStageProblem,
    config: Config,
    layers: Sequence[Mapping[str, Any]],
    registry: Registry,
) -> Reviewer:
    """The other designs are read now, so that a fault in one costs no solve."""
    if against and not report:
        raise InputError("--against is for the report; name one with --report REPORT.html")
    return Reviewer(problem, config, layers, registry, named_designs(problem, against, registry))
