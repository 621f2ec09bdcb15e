from typing import Any, ClassVar

import attrs

from hedgerow import Executor, InputError, TwoStageProblem, Workers, option


@attrs.frozen
class Dask(Executor):
    """The workers of a Dask cluster, by a scheduler's address or, from Python, a `Client`."""

    name = "dask"
    requires: ClassVar[dict[str, str]] = {"distributed": "pip install distributed"}

    address: str = option("", "the scheduler, such as tcp://127.0.0.1:8786")
    connect_seconds: float = option(8.0, "how long to try to reach the scheduler", minimum=0)
    wait_seconds: float = option(300.0, "how long to wait while the cluster has no worker", minimum=0)
    client: Any = option(None, "from Python, a distributed.Client to use; it is left open")

    def start(self, problem: TwoStageProblem | None, count: int | None) -> Workers:
        from hedgerow_plugins.executors.cluster import Cluster, connect

        given = self.client is not None and not isinstance(self.client, str)
        if not given and not self.address:
            raise InputError("executor 'dask' needs a scheduler: pass --scheduler ADDRESS")
        client = self.client if given else connect(self.address, self.connect_seconds)
        return Cluster(client, not given, problem, count, self.wait_seconds)
