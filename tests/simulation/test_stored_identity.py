"""Which calls a stored study answers: its rule must be the same, and it supplies the defaults."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from stored_studies import MISTAKEN, STUDIES, copy_of, thresholds

import qvoter as qv
from qvoter.analysis import comparison
from qvoter.simulation.store import Store
from qvoter.simulation.threads import Threads

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


@pytest.fixture
def no_theory(monkeypatch):
    monkeypatch.setattr(comparison, "_diagrams", lambda *_: ())


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_rule_that_differs_only_between_the_sketched_rates_is_another_rule(tmp_path, name):
    def sweep(*levels, **options):
        where = {"x0": 0.3, "time": 20, "seed": 1, "out": tmp_path / name}
        return qv.sweep(thresholds(*levels), "complete:n=30000", **where, **options)

    first = sweep(0.2, 0.45)
    xr.testing.assert_identical(sweep(0.2, 0.45), first)
    with pytest.raises(qv.InputError, match="function has changed"):
        sweep(0.45, 0.2)
    swapped = sweep(0.45, 0.2, overwrite=True)
    assert swapped.attrs["study"] == first.attrs["study"]
    # Only the noise turns nodes up, so x = p / 2.
    assert swapped["x"].item() == pytest.approx(0.05, abs=0.01)
    assert first["x"].item() > 0.4


def test_a_partial_file_is_checked_for_all_rates_too(tmp_path):
    out, options = tmp_path / "runs.nc", {"network": "complete:n=30000", "time": 2}
    qv.sweep(thresholds(0.2, 0.45), out=out, **options)
    out.rename(tmp_path / "runs.nc.partial")
    with pytest.raises(qv.InputError, match="function has changed"):
        qv.sweep(thresholds(0.45, 0.2), out=out, **options)


@pytest.mark.parametrize("name", MISTAKEN)
def test_a_release_file_of_a_rule_that_was_taken_for_symmetric_is_explained(tmp_path, name):
    out = copy_of(f"format2-{name}", tmp_path)
    with pytest.raises(qv.InputError, match=r"mirror symmetry, which this rule lacks.*--overwrite"):
        MISTAKEN[name](out=out)
    assert "x_link" in MISTAKEN[name](out=out, overwrite=True)


@pytest.mark.parametrize(("name", "warns"), [("no-panel-complete", True), ("rule", False)])
def test_a_release_file_warns_if_only_some_of_its_rates_can_be_checked(tmp_path, name, warns):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        STUDIES[name](seed=1, out=copy_of(f"format2-{name}.nc", tmp_path))
    assert any("only some of this rule's rates" in str(each.message) for each in said) == warns


@pytest.mark.parametrize("name", ["compare-model", "compare-rule"])
def test_compare_takes_every_default_from_its_file(tmp_path, monkeypatch, no_theory, name):
    out = copy_of(f"format2-{name}.nc", tmp_path)
    monkeypatch.setattr(comparison, "REPLICAS", 5)
    monkeypatch.setattr(comparison, "LONG_WINDOW", 3000)
    monkeypatch.setattr("qvoter.rules.survey.Survey.starts", [0.45, 0.9])
    monkeypatch.setattr(Threads, "submit", None)
    xr.testing.assert_equal(STUDIES[name](out=out), qv.load(out))


def compare_ising(out, **options):
    options = {"vary": {"T": (1, 4)}} | options
    return qv.compare(qv.named_rule("ising"), "regular:n=60,k=4", out=out, **options).runs


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"vary": {"T": (1, 5)}}, "vary"),
        ({"vary": {"T": (0.5, 4)}}, "vary"),
        ({"vary": {"T": (1, 3)}}, "vary"),
        ({"vary": {"T": [1, 2, 4]}}, "vary"),
        ({"x0": 1}, "x0"),
        ({"replicas": 5}, "replicas"),
        ({"time": 100}, "time"),
        ({"burn_in": 100}, "burn_in"),
    ],
)
@pytest.mark.long("change0", "change4")
def test_compare_still_refuses_what_was_asked_otherwise(tmp_path, no_theory, change, difference):
    with pytest.raises(qv.InputError, match=f"different {difference}"):
        compare_ising(copy_of("format2-compare-rule.nc", tmp_path), **change)


@pytest.mark.parametrize("window", [(2.1, 2.4), (0.9, 1.5), (2.2, 4)])
@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
@pytest.mark.long("runs.nc-window0")
def test_a_range_is_recognised_wherever_its_window_was(
    tmp_path, monkeypatch, no_theory, window, name
):
    with monkeypatch.context() as patch:
        patch.setattr(comparison, "narrow_window", lambda _: window)
        first = compare_ising(tmp_path / name, time=4, replicas=2, x0=[1, 0.5])
    assert np.ptp(np.diff(first["T"])) > 0.01
    xr.testing.assert_identical(compare_ising(tmp_path / name), first)
    with pytest.raises(qv.InputError, match="another study"):
        compare_ising(tmp_path / name, vary={"T": (1, 7)})


def test_a_study_that_is_replaced_lends_no_defaults(tmp_path, no_theory):
    out = tmp_path / "runs.nc"
    qv.sweep(qv.Model(3), "complete:n=50", p=0.2, x0=0.7, replicas=2, time=4, out=out)
    out.rename(Store(out, overwrite=True).partial)
    options = {"p": 0.2, "time": 4, "out": out, "overwrite": True}
    runs = qv.compare(qv.Model(2), "complete:n=50", **options).runs
    assert (runs["x0"].values.tolist(), runs.sizes["replica"]) == ([0.5, 1], 4)


def test_both_formats_store_the_complete_digest(tmp_path):
    for name in ("runs.nc", "runs.csv"):
        runs = qv.sweep(thresholds(0.2, 0.45), "complete:n=50", time=2, out=tmp_path / name)
    digest = runs.attrs["complete_digest"]
    assert qv.load(tmp_path / "runs.nc").attrs["complete_digest"] == digest
    assert pd.read_csv(tmp_path / "runs.csv")["complete_digest"].tolist() == [digest]
    assert digest not in runs.attrs["arguments"]
