"""The theories for types, blocks and layers, against closed forms and simulation."""

import networkx as nx
import numpy as np
import pytest

import qvoter as qv
from qvoter import named_rule

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*incomplete")
TEN = qv.Multiplex(["regular:k=10"] * 2)


def values(points):
    return [point.value for point in points]


def zealots(rule, up=lambda z: z, down=lambda z: z):
    types = {"plus": (qv.Zealot(1), up), "minus": (qv.Zealot(0), down), "free": (rule, None)}
    return qv.Population(types, z=0.1)


@pytest.mark.parametrize("q", [2, 5])
@pytest.mark.long
def test_zealots_on_both_sides(q):
    diagram = qv.bifurcation(zealots(qv.Model(q)), theory="mf", vary={"z": (0, 0.5)}, at={"p": 0})
    assert diagram.symmetric
    assert values(diagram.pitchforks) == pytest.approx([(q - 1) / (2 * q)], abs=1e-7)
    assert [(b.kind, b.stable) for b in diagram.branches if b.x.max() > 0.6] == [("ordered", True)]


@pytest.mark.parametrize(("q", "end"), [(2, 0.171573), (3, 0.25), (4, 0.295933)])
@pytest.mark.long
def test_zealots_on_one_side(q, end):
    diagram = qv.bifurcation(
        zealots(qv.Model(q), down=0), theory="mf", vary={"z": (0, 0.5)}, at={"p": 0}
    )
    assert values(diagram.folds) == pytest.approx([end], abs=1e-6)
    assert [(r.fixed_points, r.stable) for r in diagram.regions] == [(3, 2), (1, 1)]


@pytest.mark.long
def test_quenched_noises():
    independence, anticonformity = (
        named_rule(f"quenched-{name}", q=4) for name in ("independence", "anticonformity")
    )
    assert values(qv.bifurcation(independence, theory="mf").pitchforks) == pytest.approx(
        [3 / 4], abs=1e-7
    )
    assert values(qv.bifurcation(anticonformity, theory="mf").pitchforks) == pytest.approx(
        [3 / 8], abs=1e-7
    )
    point = qv.fixed_points(independence, theory="mf", p=0.6)[-1]
    assert (2 * point.x - 1, point.x_by_type["independent"]) == pytest.approx(
        (0.363842, 0.5), abs=1e-6
    )


@pytest.mark.long
def test_the_polarised_state_of_two_blocks():
    network = qv.BlockModel(k=20, mixing=0.1)
    diagram = qv.bifurcation(qv.Model(3), network, theory="mf")
    polarised = [b for b in diagram.branches if b.kind == "polarised" and (b.x == 0.5).all()]
    assert sorted((b.stable, b.p.max()) for b in polarised) == [
        (False, pytest.approx(0.259259, abs=1e-6)),
        (True, pytest.approx(0.223443, abs=1e-6)),
    ]
    assert [(r.fixed_points, r.stable) for r in diagram.regions] == [(9, 4), (5, 2), (3, 2), (1, 1)]
    points = qv.fixed_points(qv.Model(3), network, theory="mf", p=0.2)
    end = qv.integrate(
        qv.Model(3), network, theory="mf", p=0.2, x0=0.5, placement="blocks", times=[300]
    )
    assert len(points) == 9
    assert end["x_by_block"].values[0].tolist() in [
        pytest.approx([*f.x_by_block.values()]) for f in points if f.stable
    ]
    assert np.ptp(end["x_by_block"].values) > 0.5


@pytest.mark.long
def test_duplex_rules():
    diagram = qv.bifurcation(named_rule("local-and", q=5), theory="mf")
    assert values(diagram.pitchforks + diagram.folds) == pytest.approx([9 / 25, 0.395462], abs=1e-6)
    for name, p_c in [("local-and", 0.573790), ("global-and", 0.231992)]:
        assert values(qv.bifurcation(named_rule(name, q=2), TEN).pitchforks) == pytest.approx(
            [p_c], abs=1e-6
        )


@pytest.mark.long
def test_majority_of_three_sources():
    points = qv.fixed_points(named_rule("majority"), "directed:k=3", theory="mf", p=0.2)
    assert 2 * points[-1].x - 1 == pytest.approx((0.4 / 0.8) ** 0.5)
    diagram = qv.bifurcation(named_rule("majority"), "directed:k=3", theory="mf")
    assert values(diagram.pitchforks) == pytest.approx([1 / 3], abs=1e-7)


def test_ising_with_friends_and_foes_is_the_bethe_lattice():
    def glauber(own, up, k, T):
        return 1 / (
            1 + np.exp(2 * (2 * own - 1) * (2 * up[0] - k[0] - 0.5 * (2 * up[1] - k[1])) / T)
        )

    (point,) = qv.fixed_points(qv.Rule(glauber, T=4), qv.Multiplex(["regular:k=3", "regular:k=2"]))
    assert point.rho == pytest.approx((3 * (1 - np.tanh(1 / 4)) + 2 * (1 + np.tanh(0.5 / 4))) / 10)


