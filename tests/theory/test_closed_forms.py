from math import comb, gamma

import numpy as np
import pytest
from scipy.special import hyp2f1
from scipy.stats import binom, hypergeom

import qvoter as qv


@pytest.mark.parametrize("mu", [None, 12, 17.3, 500])
@pytest.mark.parametrize("q0", range(1, 13))
def test_critical_noise_is_the_hypergeometric_formula(q0, mu):
    q, u = 12, 1 / mu if mu else 0
    top = 2 ** (q - 1) * (1 - 2 * u) ** -q0 * (1 - u) ** q * gamma(q0 + 1) * gamma(q - q0 + 1)
    formula = 1 / (1 + top / (gamma(q + 1) * (q0 - hyp2f1(1, q0 - q, q0 + 1, 2 * u - 1))))
    expected = pytest.approx(formula, 1e-11) if 0 < formula < 1 else None
    assert qv.critical_noise(qv.Model(q, q0), mu) == expected


@pytest.mark.parametrize("q", [2, 3, 7, 50])
def test_critical_noise_of_the_other_noises(q):
    anticonformity, epsilon = (qv.Model(q, noise=n) for n in ("anticonformity", "epsilon"))
    assert qv.critical_noise(anticonformity) == pytest.approx((q - 1) / (2 * q), 1e-11)
    assert qv.critical_noise(epsilon) == pytest.approx((q - 1) / (2**q - 2), 1e-11, abs=0)


@pytest.mark.parametrize("mu", [None, 1, 2, 7.5])
def test_the_noisy_voter_has_no_pitchfork(mu):
    assert qv.critical_noise(qv.Model(1), mu) is None


def test_critical_noise_with_repetition():
    model = qv.Model(12, 11, repetition=True)
    assert qv.critical_noise(model, 12) == pytest.approx(0.12981968, abs=1e-8)
    with pytest.raises(qv.InputError, match="whole mu"):
        qv.critical_noise(model, 12.5)


def test_special_thresholds():
    mean_field, network = qv.ClosedForms(qv.Model(12)), qv.ClosedForms(qv.Model(12), mu=12)
    assert mean_field.q0_star == pytest.approx(4.75305, abs=1e-5)
    assert mean_field.q0_tricritical == pytest.approx((5.42997, 9.07003), abs=1e-5)
    assert network.q0_tricritical == pytest.approx((5, 8.72727), abs=1e-5)
    assert network.rho_c == 5 / 11
    star = network.q0_star
    assert star == pytest.approx(hyp2f1(1, star - 12, star + 1, 2 / 12 - 1), 1e-10)


@pytest.mark.parametrize("q0", [1, 7, 12])
def test_appendix_functions_are_the_bare_sums(q0):
    q, mu, z = 12, 20, 0.37
    forms, opposed = qv.ClosedForms(qv.Model(q, q0), mu), np.arange(mu + 1)
    conforms = hypergeom.sf(q0 - 1, mu, opposed, q) * binom.pmf(opposed, mu, z)
    assert forms.g(z) == pytest.approx(conforms.sum(), 1e-11)
    assert forms.G2(z) == pytest.approx(conforms @ (mu - 2 * opposed), 1e-11)
    series = comb(q, q0) * z**q0 * (1 - z) ** (q - q0) * hyp2f1(2, q0 - q, q0 + 1, -z / (1 - z))
    assert forms.g(z, s=2) == pytest.approx(series, 1e-11)


def test_formulas_refuse_rules_that_they_do_not_describe():
    with pytest.raises(qv.InputError, match="independence"):
        _ = qv.ClosedForms(qv.Model(4, noise="epsilon")).q0_tricritical
    with pytest.raises(qv.InputError, match="mu must be at least 12"):
        qv.critical_noise(qv.Model(12), 11)


@pytest.mark.parametrize(
    ("rule", "options", "exact"),
    [
        (qv.named_rule("quenched-independence", q=4), {}, 3 / 4),
        (qv.named_rule("ising"), {"mu": 4, "vary": {"T": (1, 4)}}, 2 / np.log(2)),
        (qv.named_rule("threshold", q=4), {"mu": 6.5}, qv.critical_noise(qv.Model(4), 6.5)),
        (qv.named_rule("local-and", q=2), {"mu": 10}, 6 / (6 + (19 / 9) ** 2)),
    ],
)
@pytest.mark.long
def test_critical_noise_of_any_symmetric_rule(rule, options, exact):
    assert qv.critical_noise(rule, **options) == pytest.approx(exact, abs=1e-8)


def test_a_rule_with_no_symmetry_has_no_critical_noise():
    with pytest.raises(qv.InputError, match="no mirror symmetry"):
        qv.critical_noise(qv.named_rule("threshold", q=1, h=0.1))
