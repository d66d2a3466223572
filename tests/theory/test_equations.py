"""The rate equations against the sums as they are written on paper."""

from itertools import product
from math import comb

import numpy as np
import pytest
from scipy.stats import binom

import qvoter as qv
from qvoter.theory.degree_tail import with_gauss_tail
from qvoter.theory.parameters import RuleRange
from qvoter.theory.samples import Sampling
from qvoter.theory.setting import set_up

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
DEGREES = {0: 0.05, 1: 0.1, 2: 0.15, 4: 0.3, 5: 0.2, 9: 0.2}
MU = sum(k * share for k, share in DEGREES.items())
CUSTOM = {"conform": [0.1, 0.05, 0.6, 0.3, 0.9], "noise": [0.7, 0.2, 0.4, 1, 0.3]}
MODELS = [
    qv.Model(4, 3, repetition=repetition, **rule)
    for repetition in (False, True)
    for rule in ({}, {"noise": "anticonformity"}, {"noise": "epsilon"}, CUSTOM)
] + [qv.Model(4, ask_all=True, **CUSTOM)]
P = 0.23
T = np.log([P / (1 - P)])


def flip(model, k, opposed):
    q = model.q
    if model.ask_all and 0 < k < q:
        return ((1 - P) * model.conform + P * model.noise)[round(opposed * q / k)]
    if k < (1 if model.repetition else q):
        return (1 - P) * min(model.conform) + P * min(model.noise)
    if model.repetition:
        panel = [comb(q, j) * opposed**j * (k - opposed) ** (q - j) / k**q for j in range(q + 1)]
    else:
        panel = [comb(opposed, j) * comb(k - opposed, q - j) / comb(k, q) for j in range(q + 1)]
    return np.dot(panel, (1 - P) * model.conform + P * model.noise)


def bare_pair_rates(model, x, rho):
    """dx_k/dt for each degree, and drho/dt."""
    x_link = sum(k * share * x[k] for k, share in DEGREES.items()) / MU
    dx, drho = dict.fromkeys(DEGREES, 0.0), 0.0
    for k, share in DEGREES.items():
        for sign, own, z in ((-1, x[k], rho / 2 / x_link), (1, 1 - x[k], rho / 2 / (1 - x_link))):
            for opposed in range(k + 1):
                rate = own * binom.pmf(opposed, k, z) * flip(model, k, opposed)
                dx[k] += sign * rate
                drho += 2 / MU * share * (k - 2 * opposed) * rate
    return dx, drho


def links(x, rho):
    return np.array([1 - x - rho / 2, rho / 2, rho / 2, x - rho / 2])


def equations(model, theory):
    return set_up(RuleRange(model), qv.ConfigurationModel(DEGREES), theory).equations


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_pair_approximation_is_the_bare_sums(model):
    dx, drho = bare_pair_rates(model, dict.fromkeys(DEGREES, 0.7), 0.3)
    expected = [sum(k * share * dx[k] for k, share in DEGREES.items()) / MU, drho]
    changes = equations(model, "pa").rates(links(0.7, 0.3), T)
    assert [changes[2:].sum(), changes[1:3].sum()] == pytest.approx(expected, 1e-11)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_degree_resolved_equations_are_the_bare_sums(model):
    x = dict(zip(DEGREES, [0.2, 0.55, 0.6, 0.4, 0.8, 0.9], strict=True))
    dx, drho = bare_pair_rates(model, x, 0.3)
    up, x_link = np.array([*x.values()]), sum(k * DEGREES[k] * x[k] for k in x) / MU
    changes = equations(model, "pa-degree").rates(np.r_[links(x_link, 0.3), 1 - up, up], T)
    assert [*changes[-6:], changes[1:3].sum()] == pytest.approx([*dx.values(), drho], 1e-11)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_master_equations_are_gleesons(model):
    # In his variables: s and i are down and up nodes, and m counts up neighbours.
    cells = [(k, m) for k in DEGREES for m in range(k + 1)]
    generator = np.random.default_rng(1)
    s, i = (dict(zip(cells, generator.random(len(cells)), strict=True)) for _ in range(2))
    infect = {(k, m): flip(model, k, m) for k, m in cells}
    recover = {(k, m): flip(model, k, k - m) for k, m in cells}

    def mean(rate, nodes, up_neighbours):
        ends = [DEGREES[k] * (m if up_neighbours else k - m) * nodes[k, m] for k, m in cells]
        return np.average([rate[cell] for cell in cells], weights=ends)

    def neighbours(nodes, beta, gamma, k, m):
        gain = beta * (k - m + 1) * nodes.get((k, m - 1), 0)
        gain += gamma * (m + 1) * nodes.get((k, m + 1), 0)
        return gain - (beta * (k - m) + gamma * m) * nodes[k, m]

    of_s = mean(infect, s, False), mean(recover, i, False)
    of_i = mean(infect, s, True), mean(recover, i, True)
    net = {cell: infect[cell] * s[cell] - recover[cell] * i[cell] for cell in cells}
    ds = {cell: -net[cell] + neighbours(s, *of_s, *cell) for cell in cells}
    di = {cell: net[cell] + neighbours(i, *of_i, *cell) for cell in cells}

    def state(up, down):
        return np.array([down[cell] for cell in cells] + [up[cell] for cell in cells])

    ours = equations(model, "ame")
    assert ours.rates(state(i, s), T) == pytest.approx(state(di, ds), abs=1e-12)
    direction = generator.random(2 * len(cells))
    ahead, behind = (ours.rates(state(i, s) + h * direction, T) for h in (1e-6, -1e-6))
    slope = ours.jacobian(state(i, s), T) @ direction
    assert slope == pytest.approx((ahead - behind) / 2e-6, abs=1e-7)


