import attrs

from hedgerow import Job, Transform
from hedgerow_plugins.files.designs import start_of


@attrs.frozen
class Start(Transform):
    """Reads the design that the setting `start` gives, for the search to begin from."""

    name = "start"
    position = 10

    def apply(self, job: Job) -> Job:
        if job.options.start is None:
            return job
        return attrs.evolve(job, start=start_of(job.options.start, job.problem, job.runner.registry))
