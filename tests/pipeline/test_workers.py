import os
from functools import partial

import pytest

from sdf_assets.pipeline.workers import independent_workers
from sdf_assets.settings import Compute


def test_local_workers_are_other_processes():
    with independent_workers(Compute(workers=2)) as workers:
        assert os.getpid() not in set(workers.map([os.getpid] * 2))


@pytest.mark.server
def test_a_cluster_gives_the_results_in_order():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        independent_workers(Compute(scheduler=cluster.scheduler_address)) as workers,
    ):
        assert list(workers.map(partial(pow, 2, n) for n in range(4))) == [1, 2, 4, 8]
