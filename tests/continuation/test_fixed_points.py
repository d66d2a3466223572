import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.special import comb

import qvoter as qv
from qvoter.theory import master_system

# Any warning but the one about the network's small degrees means a faulty diagram.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* so they (only follow noise|never flip)")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.long("0")
def test_any_mean_field_rule_gives_the_roots_of_its_drift(seed):
    q, generator = 8, np.random.default_rng(seed)
    conform = np.sort(generator.random(q + 1)) ** 4 * generator.integers(0, 2, q + 1)
    model, x = qv.Model(q, conform=conform, noise=generator.random(q + 1)), Polynomial([0, 1])
    for p in (0.002, 0.03, 0.3):
        response = (1 - p) * model.conform + p * model.noise
        flip = sum(r * comb(q, j) * x**j * (1 - x) ** (q - j) for j, r in enumerate(response))
        drift = (1 - x) * flip - x * flip(1 - x)
        roots = sorted(root.real for root in drift.roots() if not root.imag and 0 < root.real < 1)
        found = qv.fixed_points(model, p=p, theory="mf")
        assert [point.x for point in found] == pytest.approx(roots, abs=1e-8)
        slopes = drift.deriv()(np.array(roots))
        assert [point.eigenvalues[0] for point in found] == pytest.approx(slopes, abs=1e-8)
        assert [point.stable for point in found] == list(slopes < 0)


@pytest.mark.parametrize("theory", ["pa", "pa-degree", "ame"])
@pytest.mark.parametrize("noise", ["independence", "anticonformity"])
@pytest.mark.long
def test_the_dynamics_reaches_the_state_at_the_rate_of_its_eigenvalue(theory, noise):
    arguments = qv.Model(4, 3, repetition=True, noise=noise), qv.ConfigurationModel({3: 1, 8: 1})
    state = qv.fixed_points(*arguments, p=0.05, theory=theory)[-1]
    rate = -state.eigenvalues[0].real
    run = qv.integrate(*arguments, p=0.05, x0=1, times=np.array([8, 9, 40]) / rate, theory=theory)
    end = run.isel(time=-1)
    assert (end.x, end.x_link, end.rho) == pytest.approx(
        (state.x, state.x_link, state.rho), abs=1e-8
    )
    assert float(np.log((run.x[0] - end.x) / (run.x[1] - end.x))) == pytest.approx(1, abs=0.05)


@pytest.mark.long
def test_leading_eigenvalues_of_large_master_equations_are_the_dense_ones(monkeypatch):
    arguments = qv.Model(4, 3, repetition=True), qv.ConfigurationModel({3: 1, 8: 1})
    dense = qv.fixed_points(*arguments, p=0.05, theory="ame")
    monkeypatch.setattr(master_system, "MAX_DENSE_STATES", 0)
    for full, few in zip(dense, qv.fixed_points(*arguments, p=0.05, theory="ame"), strict=True):
        assert len(few.eigenvalues) < len(full.eigenvalues)
        assert few.eigenvalues[:2] == pytest.approx(full.eigenvalues[:2], abs=1e-8)


def test_without_noise_consensus_is_a_fixed_point():
    found = qv.fixed_points(qv.Model(3), p=0, theory="mf")
    assert [(point.x, point.stable) for point in found] == [(0, True), (0.5, False), (1, True)]
    assert [point.eigenvalues[0] for point in found] == pytest.approx([-1, 0.5, -1])


def test_pure_noise_has_one_fixed_point():
    (point,) = qv.fixed_points(qv.Model(3), qv.RandomRegular(k=5), p=1)
    assert (point.x, point.rho, *point.eigenvalues) == pytest.approx((0.5, 0.5, -1, -2))


def test_exactly_at_a_pitchfork_and_just_below_it():
    model = qv.Model(6, 3)
    (point,) = qv.fixed_points(model, p=0.36, theory="mf")
    assert point.stable
    near, far = (qv.fixed_points(model, p=0.36 - gap, theory="mf")[2].x for gap in (1e-8, 1e-6))
    assert (far - 0.5) / (near - 0.5) == pytest.approx(10, 1e-4)


@pytest.mark.parametrize(
    ("model", "network", "theory", "p", "cause"),
    [
        (qv.Model(12, 9), "regular:k=12", "pa", 0, "freeze at any x"),
        (qv.Model(4, 2), "regular:k=12", "ame", 0, "one opponent never flips"),
        (qv.Model(4, noise="anticonformity"), "regular:k=4", "pa", 1, "every link active"),
        (qv.Model(2, noise="epsilon"), None, "mf", 0.5, "every x is a fixed point"),
    ],
)
def test_a_continuum_is_refused(model, network, theory, p, cause):
    with pytest.raises(qv.AnalysisError, match=cause):
        qv.fixed_points(model, network, p=p, theory=theory)


def test_nodes_that_never_flip_are_warned_of():
    with pytest.warns(qv.QVoterWarning, match="50% of the nodes.*never flip"):
        qv.fixed_points(
            qv.Model(4, noise="anticonformity"), qv.ConfigurationModel({2: 1, 9: 1}), p=0.1
        )


@pytest.mark.parametrize("theory", ["pa", "ame"])
@pytest.mark.long
def test_ising_at_exactly_its_critical_temperature(theory):
    model = qv.Model(4, conform=lambda j: 1 / (1 + np.exp((4 - 2 * j) * np.log(2))))
    (point,) = qv.fixed_points(model, "regular:k=4", p=0, theory=theory)
    # Bethe's solution: rho = (1 - tanh(1 / T)) / 2, and tanh(1 / T_c) = 1 / 3.
    assert (point.x, point.rho, point.eigenvalues[0]) == pytest.approx((0.5, 1 / 3, 0), abs=1e-9)
    assert point.stable
    hotter = qv.Model(4, conform=lambda j: 1 / (1 + np.exp((4 - 2 * j) * np.log(2) * 0.99999)))
    (near,) = qv.fixed_points(hotter, "regular:k=4", p=0, theory=theory)
    assert point.eigenvalues[1] == pytest.approx(near.eigenvalues[1], rel=1e-4)
