"""Every long job carries on from inside a task, on threads and on Dask."""

import io
import time
from functools import partial

import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter.native import core
from qvoter.simulation import storage
from qvoter.simulation.store import Store

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
MODEL, NETWORK = qv.Model(3, 2), "er:n=2000,k=6"


def sweep_on(engine, time, network=NETWORK):
    return lambda **o: qv.sweep(
        MODEL, network, p=0.3, time=time, engine=engine, record_every=99.7, **o
    )


def of_a_function(engine, time):
    rule = qv.Rule(lambda own, up, k, lam: own + (1 - own) * (0.05 + lam * up / (k + 1)), lam=1)
    return lambda **o: qv.sweep(rule, NETWORK, vary={"lam": 2}, time=time, engine=engine, **o)


def of_everything(engine, time, layers=("sbm:n=2000,k=6,mixing=0.2", "directed:k=3")):
    types = {"up": (qv.Zealot(1), 0.1), "free": (qv.named_rule("local-or", q=2), None)}
    people, network = qv.Population(types), qv.Multiplex(layers)
    return lambda **o: qv.sweep(people, network, p=0.5, time=time, engine=engine, **o)


def fss(**options):
    grid = {"sizes": [100, 200, 1000], "p": np.linspace(0.24, 0.42, 19), "replicas": 4}
    return qv.fss(qv.Model(2), "complete", time=lambda n: n * n // 40 + 500, **grid, **options).runs


def phases(**options):
    return qv.simulated_phases(qv.Model(2), NETWORK, p=[0.1, 0.9], replicas=1, time=8e3, **options)


def compare(**options):
    return qv.compare(MODEL, NETWORK, p=[0.1, 0.6], replicas=1, time=8e3, **options).runs


def consensus(**options):
    return qv.consensus(qv.Model(1), "regular:n=2000,k=4", replicas=4, **options)


def simulate(**options):
    run = qv.simulate(
        MODEL, NETWORK, p=0.3, time=2e4, keep_state=True, snapshots=[5, 1.5e4], **options
    )
    return run.to_dict(), run.state.tolist(), run.snapshots.values.tolist(), run.graph.edge_count


def copies_to_consensus(**options):
    return qv.consensus(qv.Model(1), "regular:n=3000,k=4", replicas=40, copies=40, **options)


def copies(**options):
    return qv.sweep(MODEL, NETWORK, p=0.3, copies=70, time=6e3, **options)


def branches(**options):
    return qv.branches(qv.Model(3), "regular:n=2000,k=6", replicas=2, time=5e3, **options).runs


def distribution(**options):
    effort = {"replicas": 4, "particles": 800, "decades": 3}
    return qv.distribution(
        qv.Model(3), "regular:n=200,k=6", p=0.1, method="splitting", **effort, **options
    ).runs


def switching(**options):
    effort = {"replicas": 4, "particles": 800}
    return qv.switching(
        qv.Model(3), "regular:n=200,k=6", p=0.1, x0=1, to=0.5, **effort, **options
    ).runs


JOBS = {
    "gillespie": sweep_on("gillespie", 4e3),
    "thinning": sweep_on("thinning", 2e4),
    "lanes": sweep_on("lanes", 8e3),
    "complete": sweep_on("gillespie", 2e4, "complete:n=2000"),
    "function on lanes": of_a_function("lanes", 4e3),
    "function on thinning": of_a_function("thinning", 6e3),
    "everything on lanes": of_everything("lanes", 3e3),
    "everything on gillespie": of_everything("gillespie", 1e3),
    "types on complete": of_everything("thinning", 1.5e4, ["complete:n=2000"] * 2),
    "fss": fss,
    "phases": phases,
    "compare": compare,
    "consensus": consensus,
    "copies to an end": copies_to_consensus,
    "copies in a sweep": copies,
    "branches": branches,
    "distribution": distribution,
    "switching": switching,
}


def interrupt_inside_a_task(job, out, monkeypatch, is_far_enough=bool, **options):
    save = Store.save_partial

    def save_and_stop(store, runs, states):
        save(store, runs, states)
        if any(map(is_far_enough, states.values())):
            patch.undo()
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Store, "save_partial", save_and_stop)
        with pytest.raises(KeyboardInterrupt, match=r"seed is 7; the same command carries on"):
            job(out=out, seed=7, **options)
    assert not out.exists()
    return storage.load_with_states(out.with_name(f"{out.name}.partial"))[1]


