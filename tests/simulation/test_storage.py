"""Stored studies: what they hold, and that nothing is lost."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from stored_studies import copy_of

import qvoter as qv
from qvoter.simulation import runner, storage
from qvoter.simulation.job import COPIES_OF_RESULTS
from qvoter.simulation.task import Task

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
DATA = Path(__file__).parents[1] / "data"
MODEL = qv.Model(3, 2)
GRID = {"p": [0.1, 0.4], "x0": [0.5, 1], "replicas": 5, "time": 20, "seed": 5, "workers": 1}


def run(model=None, network="er:n=200,k=5", **options):
    return qv.sweep(model or MODEL, network, **GRID | options)


def run_again(stored):
    about = stored.attrs
    return qv.sweep(
        qv.Model(**json.loads(about["model"])),
        about["network"],
        p=stored["p"],
        x0=stored["x0"],
        replicas=stored.sizes["replica"],
        **{key: about[key] for key in ("time", "burn_in", "seed", "engine")},
    )


@pytest.fixture
def tasks_run(monkeypatch):
    calls, original = [], Task.__call__
    monkeypatch.setattr(Task, "__call__", lambda *a: calls.append(1) or original(*a))
    return calls


def test_plain_xarray_opens_a_sweep_that_can_be_run_again(tmp_path):
    model = qv.Model(2, conform=[0, 0.3, 1], noise=[0.2, 0.5, 0.5])
    runs = run(model, "powerlaw:n=200,k=4.3", out=tmp_path / "runs.nc", seed=2**62 + 1)
    stored = xr.load_dataset(tmp_path / "runs.nc")
    xr.testing.assert_identical(stored, runs)
    xr.testing.assert_identical(run_again(stored), runs)
    assert [file.name for file in tmp_path.iterdir()] == ["runs.nc"]


@pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
def test_format_1_sweep_opens_whole_and_its_seed_gives_the_same_numbers(engine):
    path = DATA / f"format1-sweep-{engine}.nc"
    stored = qv.load(path)
    xr.testing.assert_identical(stored, xr.load_dataset(path))
    xr.testing.assert_allclose(stored, run_again(stored)[list(stored)], rtol=1e-10)


def test_format_1_finite_size_study_opens_and_is_analysed():
    result = qv.scaling(qv.load(DATA / "format1-fss.nc"))
    assert abs(result.p_c - qv.critical_noise(qv.Model(2))) < 4 * result.p_c_error


def test_a_network_file_is_recorded_by_its_hash(tmp_path):
    file = tmp_path / "=edges.txt"
    file.write_text("0 1\n1 2\n2 0\n2 3\n")
    runs = run(network=file, out=tmp_path / "runs.csv")
    assert runs.attrs["network_sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    table = pd.read_csv(tmp_path / "runs.csv")
    assert table["network"][0].startswith("'=")
    tidy = table.set_index(["p", "x0", "replica"])["rho"].to_xarray()
    xr.testing.assert_allclose(tidy, runs["rho"], rtol=1e-13)
    file.write_text("0 1\n1 2\n2 0\n1 3\n")
    with pytest.raises(qv.InputError, match="another study"):
        run(network=file, out=tmp_path / "runs.csv")


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_finished_study_is_not_run_again(tmp_path, name, tasks_run):
    first = run(out=tmp_path / name, seed=None)
    tasks_run.clear()
    with pytest.warns(qv.QVoterWarning, match="already holds"):
        xr.testing.assert_identical(first, run(out=tmp_path / name, seed=None))
    assert not tasks_run


@pytest.mark.parametrize(
    "change",
    [{"seed": 6}, {"p": [0.1, 0.5]}, {"time": 21}, {"model": qv.Model(3)}, {"replicas": 6}],
    ids=lambda change: next(iter(change)),
)
@pytest.mark.long("model")
def test_another_study_is_never_overwritten_unasked(tmp_path, change):
    out = tmp_path / "runs.nc"
    run(out=out)
    before = out.read_bytes()
    with pytest.raises(qv.InputError, match=f"different {next(iter(change))}.*--overwrite"):
        run(out=out, **change)
    assert out.read_bytes() == before
    xr.testing.assert_identical(run(out=out, overwrite=True, **change), qv.load(out))


@pytest.mark.parametrize("name", ["notes.nc", "notes.csv"])
def test_a_foreign_file_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("my thesis")
    with pytest.raises(qv.InputError, match="is not a"):
        run(out=tmp_path / name)
    assert (tmp_path / name).read_text() == "my thesis"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("no/runs.nc", "no folder"), ("runs.txt", "must end in"), ("d.nc", "regular")],
)
def test_an_unwritable_path_is_reported_before_any_work(tmp_path, name, cause, tasks_run):
    (tmp_path / "d.nc").mkdir()
    with pytest.raises(qv.InputError, match=cause):
        run(out=tmp_path / name)
    assert not tasks_run


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    run().assign_attrs(format_version=99).to_netcdf(tmp_path / "future.nc", engine="h5netcdf")
    with pytest.raises(qv.InputError, match="upgrade"):
        qv.load(tmp_path / "future.nc")


def test_a_full_disk_loses_only_unsaved_work(tmp_path, monkeypatch, tasks_run):
    out, syncs = tmp_path / "runs.nc", []

    def fill_up(_):
        syncs.append(1)
        if len(syncs) > 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(runner, "MIN_SECONDS_BETWEEN_SAVES", 0)
        patch.setattr(runner, "SAVING_SHARE", np.inf)
        patch.setattr(os, "fsync", fill_up)
        with pytest.raises(OSError, match=r"cannot write.*No space"):
            run(out=out, engine="thinning")
    assert [file.name for file in tmp_path.iterdir()] == ["runs.nc.partial"]
    saved = int(qv.load(tmp_path / "runs.nc.partial")["x"].count())
    whole = run(engine="thinning")
    tasks_run.clear()
    xr.testing.assert_identical(run(out=out, engine="thinning"), whole)
    assert len(tasks_run) == 20 - saved < 20


@pytest.mark.parametrize(
    "stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM], ids=["kill", "ctrl-c", "time limit"]
)
@pytest.mark.long
def test_a_stopped_command_carries_on_to_the_same_numbers(tmp_path, stop):
    out, partial = tmp_path / "runs.nc", tmp_path / "runs.nc.partial"
    flags = "--q 4 --network regular:n=2000,k=4 --p 0:0.4:30 --replicas 60 --workers 1 --out"
    command = [sys.executable, "-m", "qvoter", "sweep", *flags.split(), out]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (partial.exists() and qv.load(partial)["x"].count()):
            assert process.poll() is None
            time.sleep(0.05)
        with pytest.raises(qv.InputError, match="another process is writing"):
            run(out=out, overwrite=True)
        process.send_signal(stop)
        printed = process.communicate()[1]
    assert "Traceback" not in printed
    assert process.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert stop == signal.SIGKILL or f"the seed is {qv.load(partial).attrs['seed']}" in printed
    assert not out.exists()
    halfway = qv.load(partial)
    assert np.isnan(halfway["x"]).any()
    subprocess.run(command, check=True, capture_output=True)
    assert not partial.exists()
    xr.testing.assert_identical(qv.load(out), run_again(halfway))


@pytest.mark.parametrize(("engine", "left"), [("lanes", 3), ("gillespie", 13)])
def test_a_partial_file_of_format_1_resumes(tmp_path, engine, left, tasks_run):
    shutil.copy(DATA / f"format1-{engine}.nc.partial", tmp_path / "runs.nc.partial")
    resumed = run(out=tmp_path / "runs.nc", engine=engine, seed=None)
    assert len(tasks_run) == left
    names = list(qv.load(DATA / f"format1-{engine}.nc.partial"))
    xr.testing.assert_allclose(resumed[names], run(engine=engine)[names], rtol=1e-10)
    assert len(qv.steady_states(resumed)) >= 4


def test_finished_files_of_format_1_are_known_to_their_commands(tmp_path, tasks_run):
    table = run(out=shutil.copy(DATA / "format1.csv", tmp_path), engine="lanes")
    out = shutil.copy(DATA / "format1-compare.nc", tmp_path)
    result = qv.compare(
        qv.Model(2), "complete:n=100", theory="mf", p=[0.1, 0.5], replicas=2, out=out
    )
    assert not tasks_run
    assert result.runs["abs_m"].equals(qv.load(out)["abs_m"])
    assert {state["verdict"] for state in result.to_dict()["states"]} == {"one state"}
    xr.testing.assert_allclose(table["rho"], run(engine="lanes")["rho"], rtol=1e-10)


def test_no_flipped_bit_loads_as_another_number(tmp_path):
    out = tmp_path / "runs.nc"
    runs, content = run(out=out), out.read_bytes()
    for place in [*range(0, len(content), 97), len(content) - 1]:
        out.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        with suppress(qv.InputError):
            xr.testing.assert_identical(qv.load(out), runs)
    # Other readers have HDF5's own checksums.
    place = content.index(runs["rho"].values.tobytes()) + 6
    out.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
    with pytest.raises(OSError):
        xr.load_dataset(out)


def test_a_file_that_another_program_edited_still_opens(tmp_path):
    run(out=tmp_path / "runs.nc")
    with h5py.File(tmp_path / "runs.nc", "r+") as file:
        file.attrs["remark"] = "for figure 2"
    with pytest.warns(qv.QVoterWarning, match="another program has edited it"):
        assert qv.load(tmp_path / "runs.nc").attrs["remark"] == "for figure 2"


@pytest.mark.parametrize("name", ["format2-consensus.nc", None])
def test_a_file_that_has_lost_some_of_its_seal_never_loads_in_silence(tmp_path, name):
    out = tmp_path / "runs.nc"
    run(out=out)
    content = (DATA / name if name else out).read_bytes()
    hash_size = hashlib.sha256().digest_size
    for lost in (1, hash_size):
        out.write_bytes(content[:-lost])
        with pytest.raises(qv.InputError, match="damaged"):
            qv.load(out)
    for lost in (hash_size + 1, hash_size + len(storage.SEAL)):
        out.write_bytes(content[:-lost])
        with pytest.warns(qv.QVoterWarning, match="cut short"):
            qv.load(out)


@pytest.mark.filterwarnings("error")
def test_format_1_never_had_a_seal_to_miss():
    assert qv.load(DATA / "format1-compare.nc").attrs["format_version"] == 1


@pytest.mark.parametrize("name", ["types", "consensus", "branches", "fss", "switching"])
@pytest.mark.long("consensus")
def test_a_file_is_laid_out_as_xarray_would_write_it(tmp_path, name):
    theirs, ours = copy_of(f"format2-{name}.nc", tmp_path), tmp_path / "runs.nc"
    storage.save(qv.load(theirs), ours)
    undecoded = [xr.load_dataset(path, decode_cf=False) for path in (ours, theirs)]
    xr.testing.assert_identical(*undecoded)
    for key, variable in undecoded[0].variables.items():
        assert variable.dtype == undecoded[1][key].dtype
        assert variable.encoding.get("fletcher32") == undecoded[1][key].encoding.get("fletcher32")


def test_a_finite_size_study_that_decides_nothing_keeps_its_runs():
    grid = {"sizes": [20, 30, 40], "p": np.linspace(0.8, 0.9, 5), "replicas": 4, "time": 50}
    with pytest.raises(qv.AnalysisError, match="undecided") as raised:
        qv.fss(qv.Model(2), "complete", seed=1, **grid)
    runs = raised.value.runs
    assert runs.sizes["size"] == 3 and runs["x"].notnull().all()
    with pytest.raises(qv.AnalysisError, match="undecided"):
        qv.scaling(runs)


def test_overwriting_keeps_the_permissions(tmp_path):
    out = tmp_path / "runs.nc"
    run(out=out)
    out.chmod(0o640)
    run(out=out, overwrite=True, seed=6)
    assert out.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_network_file_whose_name_is_not_utf_8(tmp_path, name):
    file = tmp_path / os.fsdecode(b"r\xe9seau.txt")
    file.write_text("0 1\n1 2\n2 0\n2 3\n")
    runs = run(network=file, out=tmp_path / name)
    assert runs.attrs["network_file"] == r"r\xe9seau.txt"
    qv.plot(runs).figure.savefig(tmp_path / "plot.svg")


@pytest.mark.long
def test_an_export_needs_less_memory_than_its_estimate(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "CSV_ROWS_AT_ONCE", 200)
    runs = run(p=np.linspace(0, 1, 1280), time=1, engine="lanes")
    tracemalloc.start()
    storage.save(runs, tmp_path / "runs.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (COPIES_OF_RESULTS - 1) * runs.nbytes
    assert len(pd.read_csv(tmp_path / "runs.csv")) == runs["x"].size


@pytest.mark.parametrize(
    "bad",
    [
        {"out": "no/runs.nc"},
        {"replicas": 0},
        {"seed": -1},
        {"engine": "x"},
        {"theory": ["pa", "x"]},
        {"x0": 2},
    ],
)
def test_compare_checks_its_arguments_before_any_work(bad, monkeypatch, tasks_run):
    monkeypatch.setattr(
        "qvoter.analysis.comparison.bifurcation", lambda *a, **k: tasks_run.append(1)
    )
    with pytest.raises(qv.InputError):
        qv.compare(qv.Model(3), "regular:n=100,k=4", **bad)
    assert not tasks_run


def test_a_huge_grid_is_refused_before_it_is_copied(monkeypatch):
    monkeypatch.setattr("qvoter.checks.available_memory", lambda: 10**10)
    monkeypatch.setattr("qvoter.checks.probabilities", None)
    with pytest.raises(qv.InputError, match="100,000,000 runs needs about"):
        run(p=np.broadcast_to(0.5, 10**8), x0=1, replicas=1)


def test_an_export_whose_rows_were_sorted_is_not_read_back_in_their_place(tmp_path):
    out = tmp_path / "runs.csv"
    run(out=out)
    header, *rows = out.read_text().splitlines(keepends=True)
    out.write_text("".join([header, *rows[::-1]]))
    with pytest.raises(qv.InputError, match="another order"):
        run(out=out)
