"""The exact chain of the complete graph, and the linear-noise approximation."""

import numpy as np
import pytest
from scipy.stats import betabinom

import qvoter as qv


def test_passage_times():
    times = [qv.log_passage_time(qv.Model(2), n, p=0.25, x0=1, to=0.5) for n in (50, 100)]
    assert np.exp(times) == pytest.approx([58.5627, 164.9484], abs=1e-4)
    assert qv.log_passage_time(qv.Model(7), 1000, p=0.1, x0=1, to=0.5) == pytest.approx(
        34.5423, abs=1e-4
    )
    assert qv.log_passage_time(qv.Model(1), 10, x0=0.5, to=1) == np.inf
    assert np.exp(qv.log_passage_time(qv.Model(1), 2, x0=[0, 0.5], to=(0, 1))) == pytest.approx(
        [0, 0.5]
    )


def test_the_biased_q_voters_exit_probability():
    found = qv.exit_probability(qv.named_rule("biased", q=3), 64, x0=[0, 0.25, 0.5, 0.75, 1])
    assert found == pytest.approx([0, 0.594147, 0.981365, 0.999954, 1], abs=1e-6)


def test_the_voters_laws_are_beta_binomial():
    n, p, h = 30, 0.2, 0.4
    law, size = (
        qv.stationary_law(qv.named_rule("threshold", q=1, h=h), n, p=p),
        p * (n - 1) / (1 - p),
    )
    assert law == pytest.approx(
        betabinom.pmf(range(n + 1), n, size * (1 + h) / 2, size * (1 - h) / 2)
    )
    types = {"a": (qv.Zealot(1), 0.1), "b": (qv.Zealot(0), 0.2), "free": (qv.Model(1), None)}
    law = qv.stationary_law(qv.Population(types), n, p=0)
    assert law == pytest.approx(betabinom.pmf(np.arange(n + 1) - 3, 21, 3, 6))
    with pytest.raises(qv.AnalysisError, match="never left"):
        qv.stationary_law(qv.Model(1), n, p=0)


def test_linear_noise_gives_the_bethe_susceptibility():
    found = qv.fluctuations(qv.named_rule("ising"), "regular:k=4", vary={"T": [3, 3.5, 6]})
    link = np.tanh(1 / found["T"])
    assert found["scaled_variance"].tolist() == pytest.approx(list((1 + link) / (1 - 3 * link) / 4))


def test_linear_noise_in_the_mean_field_is_the_exact_chains_limit():
    n, rule = 10**5, qv.named_rule("threshold", q=2, h=0.5)
    law, x = qv.stationary_law(rule, n, p=0.3), np.linspace(0, 1, n + 1)
    (variance,) = qv.fluctuations(rule, p=0.3, theory="mf")["scaled_variance"]
    assert variance == pytest.approx(n * (law @ x**2 - (law @ x) ** 2), rel=1e-3)


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.long
def test_linear_noise_beside_simulation_on_an_irregular_network():
    """The approximation is good to a few percent at this degree; the mean field is a fifth off."""
    model, network, p = qv.Model(2), "er:n=2000,k=20", [0.15, 0.45]
    runs = qv.sweep(model, network, p=p, x0=1, copies=128, time=2000, burn_in=100, seed=1)
    theory = qv.fluctuations(model, network, p=p)
    means = runs.mean(("x0", "copy", "replica"))
    variances = (means["m2"] - means["abs_m"] ** 2 * [1, 0]).to_numpy() / 4
    assert variances == pytest.approx(theory["variance"].to_numpy(), rel=0.06)
    assert means["tau"].to_numpy() == pytest.approx(theory["tau_abs_m"].to_numpy(), rel=0.2)
    assert len(qv.plot(qv.fluctuations(model, network), runs).figure.axes) == 2


def test_linear_noise_on_two_layers_gives_the_bethe_susceptibility():
    def glauber(own, up, k, T):
        field = 2 * up[0] - k[0] - 0.5 * (2 * up[1] - k[1])
        return 1 / (1 + np.exp(2 * (2 * own - 1) * field / T))

    found = qv.fluctuations(qv.Rule(glauber, T=4), qv.Multiplex(["regular:k=3", "regular:k=2"]))
    k, link = np.array([3, 2]), np.tanh(np.array([1, -0.5]) / 4)
    beyond = np.linalg.solve(np.eye(2) - (k - np.eye(2)) * link, np.ones(2))
    assert found["scaled_variance"].item() == pytest.approx((1 + (k * link) @ beyond) / 4)


def test_linear_noise_beside_zealots_is_the_exact_chains_limit():
    people = qv.Population({"firm": (qv.Zealot(1), 0.2), "free": (qv.Model(2), None)})
    n = 10**5
    law, x = qv.stationary_law(people, n, p=0.3), np.linspace(0, 1, n + 1)
    (variance,) = qv.fluctuations(people, p=0.3, theory="mf")["scaled_variance"]
    assert variance == pytest.approx(n * (law @ x**2 - (law @ x) ** 2), rel=1e-3)


@pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
@pytest.mark.long
def test_linear_noise_beside_simulation_for_types_in_blocks():
    """The approximation is good to a few percent at these degrees."""
    people = qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (qv.Model(2), None)})
    network = qv.BlockModel(n=2000, k=[[24, 6], [14, 16]], shares=[0.7, 0.3])
    runs = qv.sweep(people, network, p=0.3, x0=1, copies=128, time=2000, burn_in=100, seed=1)
    variance = (runs["m2"] - (2 * runs["x"] - 1) ** 2).mean().item() / 4
    theory = qv.fluctuations(people, network, p=0.3)
    assert variance == pytest.approx(theory["variance"].item(), rel=0.06)
