"""One problem that is written in two ways has one answer."""

import numpy as np
import pytest

import qvoter as qv
from qvoter import named_rule
from qvoter.theory import accelerators

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*incomplete")
KINDS = ("pitchforks", "folds", "transcritical", "hopf")
DEGREES = qv.ConfigurationModel({7: 0.5, 9: 0.5})


def random_problem(seed):
    """Return a rule with a panel of up to 7, and a range, which often has special points."""
    random = np.random.default_rng(seed)
    q = int(random.integers(4, 8))
    panel = {"q": q, "repetition": bool(random.integers(2))}
    q0, field = int(random.integers(q - 1, q + 1)), random.uniform(0.01, 0.2)
    return [
        (qv.Model(q0=q0, **panel), {"p": (0, 1)}),
        (named_rule("threshold", q0=q0, h=field, **panel), {"p": (0, 0.6)}),
        (named_rule("biased", to_down=field, **panel), {"to_up": (0, 1)}),
        (named_rule("q-ising", h=field * (seed % 8 > 3), **panel), {"T": (1, 8)}),
        (named_rule("nonlinear-voter", a=q + field), {"p": (0, 0.5)}),
    ][seed % 5]


def assert_same(one, other):
    for kind in KINDS:
        ours, theirs = ([[at.p, at.x, at.rho] for at in getattr(d, kind)] for d in (one, other))
        assert np.ravel(ours) == pytest.approx(np.ravel(theirs), abs=1e-7)
    ours, theirs = ([(r.fixed_points, r.stable) for r in d.regions] for d in (one, other))
    assert ours == theirs
    assert (one.symmetric, one.maxwell) == (other.symmetric, pytest.approx(other.maxwell, abs=1e-7))


def twins(rule, share=0.3):
    return qv.Population({"a": (rule, share), "b": (rule, None)})


@pytest.mark.parametrize("theory", ["mf", "pa", "pa-degree", "ame"])
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.long("0-mf")
def test_a_rule_as_two_identical_types(seed, theory):
    rule, vary = random_problem(seed)
    whole, parted = (
        qv.bifurcation(r, DEGREES, theory=theory, vary=vary) for r in (rule, twins(rule))
    )
    assert_same(whole, parted)


@pytest.mark.filterwarnings("ignore:.* of the nodes")
@pytest.mark.parametrize("theory", ["mf", "pa", "pa-degree"])
@pytest.mark.parametrize("seed", range(10, 14))
@pytest.mark.long
def test_a_network_as_two_perfectly_mixed_blocks(seed, theory):
    rule, vary = random_problem(seed)
    blocks = qv.BlockModel(k=[[14, 6], [14, 6]], shares=[0.7, 0.3])
    assert_same(*(qv.bifurcation(rule, n, theory=theory, vary=vary) for n in ("er:k=20", blocks)))


@pytest.mark.parametrize("theory", ["mf", "pa", "pa-degree", "ame"])
@pytest.mark.long
def test_the_model_as_the_catalogues_threshold_rule(theory):
    rules = qv.Model(7, 6, repetition=True), named_rule("threshold", q=7, q0=6, repetition=True)
    assert_same(*(qv.bifurcation(rule, DEGREES, theory=theory) for rule in rules))


@pytest.mark.parametrize("theory", ["mf", "pa"])
@pytest.mark.long
def test_a_parameter_and_a_curved_function_of_it(theory):
    curved = qv.Rule(
        lambda own, up, k, s: (1 - s**2) * (abs(own * k - up) == k) + s**2 / 2, q=7, s=1
    )
    plain = qv.bifurcation(qv.Model(7), "regular:k=30", theory=theory)
    other = qv.bifurcation(curved, "regular:k=30", theory=theory, vary={"s": (0, 1)})
    found, expected = ([at.p for at in d.pitchforks + d.folds] for d in (other, plain))
    assert len(found) == 2
    assert np.square(found) == pytest.approx(expected, abs=1e-8)


