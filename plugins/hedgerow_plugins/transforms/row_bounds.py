"""First-stage rows on one variable, which modelling tools write in place of bounds."""

import attrs
import numpy as np

from hedgerow import FirstStage, Formulation, Job, Rows, Transform, TwoStageProblem
from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.derived.singleton_rows import SingletonRows
from hedgerow_plugins.transforms.prepare import contradiction, prepared


@attrs.frozen
class RowBounds(Transform):
    """Turns such rows into bounds, by which solvers tell a binary or a bounded variable."""

    name = "row-bounds"
    scope = "search"
    position = 150

    def apply(self, job: Job) -> Job:
        """A formulation may not know its problem once that is changed, so it is left as it was stated."""
        if type(job.problem.structure.formulation) is not Formulation:
            return job
        return attrs.evolve(job, problem=with_row_bounds(job.problem))


def with_row_bounds(problem: TwoStageProblem) -> TwoStageProblem:
    """The problem with its first stage's singleton rows as bounds. Any that contradict are left to the solver."""
    first, rows = problem.first_stage, problem.first_stage.rows
    singletons = SingletonRows(rows.matrix)
    if not len(singletons.rows):
        return problem
    bounds = singletons.bounds(first.lower, first.upper, rows.lower, rows.upper)
    others = Rows(singletons.matrix, rows.lower[singletons.others], rows.upper[singletons.others])
    first = attrs.evolve(first, lower=bounds.lower + 0.0, upper=bounds.upper, rows=others)
    bounded = prepared(attrs.evolve(problem, first_stage=first))
    keeps_rows = _ends_keep(rows, singletons.rows, bounded.first_stage)
    return bounded if keeps_rows and not contradiction(bounded) else problem


def _ends_keep(rows: Rows, chosen: Ints, first: FirstStage) -> bool:
    """Whether these rows hold on the bounds. They may not, where an integer's bound was rounded outwards."""
    own = Rows(rows.matrix[chosen], rows.lower[chosen], rows.upper[chosen])
    inside = np.clip(0.0, first.lower, first.upper)
    ends = (np.where(np.isfinite(end), end, inside) for end in (first.lower, first.upper))
    return bool(np.isfinite(inside).all()) and all(own.held(end, first.integer).all() for end in ends)
