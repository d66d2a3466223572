from math import comb

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import null_space
from scipy.stats import betabinom, binom

import qvoter as qv


def flip(x, p, q=12, q0=10):
    return (1 - p) * binom.sf(q0 - 1, q, x) + p / 2


def test_flip_probability_and_drift_keep_the_shape_of_x():
    theory, x = qv.MeanField(qv.Model(12, 10)), np.array([[0, 0.2], [0.77, 1]])
    assert theory.flip_probability(x, p=0.1) == pytest.approx(flip(x, 0.1), 1e-12)
    drift = (1 - x) * flip(x, 0.1) - x * flip(1 - x, 0.1)
    assert theory.drift(x, p=0.1) == pytest.approx(drift, 1e-12)


@pytest.mark.parametrize("p", [0.25, 1e-6])
def test_potential_is_the_integral(p):
    def slope(x):
        return np.log(x * flip(1 - x, p) / ((1 - x) * flip(x, p)))

    x = [0, 0.1, 0.5, 0.93, 1]
    expected = [quad(slope, 0.5, end, epsabs=1e-12, epsrel=1e-12)[0] for end in x]
    assert qv.MeanField(qv.Model(12, 10)).potential(x, p=p) == pytest.approx(expected, abs=1e-10)


def test_noisy_voter_law_is_beta_binomial():
    n, p = 5000, 0.001
    a = p * (n - 1) / (2 * (1 - p))
    law = qv.MeanField(qv.Model(1)).stationary_law(n, p=p)
    assert law == pytest.approx(betabinom.pmf(np.arange(n + 1), n, a, a), 1e-8)


@pytest.mark.parametrize(("n", "repetition"), [(9, False), (9, True), (3, False), (3, True)])
def test_stationary_law_solves_the_master_equation(n, repetition):
    def rate(opposed):
        if repetition:
            return flip(opposed / (n - 1), 0.2, 4, 3)
        panels = sum(comb(opposed, j) * comb(n - 1 - opposed, 4 - j) for j in (3, 4))
        return 0.8 * panels / max(comb(n - 1, 4), 1) + 0.1

    generator = np.diag([(n - up) * rate(up) for up in range(n)], 1)
    generator += np.diag([up * rate(n - up) for up in range(1, n + 1)], -1)
    expected = null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    law = qv.MeanField(qv.Model(4, 3, repetition=repetition)).stationary_law(n, p=0.2)
    assert law == pytest.approx(expected / expected.sum(), 1e-10)


def test_large_deviation_law_has_the_exact_laws_exponent():
    theory = qv.MeanField(qv.Model(6))

    def spread(n):
        ratio = theory.large_deviation_law(n, p=0.146) / theory.stationary_law(n, p=0.146)
        return np.ptp(np.log(ratio[n // 10 : -n // 10]))

    # The laws differ by a factor that does not grow with n; a wrong V would grow tenfold.
    assert spread(4000) == pytest.approx(spread(400), rel=0.05)


def test_absorbing_rules_have_no_stationary_law():
    theory = qv.MeanField(qv.Model(4, noise="epsilon"))
    for law in (theory.stationary_law, theory.large_deviation_law):
        with pytest.raises(qv.AnalysisError, match="never left"):
            law(50, p=0.3)


def test_bad_input_is_named():
    with pytest.raises(qv.InputError, match="x must be between 0 and 1"):
        qv.MeanField(qv.Model(4)).drift([0.5, 1.2], p=0.1)


def test_any_rule_beside_zealots():
    rule = qv.named_rule("threshold", q=2, h=0.4, p=0.3)
    theory = qv.MeanField(qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (rule, None)}))
    x = np.array([0.1, 0.35, 1])
    to_up, to_down = 0.7 * x**2 + 0.21, 0.7 * (1 - x) ** 2 + 0.09
    assert theory.flip_probability(x) == pytest.approx(to_up)
    assert theory.flip_probability(1 - x, own=1) == pytest.approx(to_down)
    assert theory.drift(x) == pytest.approx((1 - x) * to_up - (x - 0.1) * to_down)

    def spread(n):
        part = slice(7 * n // 10, 39 * n // 40)
        return np.ptp(np.log(theory.large_deviation_law(n)[part] / theory.stationary_law(n)[part]))

    assert spread(4000) == pytest.approx(spread(1000), rel=0.05)
    with pytest.raises(qv.InputError, match=r"between 0\.1 and 1"):
        theory.drift(0.05)


def test_the_potential_of_a_rule_that_jumps():
    theory, p = qv.MeanField(qv.named_rule("fractional-threshold", r=0.6)), 0.3
    entropy = 0.9 * np.log(0.9) + 0.1 * np.log(0.1) + np.log(2)
    assert theory.potential(0.9, p=p) == pytest.approx(entropy - 0.3 * np.log(2 / p - 1), abs=1e-10)


def test_a_huge_panel_has_a_potential_without_noise():
    x = 0.8
    entropy = x * np.log(x) + (1 - x) * np.log(1 - x) + np.log(2)
    assert qv.MeanField(qv.Model(1000)).potential(x, p=0) == pytest.approx(-999 * entropy)


def test_several_rules_have_no_drift_in_x_alone():
    with pytest.raises(qv.InputError, match="no function of x alone"):
        qv.MeanField(qv.named_rule("quenched-independence", q=2)).drift(0.5)
