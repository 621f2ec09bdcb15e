import logging

import distributed
import pytest


@pytest.fixture
def client():
    """The client of a Dask cluster in this process, which has no worker yet."""
    with (
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=2,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
