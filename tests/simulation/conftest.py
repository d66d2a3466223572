import pytest
from distributed import Client, LocalCluster

from qvoter.simulation import resources, runner

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.fixture
def empty_cluster():
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as c,
    ):
        yield cluster, c


@pytest.fixture
def eager_saves(monkeypatch):
    monkeypatch.setattr(resources, "SECONDS_BETWEEN_STATES", 0.05)
    monkeypatch.setattr(runner, "MIN_SECONDS_BETWEEN_SAVES", 0.05)
