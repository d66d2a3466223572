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
