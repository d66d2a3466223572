"""A rule's properties come from all the rates that a job uses, however large its table."""

import numpy as np
import pytest

import qvoter as qv
from qvoter.networks.network_warnings import survey_on
from qvoter.rules.grid import Grid

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")


def thresholds(for_down, for_up, from_degree=0):
    def follow(own, up, k, p):
        needed = np.where(k >= from_degree, np.where(own, for_up, for_down), 0.3)
        return (1 - p) * (np.where(own, k - up, up) >= needed * k) + p / 2

    return qv.Rule(follow, p=0.1)


def surveyed(rule, network):
    return survey_on(Grid.point(rule, None, None), qv.as_network(network))


@pytest.mark.parametrize(
    ("network", "from_degree"),
    [("complete:n=30000", 0), ("ba:n=100000,m=2", 400), ("er:n=5000,k=400", 400)],
)
def test_unequal_thresholds_are_no_symmetry(network, from_degree):
    one, swapped, equal = (
        surveyed(thresholds(*both, from_degree), network)
        for both in [(0.2, 0.45), (0.45, 0.2), (0.2, 0.2)]
    )
    assert (one.is_symmetric, swapped.is_symmetric, equal.is_symmetric) == (False, False, True)
    assert len({one.complete_digest, swapped.complete_digest, equal.complete_digest}) == 3


def test_one_entry_of_a_large_table_counts():
    def rule(extra):
        return qv.Rule(lambda own, up, k: 0.5 + extra * own * (up == 12345))

    plain, changed = (surveyed(rule(extra), "complete:n=30000") for extra in (0, 0.01))
    assert plain.digest == changed.digest and plain.digest_is_partial
    assert plain.complete_digest != changed.complete_digest
    assert plain.is_symmetric and not changed.is_symmetric


def test_the_last_digits_of_rates_change_no_digest():
    def rule(factor):
        return qv.Rule(lambda own, up, k: np.exp(-up / k) * (1 + factor * np.cos(up)))

    found = {surveyed(rule(f), "complete:n=200000").complete_digest for f in (0, 3e-16, -7e-16)}
    assert len(found) == 1


def test_nodes_that_flip_only_in_a_narrow_range_are_not_fixed():
    rule = qv.Rule(lambda own, up, k: (up > 0.2 * k) & (up < 0.3 * k))
    assert surveyed(rule, "complete:n=30000").fixed_share == 0


def test_a_table_that_cannot_fit_is_refused():
    rule = qv.named_rule("local-and", q=1000, repetition=True)
    with pytest.raises(qv.InputError, match="1,003,003,001 entries"):
        qv.simulate(rule, qv.Multiplex(["regular:n=100,k=4"] * 3))
