"""Pilot runs are checked, saved and resumed like any other work, and no runs are thrown away."""

import threading

import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter.analysis.rare.pilot import is_pilot
from qvoter.analysis.rare.terrain import StuckError, Terrain
from qvoter.native import core
from qvoter.simulation.attempt import Attempt
from qvoter.simulation.store import Store
from qvoter.simulation.threads import Threads

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
MODEL, EFFORT = qv.Model(2), {"replicas": 4, "particles": 20, "time": 50}


def distribution(**options):
    return qv.distribution(MODEL, "complete:n=60", p=0.1, decades=1, **EFFORT | options).runs


def switching(**options):
    return qv.switching(MODEL, "complete:n=60", p=[0.1, 0.15], **EFFORT | options).runs


def branches(**options):
    return qv.branches(MODEL, "complete:n=60", **options).runs


@pytest.fixture
def submitted(monkeypatch):
    keys, submit = [], Threads.submit

    def record(threads, piece, saved):
        keys.append(piece.key)
        submit(threads, piece, saved)

    monkeypatch.setattr(Threads, "submit", record)
    return keys


def interrupt_task(number, job, monkeypatch, **options):
    """Press Ctrl-C as the task with this number starts."""
    started, run = [], Attempt.run

    def run_or_stop(*arguments):
        started.append(1)
        if len(started) >= number:
            raise KeyboardInterrupt
        return run(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Attempt, "run", run_or_stop)
        with pytest.raises(KeyboardInterrupt, match="the same command carries on"):
            job(workers=1, **options)


@pytest.mark.parametrize("job", [branches, distribution, switching])
def test_too_many_replicas_are_refused_before_any_run(job, monkeypatch):
    monkeypatch.setattr(core, "simulate", None)
    with pytest.raises(qv.InputError, match="GB of memory"):
        job(replicas=10**12)


@pytest.mark.parametrize("job", [qv.distribution, qv.switching])
def test_too_large_a_network_is_refused_before_the_pilot_samples_it(job, monkeypatch):
    monkeypatch.setattr("qvoter.checks.available_memory", lambda: 10**9)
    monkeypatch.setattr(qv.RandomRegular, "sample", None)
    with pytest.raises(qv.InputError, match="one run on this network needs"):
        job(MODEL, "regular:n=1000000,k=1000", p=0.1)


@pytest.mark.parametrize("job", [distribution, switching])
def test_a_finished_file_needs_no_pilot(job, tmp_path, monkeypatch):
    first = job(out=tmp_path / "runs.nc")
    monkeypatch.setattr(core, "simulate", None)
    xr.testing.assert_identical(job(out=tmp_path / "runs.nc"), first)
    with pytest.raises(qv.InputError, match="different replicas"):
        job(out=tmp_path / "runs.nc", replicas=5)


@pytest.mark.parametrize(
    ("job", "stopped_task", "pilots_left"),
    [
        (distribution, 1, ["pilot 0"]),
        (distribution, 2, []),
        (switching, 2, ["pilot 1"]),
        (switching, 3, []),
    ],
)
@pytest.mark.long("distribution-1")
def test_pilots_carry_on_with_the_drawn_seed(
    job, stopped_task, pilots_left, tmp_path, monkeypatch, submitted
):
    out = tmp_path / "runs.nc"
    interrupt_task(stopped_task, job, monkeypatch, out=out, seed=np.random.default_rng(1))
    partial = qv.load(tmp_path / "runs.nc.partial")
    assert is_pilot(partial) == bool(pilots_left)
    with pytest.raises(qv.InputError, match=r"run its command again|too few replicas"):
        qv.plot(partial)
    submitted.clear()
    resumed = job(out=out)
    assert [key for key in submitted if key.startswith("pilot")] == pilots_left
    xr.testing.assert_identical(resumed, job(seed=partial.attrs["seed"]))


def test_a_pilot_that_finds_one_state_gives_its_runs_and_leaves_no_file(tmp_path):
    with pytest.raises(qv.AnalysisError, match="one state") as raised:
        qv.switching(MODEL, "complete:n=50", p=[0.8, 0.9], out=tmp_path / "runs.nc", **EFFORT)
    assert raised.value.runs["basins"].values.tolist() == [1, 1]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["histogram", "auto"])
def test_plain_runs_on_the_complete_graph_are_saved_on_their_way(method, tmp_path, monkeypatch):
    rule = qv.Rule(lambda own, up, k: 0.3 + 0.4 * np.where(own == 1, k - up, up) / k)
    out, calls, simulate, save_partial = tmp_path / "runs.nc", [], core.simulate, Store.save_partial
    is_on_disk = threading.Event()

    def law(**options):
        return qv.distribution(rule, "complete:n=30", method=method, **EFFORT | options).runs

    def wait_in_the_fifth_run(attempt, save):
        if len(calls) == 5:
            attempt.keep(save())
            is_on_disk.wait(60)

    def stop_once_a_state_is_saved(store, runs, states):
        save_partial(store, runs, states)
        if states:
            is_on_disk.set()
            raise KeyboardInterrupt

    monkeypatch.setattr(core, "simulate", lambda *a, **k: calls.append(1) or simulate(*a, **k))
    whole, all_calls = law(seed=1), len(calls)
    calls.clear()
    with monkeypatch.context() as patch:
        patch.setattr(Attempt, "pause", wait_in_the_fifth_run)
        patch.setattr(Store, "save_partial", stop_once_a_state_is_saved)
        with pytest.raises(KeyboardInterrupt):
            law(seed=1, out=out, workers=1)
    for thread in threading.enumerate():
        if thread.name == "qvoter":
            thread.join(10)
    calls.clear()
    xr.testing.assert_identical(law(out=out), whole)
    assert len(calls) in (all_calls - 5, all_calls - 4)


def test_a_law_that_is_not_found_keeps_its_runs():
    with pytest.raises(qv.AnalysisError, match="sampled often enough") as raised:
        qv.distribution(MODEL, "complete:n=100000", p=0.9, method="histogram", time=0.001, seed=1)
    assert raised.value.runs["status"].notnull().all()


def test_times_that_are_not_found_keep_their_runs(monkeypatch):
    def get_stuck(*_):
        raise StuckError

    monkeypatch.setattr(Terrain, "arrivals", get_stuck)
    with pytest.raises(qv.AnalysisError, match="no time was found") as raised:
        switching(x0=1, to=0.5)
    assert raised.value.runs["status"].notnull().all()
