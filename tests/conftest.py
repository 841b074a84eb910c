"""Fixtures that several folders of tests share."""

import pytest


@pytest.fixture
def dask_cluster(tmp_path):
    """Yield a cluster of two worker processes, and its client. Every address is on 127.0.0.1, and all use TCP."""
    from distributed import Client, LocalCluster

    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options = {"n_workers": 2, "threads_per_worker": 2, "protocol": "tcp", "local_directory": tmp_path}
    with LocalCluster(**addresses, **options) as cluster, Client(cluster) as client:
        yield cluster, client
