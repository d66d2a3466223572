"""Names that a user chose appear in every kind of figure as they were written."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.text import Text

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")

# Read as mathematics, any of these would fail to draw.
TYPE, RULE, BLOCK, NODE, NOISE = (rf"$\{word}{{$" for word in ("type", "rule", "b", "n", "noise"))
FILE = r"_$\file{$.txt"
RANGE, VALUES, POINT = {NOISE: (0.05, 0.6)}, {NOISE: [0.1, 0.5]}, {NOISE: 0.2}
BRIEF = {"time": 20, "seed": 1}


def rate(own, up, k, **parameters):
    noise = parameters[NOISE]
    against = np.where(own, k - up, up)
    return noise / 2 + (1 - noise) * (against == k) + parameters["bias"] * (1 - own)


rate.__name__ = RULE
ONE_RULE = qv.Rule(rate, q=2, bias=0.0, **POINT)
TYPES = qv.Population({TYPE: (ONE_RULE, 0.5), "others": (ONE_RULE, None)})


@pytest.fixture(autouse=True)
def in_a_folder_with_the_network_s_file(tmp_path, monkeypatch):
    nx.write_edgelist(nx.circulant_graph(20, [1, 2]), tmp_path / FILE, data=False)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def two_networks():
    return [qv.sweep(TYPES, net, vary=VALUES, time=500, seed=1) for net in (FILE, "ring:n=20")]


def blocks():
    graph = qv.as_network(FILE)
    graph = graph.with_blocks({node: BLOCK if int(node) < 10 else "rest" for node in range(20)})
    return [qv.sweep(TYPES, graph, vary=VALUES, **BRIEF)]


def snapshots():
    graph = nx.relabel_nodes(nx.cycle_graph(5), {0: NODE})
    return [qv.simulate(TYPES, graph, snapshots=[0, 5], **BRIEF)]


def scaling(**options):
    vary = {NOISE: np.linspace(0.2, 0.45, 9)}
    return [qv.fss(TYPES, "complete", sizes=[50, 100, 200], vary=vary, time=300, seed=1, **options)]


def laws(count):
    return [qv.distribution(ONE_RULE, FILE, at={NOISE: 0.5}, time=200, seed=1)] * count


# By the kind of figure: what makes its results, and the names that it shows.
FIGURES = {
    "consensus": (
        lambda: [qv.consensus(TYPES, FILE, at={NOISE: 0}, x0=0.5, replicas=4, seed=1)],
        [TYPE, RULE, NOISE],
    ),
    "fss": (scaling, [TYPE, RULE, NOISE]),
    "fss of a jump": (lambda: scaling(discontinuous=True), [TYPE, RULE, NOISE]),
    "sweeps": (two_networks, [TYPE, RULE, NOISE, FILE]),
    "blocks": (blocks, [TYPE, BLOCK, NOISE]),
    "map": (
        lambda: [qv.sweep(TYPES, FILE, vary=VALUES | {"bias": [0, 0.1]}, **BRIEF)],
        [TYPE, NOISE, FILE],
    ),
    "trajectories": (
        lambda: [qv.sweep(TYPES, FILE, vary=VALUES, record_every=5, **BRIEF)],
        [TYPE, NOISE, FILE],
    ),
    "snapshots": (snapshots, [TYPE, NOISE, NODE]),
    "hysteresis": (
        lambda: [qv.hysteresis(qv.sweep(TYPES, FILE, vary=VALUES, x0=[0.5, 1], **BRIEF))],
        [NOISE],
    ),
    "diagram": (lambda: [qv.bifurcation(TYPES, theory="mf", vary=RANGE)], [TYPE, RULE, NOISE]),
    "comparison": (
        lambda: [qv.compare(ONE_RULE, FILE, vary=RANGE, **BRIEF)],
        [RULE, NOISE, FILE],
    ),
    "integration": (lambda: [qv.integrate(TYPES, FILE, x0=0.6, times=[0, 1])], [TYPE, NOISE]),
    "portrait": (lambda: [qv.phase_portrait(ONE_RULE, "regular:k=6")], [RULE, NOISE]),
    "fluctuations": (
        lambda: [qv.fluctuations(ONE_RULE, theory="mf", vary=RANGE), *two_networks()],
        [RULE, NOISE, FILE],
    ),
    "phases": (
        lambda: [qv.simulated_phases(qv.Model(2), FILE, p=[0.1, 0.8], **BRIEF)],
        [FILE],
    ),
    "plane": (
        lambda: [qv.phase_diagram(ONE_RULE, theory="mf", vary=RANGE | {"bias": (0, 0.1)})],
        [RULE, NOISE],
    ),
    "branches": (
        lambda: [qv.branches(TYPES, "complete:n=1000", vary=RANGE, x=0.8, time=100, seed=1)],
        [TYPE, NOISE],
    ),
    "law": (lambda: laws(1), [RULE, NOISE, FILE]),
    "laws": (lambda: laws(2), [RULE, NOISE, FILE]),
    "switching": (
        lambda: [qv.switching(TYPES, FILE, vary=VALUES, x0=1, to=0.7, particles=20, seed=1)],
        [TYPE, NOISE, FILE],
    ),
}


@pytest.mark.long("consensus", "sweeps", "snapshots")
@pytest.mark.parametrize("kind", FIGURES)
def test_names_are_drawn_as_they_were_written(kind):
    make, names = FIGURES[kind]
    figure = qv.plot(*make()).figure
    figure.draw_without_rendering()
    shown = "\n".join(text.get_text() for text in figure.findobj(Text))
    for name in names:
        assert name.replace("$", r"\$") in shown


def test_a_label_may_still_be_mathematics():
    runs = qv.sweep(qv.Model(1), FILE, p=0.5, time=500, seed=1)
    (entry,) = qv.plot(runs, label=r"$\mu = 4$").figure.legends[0].get_texts()
    assert entry.get_text() == r"$\mu = 4$"
