import attrs
import numpy as np

from hedgerow import Job, Transform


@attrs.frozen
class Narrow(Transform):
    """Searches the tighter first stage that the model's own `Formulation` gives, which keeps an optimum."""

    name = "narrow"
    scope = "search"
    position = 100

    def apply(self, job: Job) -> Job:
        formulation = job.problem.structure.formulation
        narrowed = formulation.narrowed(job.problem)
        first = narrowed.first_stage
        if job.start is not None and (job.start > first.upper).any():  # it has what an optimum can do without
            upper = np.maximum(first.upper, job.start)
            rows = formulation.widened(job.problem, upper).first_stage.rows
            narrowed = attrs.evolve(narrowed, first_stage=attrs.evolve(first, upper=upper, rows=rows))
        return attrs.evolve(job, problem=narrowed)