def assert_same(ours, theirs):
    if isinstance(ours, xr.Dataset):
        xr.testing.assert_identical(ours, theirs)
    else:
        assert ours == theirs


@pytest.fixture
def resumed_from(monkeypatch):
    given = []
    simulate = core.simulate
    monkeypatch.setattr(
        core, "simulate", lambda *a, **k: given.append(k["saved"]) or simulate(*a, **k)
    )
    return given


@pytest.mark.parametrize("job", [*JOBS.values(), simulate], ids=[*JOBS, "simulate"])
@pytest.mark.long("everything on lanes")
def test_on_threads(job, tmp_path, monkeypatch, eager_saves, resumed_from):
    out = tmp_path / "runs.nc"
    states = interrupt_inside_a_task(job, out, monkeypatch)
    resumed_from.clear()
    resumed = job(out=out)
    is_one_call = job not in (consensus, copies_to_consensus, branches, distribution, switching)
    assert not is_one_call or set(states.values()) <= set(resumed_from)
    assert_same(resumed, job(seed=7))
    assert_same(resumed, job(out=out))
    assert [file.name for file in tmp_path.iterdir()] == ["runs.nc"]
    qv.plot(qv.load(out)).figure.savefig(tmp_path / "plot.png")


def test_consensus_does_not_repeat_its_finished_runs(tmp_path, monkeypatch, eager_saves):
    graphs = []

    def network(seed):
        graphs.append(seed)
        if len(graphs) > 20:  # So that the task cannot end before it is saved.
            time.sleep(0.2)
        return qv.RandomRegular(n=500, k=4).sample(seed)

    def finished(state):
        return np.load(io.BytesIO(state))

    job = partial(qv.consensus, qv.Model(1), qv.as_network(network), replicas=25)
    (state,) = interrupt_inside_a_task(job, tmp_path / "runs.nc", monkeypatch, finished).values()
    graphs.clear()
    job(out=tmp_path / "runs.nc")
    assert len(graphs) == 25 - finished(state) < 25


@pytest.mark.xdist_group("resume on dask")
@pytest.mark.parametrize(
    "name",
    ["lanes", "fss", "phases", "compare", "consensus", "branches", "distribution", "switching"],
)
@pytest.mark.long
def test_on_dask(name, client, tmp_path, monkeypatch, eager_saves):
    job, out = JOBS[name], tmp_path / "runs.nc"
    interrupt_inside_a_task(job, out, monkeypatch, client=client)
    assert_same(job(out=out, client=client), job(seed=7))
    assert qv.load(out).attrs["seed"] == 7


@pytest.mark.long
def test_the_core_goes_on_from_a_saved_state_and_ignores_a_foreign_one():
    graph = qv.as_network(NETWORK).sample(1)._compiled
    rule = core.Population([MODEL._circuit.compiled()])
    floats, no_state = np.array([0.3]), np.uint8([])
    arguments = (graph, rule, floats, floats, "lanes", 2e4, 1e4, 1)
    arguments += (no_state, np.empty(0), False)
    states = []
    whole = core.simulate(*arguments, pause=lambda save: states.append(save()))[0]
    # The state ends with one word for each node.
    altered = bytearray(states[0])
    altered[-8 * 2000 :] = bytes(8 * 2000)
    ends = [core.simulate(*arguments, saved=bytes(s))[0] for s in (states[0], altered, b"foreign")]
    assert [np.array_equal(end, whole) for end in ends] == [True, False, True]
