"""A parameter's name changes no result, or else is refused before the job starts."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qvoter as qv
from qvoter.simulation.threads import Threads

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
NETWORK, NEUTRAL = "regular:n=40,k=4", "neutral"
RARE = {"replicas": 4, "particles": 20, "time": 20}
SWEEP_REFUSES = (
    "x abs_m m2 rho rho_error tau drifting memory x0 replica time type block runs unsettled "
    "verdict passing seed engine burn_in "
)
FSS_REFUSES = (
    "x abs_m m2 rho rho_error tau drifting memory x0 replica time type block burn_in size copy "
    "order order_error binder susceptibility "
)
SWITCHING_REFUSES = (
    "x0 replica direction status log_time log_time_error gap to or_to to_low method converged "
    "has_maxwell by_splitting "
)
FURTHER_NAMES = (
    "a T h q0 noise n N beta gamma nu p_c p_error value values index name kind model rule network "
    "study format_version run row point target half low high stable x_link m3 x_by_type node "
    "initial_state independence independent_runs x_trajectory snapshots outcome duration "
    "time_limit log_weight square bias response basins pilot state branch folds weight shape dims "
    "attrs data mean rate"
)
NAMES = sorted({*(SWEEP_REFUSES + FSS_REFUSES + SWITCHING_REFUSES + FURTHER_NAMES).split()})


def rule(name, **others):
    def rates(own, up, k, /, **parameters):
        against = np.where(own == 1, k - up, up) / k
        return parameters[name] / 2 + (1 - parameters[name]) * against**2

    return qv.Rule(rates, q=2, **{name: 0.3}, **others)


def drawn(result):
    """The points of every line and the colours of every map in the result's figure."""
    figure = qv.plot(result).figure
    lines = [line.get_xydata() for ax in figure.axes for line in ax.lines]
    maps = [mesh.get_array() for ax in figure.axes for mesh in ax.collections]
    plt.close(figure)
    return [np.ma.filled(each, np.nan) for each in lines + maps if each is not None]


def sweep(name, **options):
    runs = qv.sweep(rule(name), NETWORK, vary={name: [0.1, 0.6]}, time=20, seed=1, **options)
    return runs, qv.steady_states(runs), drawn(runs)


def sweep_of_two(name):
    vary = {"first": [0, 1], name: [0.5, 0.6]}
    runs = qv.sweep(rule(name, first=0), NETWORK, vary=vary, time=200, seed=1)
    return runs, qv.steady_states(runs), drawn(runs)


def sweep_of_everything(name):
    people = qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (rule(name), None)})
    graph, state = qv.as_network("sbm:n=40,k=6,mixing=0.2").sample(1), np.arange(40) % 2
    options = {"state": state, "copies": 2, "record_every": 10, "time": 20, "seed": 1}
    runs = qv.sweep(people, graph, vary={name: [0.1, 0.6]}, **options)
    return runs, qv.steady_states(runs, by="block"), drawn(runs)


def export(name, folder):
    out = folder / f"{len(list(folder.iterdir()))}.csv"
    options = {"vary": {name: [0.1, 0.6]}, "time": 20, "seed": 1, "out": out}
    qv.sweep(rule(name), NETWORK, **options)
    read_back = qv.sweep(rule(name), NETWORK, **options)
    return read_back, pd.read_csv(out).drop(columns="study")


def simulate(name):
    run = qv.simulate(rule(name), NETWORK, time=20, seed=1)
    return run._runs, run.x


def compare(name):
    values = {name: [0.1, 0.3, 0.6]}
    result = qv.compare(rule(name), NETWORK, theory="mf", vary=values, time=20, seed=1)
    return result.runs, pd.DataFrame(result.to_dict()["states"]), drawn(result)


def fss(name):
    grid = {"sizes": [30, 60, 120], "vary": {name: np.arange(14, 50, 3) / 100}, "replicas": 4}
    result = qv.fss(rule(name), "complete", time=300, engine="lanes", seed=1, **grid)
    return result.runs, result.curves, result.p_c


