"""The bootstrap on a cluster of two local processes."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from pgmpy_lingam import DirectLiNGAM, bootstrap
from pgmpy_lingam.simulation import simulate_lingam

DATA = simulate_lingam(20, 1000, random_state=0)[0]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def expected():
    return edges(1)


def edges(n_jobs):
    return bootstrap(DirectLiNGAM(), DATA, 400, random_state=0, n_jobs=n_jobs, show_progress=False).edges()


def on_cluster():
    with joblib.parallel_config(backend="dask"):
        return edges(-1)


def n_finished(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_a_cluster_gives_the_local_result(client, expected):
    pd.testing.assert_frame_equal(on_cluster(), expected)
    assert min(n_finished(client).values()) > 0


def test_a_lost_worker_changes_nothing(client, expected):
    (victim, pid), before = client.run(os.getpid).popitem(), n_finished(client)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(on_cluster)
        while n_finished(client)[victim] == before[victim] and not running.done():
            time.sleep(0.01)
        assert not running.done()
        os.kill(pid, signal.SIGTERM)
        pd.testing.assert_frame_equal(running.result(timeout=120), expected)
    assert victim not in client.nthreads()
