from collections.abc import Callable

import attrs

from hedgerow import Job, Outcome, Transform
from hedgerow_plugins.estimates.unmet import unmet_of


@attrs.frozen
class UnmetDemand(Transform):
    """Adds to the result how much demand its design leaves unmet at a price."""

    name = "unmet"
    position = 0

    def solve(self, job: Job, inner: Callable[[Job], Outcome]) -> Outcome:
        outcome = inner(job)
        return outcome.with_details(unmet=unmet_of(outcome.problem, outcome.solution))
