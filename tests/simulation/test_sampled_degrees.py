"""The rates at the rare degrees of sampled graphs count, for a rule's properties and identity."""

import json
import time

import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter.networks.network_warnings import survey_on
from qvoter.rules.grid import Grid
from qvoter.rules.survey import survey_rows
from qvoter.simulation import resources, sampled_degrees
from qvoter.simulation.attempt import Attempt
from qvoter.simulation.store import Store
from qvoter.simulation.task import derive_seeds

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")

N, SEED, REPLICAS = 8000, 1, 3
NETWORK = f"ba:n={N},m=3"


def voter(extra=lambda own, up, k: 0, noise=0.05):
    def rate(own, up, k):
        return np.where(own, k - up, up) / np.maximum(k, 1) + noise + extra(own, up, k)

    return qv.Rule(rate)


def sweep(rule, network=NETWORK, **options):
    options = {"replicas": REPLICAS, "workers": 1, "engine": "thinning"} | options
    return qv.sweep(rule, network, time=2, seed=SEED, **options)


def surveyed(rule, network=NETWORK):
    return survey_on(Grid.point(rule, None, None), qv.as_network(network))


def graph_of(replica, network=NETWORK):
    network = qv.as_network(network)
    return network.sample(derive_seeds(SEED, network.n, replica, 0)[0])


@pytest.fixture(scope="module")
def rare():
    """The degrees of each replica's graph that the survey does not take whole."""
    whole = set(surveyed(voter()).whole_degrees.tolist())
    return [set(graph_of(replica).degrees().tolist()) - whole for replica in range(REPLICAS)]


@pytest.fixture(scope="module")
def hub(rare):
    """A degree that only the last replica has."""
    return max(rare[-1].difference(*rare[:-1]))


def on_both_sides(degree):
    """Return a change at one degree that keeps the symmetry."""
    return lambda own, up, k: 0.01 * (k == degree) * (np.where(own, k - up, up) == 40)


def test_a_study_lists_the_rare_degrees_of_its_graphs(rare):
    runs = sweep(voter())
    assert json.loads(runs.attrs["sampled_degrees"]) == [sorted(set.union(*rare))]
    assert "sampled" not in runs.attrs["arguments"]


def test_a_lack_of_symmetry_at_one_rare_degree_stops_the_job_and_loses_nothing(tmp_path, hub):
    rule = voter(lambda own, up, k: 0.01 * own * (k == hub) * (up == 40))
    assert surveyed(rule).is_symmetric
    out = tmp_path / "runs.nc"
    with pytest.raises(qv.AnalysisError, match=f"opinions alike.*degree {hub},.*sampled") as caught:
        sweep(rule, out=out)
    for runs in (caught.value.runs, qv.load(tmp_path / "runs.nc.partial")):
        assert np.isnan(runs["x"].values.ravel()).tolist() == [False, False, True]
    # The finished runs never met that degree, so they also serve the mended rule.
    xr.testing.assert_identical(sweep(voter(), out=out), sweep(voter()))
    assert "x_link" in sweep(rule, graph_of(REPLICAS - 1))


@pytest.mark.long("down")
@pytest.mark.parametrize(("opinion", "side"), [(0, "down"), (1, "up")])
def test_a_consensus_that_rare_degrees_in_layers_leave_stops_the_job(opinion, side):
    network = qv.Multiplex(["ba:n=1000,m=2", "ba:m=2"])
    by_node = np.column_stack([layer.degrees() for layer in graph_of(0, network).layers])
    first, second = by_node[by_node[:, 0].argmax()].tolist()

    def rate(own, up, k):
        is_hub = (k[0] == first) & (k[1] == second)
        return np.where(own, k[0] - up[0], 2 * up[0]) / k[0] + 0.1 * (own == opinion) * is_hub

    assert surveyed(qv.Rule(rate), network).absorbing == ["down", "up"]
    with pytest.raises(qv.AnalysisError, match=rf"nodes {side}.*degrees \[{first}, {second}\] in"):
        sweep(qv.Rule(rate), network, replicas=1)


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
def test_a_rule_that_differs_at_one_rare_degree_is_another_rule(tmp_path, hub, name):
    first, changed = sweep(voter(), out=tmp_path / name), voter(on_both_sides(hub))
    assert surveyed(changed).complete_digest == surveyed(voter()).complete_digest
    xr.testing.assert_identical(sweep(voter(), out=tmp_path / name), first)
    with pytest.raises(qv.InputError, match="function has changed"):
        sweep(changed, out=tmp_path / name)
    again = sweep(changed, out=tmp_path / name, overwrite=True)
    assert again.attrs["study"] == first.attrs["study"]


