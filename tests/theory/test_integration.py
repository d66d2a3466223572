import numpy as np
import pytest

import qvoter as qv

THEORIES = ["mf", "pa", "pa-degree", "ame"]
TIMES = np.linspace(0, 5, 6)


@pytest.mark.parametrize("theory", THEORIES)
@pytest.mark.parametrize("x0", [0, 0.3, 0.9, 1])
def test_the_noisy_voter_relaxes_at_rate_p(theory, x0):
    network = qv.ConfigurationModel({2: 1, 5: 1})
    run = qv.integrate(qv.Model(1), network, p=0.3, x0=x0, times=TIMES, theory=theory)
    assert run.x_link.values == pytest.approx(0.5 + (x0 - 0.5) * np.exp(-0.3 * TIMES), abs=1e-8)


@pytest.mark.parametrize("theory", THEORIES)
def test_pure_noise_keeps_neighbours_independent(theory):
    run = qv.integrate(qv.Model(3), qv.RandomRegular(k=4), p=1, x0=0.9, times=TIMES, theory=theory)
    assert run.rho.values == pytest.approx(0.5 - 0.32 * np.exp(-2 * TIMES), abs=1e-8)


@pytest.mark.parametrize("theory", THEORIES)
def test_a_symmetric_start_stays_on_the_unstable_state(theory):
    arguments = qv.Model(4, 3), qv.RandomRegular(k=6)
    run = qv.integrate(*arguments, p=0.1, x0=0.5, times=1e4, theory=theory)
    middle = qv.fixed_points(*arguments, p=0.1, theory=theory)[1]
    assert not middle.stable
    assert run.rho.item() == pytest.approx(middle.rho, abs=1e-7)


@pytest.mark.parametrize("times", [[], [2, 1], [-1, 1], [np.inf], "soon", [[1, 2]]])
def test_bad_times_are_named(times):
    with pytest.raises(qv.InputError, match="times must be"):
        qv.integrate(qv.Model(3), p=0.1, x0=0.5, times=times, theory="mf")
