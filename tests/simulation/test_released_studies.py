"""What a release stored is still recognised, and runs again to the same numbers."""

import pytest
import xarray as xr
from stored_studies import STUDIES, UNFINISHED, copy_of

import qvoter as qv
from qvoter.simulation import storage
from qvoter.simulation.threads import Threads

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")

SLOW = {"compare-model", "compare-rule", "fss", "fss-lanes", "histogram", "lanes", "no-panel"}


def cases(names):
    return [pytest.param(name, marks=pytest.mark.long if name in SLOW else ()) for name in names]


@pytest.fixture
def submitted(monkeypatch):
    """The state that each task was started from, by the task's key."""
    states, submit = {}, Threads.submit

    def record(threads, piece, saved):
        states[piece.key] = saved
        submit(threads, piece, saved)

    monkeypatch.setattr(Threads, "submit", record)
    return states


def assert_same_numbers(ours, stored):
    """The last bits of derived numbers depend on the processor and the maths library."""
    xr.testing.assert_allclose(ours, stored, rtol=1e-9)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_of_format_2_is_recognised(name, tmp_path, submitted):
    path = copy_of(f"format2-{name}.nc", tmp_path)
    content, stored = path.read_bytes(), qv.load(path)
    returned = STUDIES[name](out=path)
    xr.testing.assert_allclose(returned, stored, rtol=1e-13, atol=1e-15)
    assert returned.attrs["study"] == stored.attrs["study"]
    assert path.read_bytes() == content and not submitted


@pytest.mark.parametrize("name", cases(STUDIES))
def test_a_study_of_format_2_runs_again(name, tmp_path):
    stored = qv.load(copy_of(f"format2-{name}.nc", tmp_path))
    assert_same_numbers(STUDIES[name](seed=1), stored)


@pytest.mark.parametrize("name", cases(UNFINISHED))
def test_a_partial_file_of_format_2_carries_on_inside_its_task(name, tmp_path, submitted):
    partial = copy_of(f"format2-{name}.nc.partial", tmp_path)
    states = storage.load_with_states(partial)[1]
    resumed = UNFINISHED[name](out=partial.with_suffix(""))
    assert states or name == "fss-lanes"
    assert states.items() <= submitted.items()
    tasks_left = len(submitted)
    assert_same_numbers(resumed, UNFINISHED[name](seed=1))
    assert tasks_left < len(submitted)