def test_a_change_at_a_degree_that_no_graph_had_is_no_change(tmp_path, rare):
    first = sweep(voter(), out=tmp_path / "runs.nc")
    unmet = voter(on_both_sides(max(set.union(*rare)) + 1))
    xr.testing.assert_identical(sweep(unmet, out=tmp_path / "runs.nc"), first)


def test_a_task_that_was_half_done_keeps_the_degrees_of_its_earlier_graphs(tmp_path, monkeypatch):
    def consensus(rule, **options):
        return qv.consensus(rule, NETWORK, replicas=4, copies=1, time=2, seed=SEED, **options)

    def save_and_stop(store, runs, states):
        save(store, runs, states)
        if after_first_run and after_first_run[0] in states.values():
            raise KeyboardInterrupt

    def sample_one_graph_only(attempt, network, seed):
        while attempt.degrees and not attempt._is_stopped:
            after_first_run.append(attempt.checkpoint)
            time.sleep(0.01)
        return sample(attempt, network, seed)

    out, after_first_run = tmp_path / "exits.nc", []
    save, sample = Store.save_partial, Attempt.sample
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(resources, "SECONDS_BETWEEN_STATES", 0)
        patch.setattr("qvoter.simulation.attempt.SAVING_SHARE", np.inf)
        patch.setattr(Store, "save_partial", save_and_stop)
        patch.setattr(Attempt, "sample", sample_one_graph_only)
        consensus(voter(), out=out)
    partial = qv.load(tmp_path / "exits.nc.partial")
    assert partial["duration"].isnull().all()
    (met,) = json.loads(partial.attrs["sampled_degrees"])
    with pytest.raises(qv.InputError, match="function has changed"):
        consensus(voter(on_both_sides(met[-1])), out=out)
    xr.testing.assert_identical(consensus(voter(), out=out), consensus(voter()))


def test_the_sum_behind_the_digest_does_not_depend_on_how_rows_are_grouped():
    people = qv.Population({"a": (qv.named_rule("ising"), 0.5), "b": (qv.Model(2), None)})
    grid = Grid.asked(people, None, {"T": [1, 2, 3]}, {"p": 0.1})
    degrees = np.array([3, 150, 151, 400])
    apart = [survey_rows(grid, part, 100).log_sum for part in (degrees[::2], degrees[1::2])]
    assert sum(apart) == pytest.approx(survey_rows(grid, degrees, 100).log_sum, abs=1e-8)
    assert min(np.abs(apart)) > 1


@pytest.mark.long
def test_threads_and_a_cluster_find_the_same(client):
    first = sweep(voter(), replicas=6)
    xr.testing.assert_identical(sweep(voter(), replicas=6, workers=3), first)
    xr.testing.assert_identical(sweep(voter(), replicas=6, workers=None, client=client), first)


def test_a_panel_or_a_fixed_graph_notes_no_degrees(monkeypatch):
    monkeypatch.setattr(sampled_degrees, "_NotingDegrees", None)
    panel = qv.named_rule("threshold", q=2, p=0.1)
    for runs in (sweep(qv.Model(2), p=0.1), sweep(panel), sweep(voter(), graph_of(0))):
        assert "sampled_degrees" not in runs.attrs
