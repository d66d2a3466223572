"""Where rules that run out end, against the branching processes that are exact for them."""

import numpy as np
import pytest
from scipy.stats import binom

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore:.* of the nodes", "error::RuntimeWarning")


def watts(speed=1.0):
    return qv.Rule(lambda own, up, k, phi: speed * (1 - own) * (up > 0) * (up >= phi * k), phi=0.3)


def on_a_tree(degrees, phi, seed):
    """Return the final share, by Gleeson and Cahalane's recursion."""
    k, share = degrees.k, degrees.probability
    needed, heard = np.maximum(np.ceil(phi * k), 1), seed
    for _ in range(3000):
        passes_on = binom.sf(needed - 1, np.maximum(k - 1, 0), heard)
        heard = seed + (1 - seed) * (k * share) @ passes_on / degrees.mean
    return seed + (1 - seed) * share @ binom.sf(needed - 1, k, heard)


@pytest.mark.long
def test_cascades_on_a_poisson_network():
    found = qv.final_size(watts(), "er:k=4", vary={"phi": [0.18, 0.3]}, x0=0.01)
    assert found.attrs["theory"] == "ame"
    assert found["x"].values == pytest.approx([0.980388, 0.027195], abs=1e-6)


@pytest.mark.parametrize("speed", [1e-6, 1e4])
@pytest.mark.long
@pytest.mark.long
def test_the_unit_of_the_rates_changes_nothing(speed):
    network = qv.ConfigurationModel({2: 0.3, 3: 0.3, 6: 0.4})
    found = qv.final_size(watts(speed), network, vary={"phi": [0.1, 0.3, 0.4]}, x0=1e-3)
    exact = [on_a_tree(network.degree_distribution(), phi, 1e-3) for phi in found["phi"].values]
    assert found["x"].values == pytest.approx(exact, abs=1e-7)


@pytest.mark.long
@pytest.mark.long
def test_against_the_mean_degree():
    found = qv.final_size(watts(), "er:k=1", vary={"k": [0.8, 2]}, x0=0.05)
    exact = [on_a_tree(qv.ErdosRenyi(k=k).degree_distribution(), 0.3, 0.05) for k in (0.8, 2)]
    assert found["x"].values == pytest.approx(exact, abs=1e-7)


def test_a_rule_that_goes_on_flipping_ends_in_its_stable_state():
    found = qv.final_size(qv.Model(2), p=[0.2, 0.5], x0=0.4)
    assert found["x"].values == pytest.approx([0.5 - 0.125**0.5, 0.5])
