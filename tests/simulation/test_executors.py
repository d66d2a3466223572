"""Interruption, progress, and a real Dask cluster on this machine."""

import _thread
import json
import os
import signal
import threading
import time

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import qvoter as qv
from qvoter.cli import main
from qvoter.simulation import progress

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
MODEL = qv.Model(4, 3)


@pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
def test_ctrl_c_ends_a_run_that_would_take_years(engine):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.5, _thread.interrupt_main).start()
        qv.sweep(MODEL, "regular:n=10000,k=6", p=0.5, replicas=9, time=1e9, engine=engine)
    signal.signal(signal.SIGINT, previous)
    workers = [thread for thread in threading.enumerate() if thread.name.startswith("qvoter")]
    for worker in workers:
        worker.join(timeout=30)
    assert not any(worker.is_alive() for worker in workers)


def test_progress_goes_to_standard_error_and_only_when_wanted(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    qv.sweep(MODEL, "complete:n=50", p=0.5, replicas=4, time=10)
    assert capsys.readouterr() == ("", "")
    qv.sweep(MODEL, "complete:n=50", p=0.5, replicas=4, time=10, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, printed.err[:11]) == ("", "simulating:")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def finished_tasks(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count, on_error="ignore")
    return sum(counts.values())


@pytest.mark.xdist_group("dask")
class TestCluster:
    def test_ensembles_functions_and_graphs_give_the_threaded_numbers(self, client):
        ensemble = qv.PowerLaw(n=500, k=6, kmin=4)
        for network in (ensemble, lambda seed: ensemble.sample(seed), ensemble.sample(1)):
            options = {"p": [0.1, 0.3], "replicas": 6, "time": 50, "seed": 1, "engine": "lanes"}
            before = finished_tasks(client)
            runs = qv.sweep(MODEL, network, client=client, **options)
            xr.testing.assert_identical(runs, qv.sweep(MODEL, network, **options))
            assert finished_tasks(client) - before == 6 + 1  # The network is sent once.

    def test_the_command_line_takes_an_address(self, client, capsys):
        flags = "fss --q 2 --network complete --sizes 50,100,200 --p 0.2:0.45:9 --time 200 --seed 1"
        printed = []
        for extra in ([], ["--scheduler", client.scheduler.address]):
            with pytest.raises(SystemExit):
                main([*flags.split(), "--json", *extra])
            printed.append(json.loads(capsys.readouterr().out))
        assert printed[0] == printed[1]

    def test_a_worker_killed_midway_changes_nothing(self, client):
        graph = qv.RandomRegular(n=4000, k=6).sample(1)
        options = {"p": np.linspace(0, 0.5, 20), "replicas": 40, "seed": 1}
        victim, before, killed_at = min(client.run(os.getpid).values()), finished_tasks(client), []

        def kill():
            while (done := finished_tasks(client) - before) < 5:
                time.sleep(0.02)
            os.kill(victim, signal.SIGKILL)
            killed_at.append(done)

        threading.Thread(target=kill, daemon=True).start()
        runs = qv.sweep(MODEL, graph, client=client, **options)
        assert killed_at[0] < 40
        xr.testing.assert_identical(runs, qv.sweep(MODEL, graph, **options))