ACCELERATED = {
    "seven": (qv.Model(12, 9), "regular:k=12", "pa"),
    "maxwell": (qv.Model(7), None, "mf"),
    "degrees": (named_rule("majority"), DEGREES, "pa"),
    "absorbing": (qv.Model(5, noise="epsilon"), DEGREES, "pa"),
    "blocks": (qv.Model(3), "sbm:k=20,mixing=0.1", "mf"),
    "master": (qv.Model(4, 3), "regular:k=5", "ame"),
}


@pytest.mark.parametrize("switch", [name for name in vars(accelerators) if name.isupper()])
@pytest.mark.parametrize("case", ACCELERATED)
@pytest.mark.long
def test_each_accelerator_changes_no_answer(case, switch, monkeypatch):
    rule, network, theory = ACCELERATED[case]
    fast = qv.bifurcation(rule, network, theory=theory)
    monkeypatch.setattr(accelerators, switch, False)
    assert_same(fast, qv.bifurcation(rule, network, theory=theory))


@pytest.mark.parametrize("theory", ["mf", "pa", "pa-degree", "ame"])
@pytest.mark.parametrize("seed", range(20, 30))
@pytest.mark.long
def test_a_diagram_and_the_fixed_points_within_each_region(seed, theory):
    rule, vary = random_problem(seed)
    diagram = qv.bifurcation(rule, DEGREES, theory=theory, vary=vary)
    for region in diagram.regions:
        for share in (0.02, 0.5, 0.98):
            at = {diagram.parameter: region.p_min + share * (region.p_max - region.p_min)}
            found = qv.fixed_points(rule, DEGREES, theory=theory, at=at)
            counts = len(found), sum(point.stable for point in found)
            assert counts == (region.fixed_points, region.stable)


@pytest.mark.filterwarnings("ignore:.* of the nodes")
@pytest.mark.parametrize("theory", ["mf", "pa"])
@pytest.mark.long("mf]")
def test_fluctuations_of_identical_types_and_of_mixed_blocks(theory):
    rule, columns = named_rule("threshold", q=2, h=0.2), ["x", "scaled_variance", "tau"]
    blocks = qv.BlockModel(k=[[5.6, 2.4], [5.6, 2.4]], shares=[0.7, 0.3])
    plain, *others = (
        qv.fluctuations(*problem, p=0.3, theory=theory)[columns].to_numpy()
        for problem in [(rule, "er:k=8"), (twins(rule), "er:k=8"), (rule, blocks)]
    )
    assert plain.shape == (1, 3)
    for other in others:
        assert other == pytest.approx(plain, rel=1e-6)


@pytest.mark.long
def test_a_real_degree_and_a_mixture_of_whole_ones():
    (pitchfork,) = qv.bifurcation(
        qv.Model(3), "regular:k=9", vary={"k": (3, 20)}, at={"p": 0.2}
    ).pitchforks
    assert qv.critical_noise(qv.Model(3), pitchfork.value) == pytest.approx(0.2, abs=1e-9)
    mixed = qv.fixed_points(qv.Model(3), qv.ConfigurationModel({7: 0.75, 8: 0.25}), p=0.2)
    real = qv.fixed_points(qv.Model(3), "regular:k=9", at={"p": 0.2, "k": 7.25})
    assert [point.x for point in real] == pytest.approx([point.x for point in mixed])


@pytest.mark.parametrize("theory", ["pa", "pa-degree", "ame"])
@pytest.mark.filterwarnings("ignore:.* of the nodes")
@pytest.mark.long
def test_the_mean_degree_as_the_parameter_and_as_the_network(theory):
    sis = named_rule("sis", lam=0.5)
    (point,) = qv.bifurcation(sis, "er:k=1", theory=theory, vary={"k": (1, 4)}).transcritical
    fixed = qv.bifurcation(sis, qv.ErdosRenyi(k=point.value), theory=theory, vary={"lam": (0.2, 1)})
    assert fixed.transcritical[0].value == pytest.approx(0.5, abs=1e-7)