def test_hubs_hold_their_share_of_the_links():
    people = zealots(qv.Model(1), up=qv.Hubs(0.2), down=lambda z: z)
    (point,) = qv.fixed_points(people, qv.ConfigurationModel({2: 0.9, 20: 0.1}), theory="mf", p=0)
    up, down = 0.1 * 20 + 0.1 * 2, 0.1 * 2
    assert point.x_by_type["free"] == pytest.approx(up / (up + down))


@pytest.mark.filterwarnings("ignore:the network has clustering")
def test_a_chase_between_two_types_starts_to_oscillate():
    """Each type keeps to itself; one also follows the other, which does the opposite."""

    def chaser(sign):
        def rate(own, up, k, c):
            pull = c * (2 * up[0] / k[0] - 1) + sign * (2 * up[1] / k[1] - 1)
            return (1 - (2 * own - 1) * np.tanh(pull)) / 2

        return qv.Rule(rate, c=1)

    layers = [
        nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4)),
        nx.complete_bipartite_graph(4, 4),
    ]
    people = qv.Population({"a": (chaser(1), range(4)), "b": (chaser(-1), None)})
    diagram = qv.bifurcation(people, qv.Multiplex(layers), theory="mf", vary={"c": (0.2, 1.5)})
    assert values(diagram.hopf) == pytest.approx([1], abs=1e-6)
    assert [r.stable for r in diagram.regions] == [1, 0]


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.long
def test_the_pair_approximation_follows_simulation_in_unequal_blocks_with_zealots():
    network = qv.BlockModel(n=20_000, k=[[24, 6], [14, 16]], shares=[0.7, 0.3])
    people, start = zealots(qv.Model(3, 2), down=0.02), {"p": 0.5, "x0": 0.7, "placement": "blocks"}
    runs = qv.sweep(people, network, replicas=4, time=100, seed=1, **start)
    ends = {
        theory: qv.integrate(people, network, theory=theory, times=[100], **start)
        for theory in ("pa", "mf")
    }
    pa, mf = (
        abs(end["x_by_block"] - runs["x_by_block"].mean("replica")).max() for end in ends.values()
    )
    assert max(pa, mf) < 0.003
    pa, mf = (abs(end["rho"] - runs["rho"].mean()) for end in ends.values())
    assert pa < 0.003 < mf


@pytest.mark.parametrize(
    ("rule", "network", "theory", "message"),
    [
        (qv.Model(2), "directed:k=4", "pa", "directed links. 'mf' does"),
        (qv.Model(2), "sbm:k=20,mixing=0.1", "ame", "'mf', 'pa' and 'pa-degree' apply"),
        (qv.Model(2), "sbm:k=20,mixing=0.1,blocks=5", "mf", "up to 4 blocks"),
        (qv.Model(2), TEN, "pa", "a Model has one layer"),
        (named_rule("local-or", q=2), "regular:k=4", "pa", "needs a network with layers"),
    ],
)
def test_what_does_not_apply_says_what_does(rule, network, theory, message):
    with pytest.raises(qv.InputError, match=message):
        qv.bifurcation(rule, network, theory=theory)


def test_compare_draws_the_simulation_where_no_theory_applies():
    with pytest.warns(qv.QVoterWarning, match="does not apply to directed"):
        found = qv.compare(qv.Model(2), "directed:n=500,k=4", p=[0.05, 0.6], time=400, seed=1)
    assert (found.diagrams, found.to_dict()["folds"]) == ((), None)
    assert qv.plot(found).containers


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.long
def test_the_directed_mean_field_weights_a_node_by_its_listeners():
    """Half of the nodes listen to nine and have nine tenths of the listeners; the rest to one."""
    n, rule = 20_000, qv.named_rule("majority")
    k = np.where(np.arange(n) < n // 2, 9, 1)
    heard = np.random.default_rng(0).choice(n, k.sum(), p=k / k.sum())
    graph = qv.as_network(np.c_[np.repeat(np.arange(n), k), heard], directed="listens")
    diagram = qv.bifurcation(rule, graph, theory="mf", vary={"p": (0.3, 0.8)})
    assert values(diagram.pitchforks) == pytest.approx([1 - 1 / (0.9 * 630 / 256 + 0.1)], abs=2e-3)
    ordered = qv.fixed_points(rule, graph, theory="mf", p=0.45)[-1]
    assert 2 * ordered.x - 1 == pytest.approx(0.359, abs=3e-3)
    assert ordered.x_link > ordered.x