def consensus(name):
    return (qv.consensus(rule(name), NETWORK, at={name: 0}, replicas=4, seed=1),)


def branches(name):
    options = {"vary": {name: (0, 1)}, "x": [0.8, 0.85], "replicas": 2, "time": 60, "seed": 1}
    result = qv.branches(rule(name), "complete:n=1000", **options)
    assert result.points
    return result.runs, result.to_dataframe(), drawn(result)


def distribution(name):
    result = qv.distribution(rule(name), NETWORK, at={name: 0.8}, seed=1, **RARE)
    return result.runs, result.log_density


def switching(name):
    result = qv.switching(rule(name), NETWORK, vary={name: [0.3]}, x0=1, to=0.5, seed=1, **RARE)
    return result.runs, result.table, result.to_dict()["log_time"]


REFUSED = {
    sweep: SWEEP_REFUSES,
    sweep_of_two: SWEEP_REFUSES,
    sweep_of_everything: SWEEP_REFUSES
    + "copy independence independent_runs node initial_state x_link m3 x_by_type x_trajectory",
    export: SWEEP_REFUSES + "n rule network study format_version",
    simulate: SWEEP_REFUSES,
    compare: SWEEP_REFUSES,
    fss: FSS_REFUSES,
    consensus: "",
    branches: "x x_link rho stable",
    distribution: "",
    switching: SWITCHING_REFUSES,
}


def runnable(job, folder):
    return functools.partial(export, folder=folder) if job is export else job


def assert_same_but_for_the_name(ours, neutral, name):
    if isinstance(ours, xr.Dataset):
        renamed = neutral.rename({NEUTRAL: name}) if NEUTRAL in neutral.variables else neutral
        xr.testing.assert_allclose(ours, renamed)
    elif isinstance(ours, pd.DataFrame):
        assert list(ours) == [column.replace(NEUTRAL, name) for column in neutral]
        assert ours.columns.is_unique
        pd.testing.assert_frame_equal(ours.set_axis(neutral.columns, axis=1), neutral)
    elif isinstance(ours, list):
        for one, other in zip(ours, neutral, strict=True):
            np.testing.assert_allclose(one, other)
    else:
        np.testing.assert_allclose(ours, neutral)


def assert_names_change_nothing(job, names):
    expected = job(NEUTRAL)
    for name in names:
        try:
            for ours, neutral in zip(job(name), expected, strict=True):
                assert_same_but_for_the_name(ours, neutral, name)
        except Exception as error:
            raise AssertionError(f"the name {name!r} changes the result") from error


@pytest.mark.parametrize("job", [job for job, names in REFUSED.items() if names])
def test_a_name_that_collides_is_refused_before_any_work(job, tmp_path, monkeypatch):
    monkeypatch.setattr(Threads, "submit", None)
    monkeypatch.setattr("qvoter.analysis.comparison.bifurcation", None)
    for name in REFUSED[job].split():
        with pytest.raises(qv.InputError, match=f"the name '{name}' for something else"):
            runnable(job, tmp_path)(name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("job", "name"),
    [
        (sweep, "independence"),
        (sweep, "study"),
        (sweep_of_two, "value"),
        (export, "noise"),
        (simulate, "snapshots"),
        (consensus, "x0"),
        (branches, "replica"),
        (distribution, "x"),
        (switching, "x"),
    ],
)
def test_a_name_that_collides_only_in_another_job_is_allowed(job, name, tmp_path):
    assert_names_change_nothing(runnable(job, tmp_path), [name])


@pytest.mark.long
@pytest.mark.parametrize("job", REFUSED)
def test_every_other_name_changes_nothing(job, tmp_path):
    allowed = [name for name in NAMES if name not in REFUSED[job].split()]
    assert_names_change_nothing(runnable(job, tmp_path), allowed)
