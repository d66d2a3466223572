"""Seeds, starts, trajectories and snapshots."""

import networkx as nx
import numpy as np
import pytest
from exact_chain import z_scores

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
engines = pytest.mark.parametrize("engine", ["gillespie", "thinning", "lanes"])
FROZEN = qv.Model(1, conform=0)


@pytest.mark.parametrize(
    "make",
    [np.random.default_rng, np.random.SeedSequence, np.random.RandomState, lambda n: 2**128 + n],
    ids=["Generator", "SeedSequence", "RandomState", "large"],
)
@pytest.mark.long("Generator")
def test_every_kind_of_seed_reports_an_integer_that_repeats_the_run(make, tmp_path):
    def run(seed, **options):
        return qv.simulate(
            qv.Model(2), "er:n=50,k=4", p=0.5, time=9, seed=seed, **options
        ).to_dict()

    first = run(make(1), out=tmp_path / "run.nc")
    assert type(first["seed"]) is int
    assert first == run(first["seed"]) == run(make(1)) == run(make(1), out=tmp_path / "run.nc")
    assert first != run(make(2))


def test_a_set_of_labels_starts_up():
    graph = nx.les_miserables_graph()
    run = qv.simulate(FROZEN, graph, p=0, state={"Valjean", "Javert"}, time=1, keep_state=True)
    assert set(run.state.index[run.state == 1]) == {"Valjean", "Javert"}
    with pytest.raises(qv.InputError, match="'Valjeen', which the graph lacks"):
        qv.simulate(FROZEN, graph, p=0, state={"Valjeen"})
    with pytest.raises(qv.InputError, match="pass a set"):
        qv.simulate(FROZEN, graph, p=0, state=["Valjean"])


@engines
@pytest.mark.long
def test_hubs_start_up_on_each_graph_with_ties_at_random(engine):
    def start(network, x0, seed):
        options = {"time": 1, "keep_state": True, "seed": seed, "engine": engine}
        return qv.simulate(FROZEN, network, p=0, x0=x0, placement="hubs", **options)

    run = start("ba:n=200,m=2", 0.1, 1)
    degrees, is_up = run.graph.degrees(), run.state.values == 1
    assert (is_up.sum(), degrees[is_up].min() >= degrees[~is_up].max()) == (20, True)
    states = np.array([start(nx.star_graph(4), 0.4, seed).state for seed in range(100)])
    assert states[:, 0].all()
    assert z_scores(states[:, 1:].T, 0.25).max() < 4


def test_each_lane_and_each_run_to_consensus_takes_its_own_hubs():
    star, hubs = nx.star_graph(9), {"placement": "hubs", "seed": 1}
    runs = qv.sweep(FROZEN, star, p=0, x0=[0.1, 0.4], time=1, engine="lanes", **hubs)
    assert runs["rho"].values.ravel() == pytest.approx([1, 6 / 9])
    ends = qv.consensus(qv.Model(1), star, x0=0.1, **hubs)
    assert abs(ends["exit_probability"] - 0.5) < 4 * ends["exit_probability_error"]


@engines
@pytest.mark.parametrize("network", ["er:n=80,k=4", "complete:n=80"])
def test_snapshots_are_the_states_of_the_trajectory_and_change_nothing(engine, network):
    options = {"p": 0.4, "time": 6, "seed": 1, "engine": engine, "record_every": 0.5}
    plain = qv.simulate(qv.Model(2), network, keep_state=True, **options)
    run = qv.simulate(qv.Model(2), network, snapshots=[6, 0, 2.5], **options)
    assert (run.to_dict(), run.trajectory.equals(plain.trajectory)) == (plain.to_dict(), True)
    assert (
        run.snapshots.mean(axis=1).tolist()
        == run.trajectory["x"].sel(time=[0, 2.5, 6]).values.tolist()
    )
    assert run.snapshots.loc[6].tolist() == plain.state.tolist()


@engines
@pytest.mark.long
def test_trajectories_of_a_sweep_follow_the_exact_mean(engine):
    options = {
        "p": [0.2, 1],
        "x0": [0.1, 1],
        "replicas": 200,
        "time": 4,
        "seed": 1,
        "engine": engine,
    }
    runs = qv.sweep(qv.Model(1), "regular:n=100,k=4", record_every=0.5, **options)
    exact = 0.5 + (runs["x0"] - 0.5) * np.exp(-runs["p"] * runs["time"])
    offsets = (runs["x_trajectory"] - exact).isel(time=slice(1, None)).transpose(..., "replica")
    assert z_scores(offsets.values, 0).max() < 4.5
    assert runs["m4"].equals(qv.sweep(qv.Model(1), "regular:n=100,k=4", **options)["m4"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snapshots": 5}, "list of times"),
        ({"snapshots": [11]}, "between 0 and 10"),
        ({"placement": "hub"}, "did you mean 'hubs'"),
        ({"placement": "hubs", "state": {0}}, "either a placement"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(qv.InputError, match=cause):
        qv.simulate(FROZEN, "ring:n=9", p=0, time=10, **options)