def test_a_hub_and_a_large_panel_keep_relative_accuracy():
    k, z, model = 10**5, 0.01, qv.Model(50, 40, repetition=True)
    others = np.arange(k)
    expected = binom.pmf(others, k - 1, z) @ binom.sf(39, 50, (others + 1) / k)
    pair = set_up(RuleRange.point(model, 0, None), qv.RandomRegular(k=k), "pa").equations
    ends = pair.end_rates(np.log([[[[1 - z, z]] * 2]]), np.empty(0))
    assert expected < 1e-60
    assert ends[0, 0, 0, 1] == pytest.approx(expected, 1e-10, abs=0)


@pytest.mark.parametrize("q", [6, 50])
def test_the_condensed_tail_sums_like_every_degree(q):
    (full,) = qv.PowerLaw(a=2.1, kmin=3, kmax=10**5 if q == 6 else 5000)._cells().layers
    condensed, rule = with_gauss_tail(full, q), qv.Model(q, q - 2, repetition=True)
    assert condensed.k.size < 400
    ours, theirs = (
        Sampling.of(rule, layer.k).weights @ (layer.k * layer.nodes[0])
        for layer in (condensed, full)
    )
    assert ours == pytest.approx(theirs, rel=1e-10, abs=0)
    assert condensed.nodes.sum() == pytest.approx(1, abs=1e-12)


def test_two_layers_and_two_types_are_the_bare_sums():
    """A zealot's neighbours, and the degree in the other layer, enter as independent draws."""
    degrees = {1: 0.4, 3: 0.6}, {0: 0.3, 2: 0.7}
    rule = qv.Rule(lambda own, up, k: 0.1 + own * up[0] / (1 + k[1]) + up[1] ** 2 * (1 + k[0]))
    people = qv.Population({"firm": (qv.Zealot(1), 0.2), "free": (rule, None)})
    network = qv.Multiplex([qv.ConfigurationModel(each) for each in degrees])
    x0, heard = 0.3, 0.2 + 0.8 * 0.3
    expected = 0
    for (k0, share0), (k1, share1) in product(*(each.items() for each in degrees)):
        for own, up0, up1 in product((0, 1), range(k0 + 1), range(k1 + 1)):
            chance = share0 * share1 * binom.pmf(up0, k0, heard) * binom.pmf(up1, k1, heard)
            expected += chance * (-x0 if own else 1 - x0) * rule.function(own, (up0, up1), (k0, k1))
    path = qv.integrate(people, network, x0=x0, times=[0, 1e-5], theory="pa-degree")
    slope = np.diff(path["x_by_type"].sel(type="free")).item() / 1e-5
    assert slope == pytest.approx(expected, rel=2e-4)


def test_master_equations_refuse_hubs_and_name_the_alternative():
    with pytest.raises(qv.InputError, match=r"up to 64.*2,000.*pa-degree"):
        set_up(RuleRange(qv.Model(4)), qv.PowerLaw(k=6), "ame")
