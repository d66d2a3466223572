"""The compiled module raises, and never crashes, whatever it is given."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qvoter import InputError, Model, as_network, branches, consensus, sweep
from qvoter.native import core

seeded = settings(derandomize=True, deadline=None, max_examples=400, database=None)
odd_floats = st.sampled_from([0, 0.3, 1, 1, 2, -1, 5e-324, 1e300, np.inf, np.nan])
odd_sizes = st.sampled_from([0, 1, 2, 3, 8, 30, 2**31, 2**32 + 5, 2**64 - 1])
nodes = st.lists(st.sampled_from([0, 1, 2, 3, 2**32 - 1]), max_size=8).map(np.uint32)
floats = st.lists(odd_floats, max_size=4).map(np.float64)
GRAPHS = [core.complete_graph(1), core.erdos_renyi(3, 0, 0), core.erdos_renyi(6, 2, 1)]
VALID = {
    "population": core.Population(
        [core.Rule.responses(np.array([0, 0.3, 1]), np.full(3, 0.5), False, False)]
    ),
    "setting": np.array([0.2]),
    "x0": np.array([0.5]),
    "time": 2.0,
    "burn_in": 0.0,
    "seed": 0,
    "state": np.uint8([]),
    "record_times": np.array([0.0]),
    "keep_state": True,
}


@seeded
@given(odd_sizes, odd_sizes, odd_floats, nodes, floats)
def test_generators(n, k, mean, degrees, weights):
    for make in (
        lambda: core.random_regular(n, k, 0),
        lambda: core.erdos_renyi(n, mean, 0),
        lambda: core.complete_graph(n),
        lambda: core.configuration_model(degrees, 0),
        lambda: core.random_degree_graph(n, degrees, weights, 0),
        lambda: core.graph_from_edges(n, degrees),
        lambda: core.graph_from_edges(n, degrees[: degrees.size // 2 * 2].reshape(-1, 2)),
    ):
        with suppress(InputError):
            graph = make()
            assert graph.degrees().sum() == graph.edges().size


@seeded
@given(
    st.sampled_from(GRAPHS),
    st.sampled_from(["gillespie", "thinning", "lanes"]),
    st.dictionaries(st.sampled_from(["setting", "x0", "record_times"]), floats, max_size=1),
    st.dictionaries(st.sampled_from(["time", "burn_in"]), odd_floats, max_size=1),
    st.sampled_from([[], [], [1], [0, 1, 2], [1, 0, 1]]),
)
def test_engines(graph, engine, arrays, times, state):
    with suppress(InputError):
        arguments = VALID | arrays | times | {"state": np.uint8(state)}
        blocks = np.delete(core.simulate(graph, engine=engine, **arguments)[0], 7, -1)  # But m^3.
        assert ((blocks >= 0) & (blocks <= 1 + 1e-12)).all()


@seeded
@given(
    st.sampled_from(GRAPHS),
    st.sampled_from(["gillespie", "thinning", "lanes"]),
    st.sampled_from([0, 1, 2, 2**32 - 1]),
    st.sampled_from([[], [0], [1, 0], [0, 1], [0, 2], [0, 1, 2, 3, 4, 5], [2**32 - 1]]),
    st.lists(st.sampled_from([0, 0.3, 2, 5e-324]), min_size=1, max_size=3) | floats,
    st.sampled_from([0, 0, 1, 2, -1, np.nan]),
    st.tuples(st.booleans(), st.booleans()),
)
def test_rules(graph, engine, q, sizes, rates, variant, flags):
    rates = np.array(rates, float)
    table = np.resize(rates, min(4 * (sum(sizes) + len(sizes)), 200))
    for make in (
        lambda: core.Rule.table(q, *flags, np.uint32(sizes), table, 1),
        lambda: core.Rule.responses(table[: len(sizes)], rates, *flags),
    ):
        with suppress(InputError):
            arguments = VALID | {
                "population": core.Population([make()]),
                "setting": np.array([variant], dtype=float),
            }
            blocks = core.simulate(graph, engine=engine, **arguments)[0]
            assert (np.abs(blocks) <= 1 + 1e-12).all()


@seeded
@given(
    st.lists(
        st.sampled_from(
            [*GRAPHS, core.complete_graph(3), core.graph_from_edges(3, np.uint32([[0, 1]]), True)]
        ),
        max_size=4,
    ),
    st.sampled_from(["gillespie", "thinning", "lanes"]),
    st.sampled_from([0, 1, 2, 2, 3, 9]),
    st.integers(0, 2),
    st.sampled_from([[], [0, 0, 0], [0, 1, 1], [0, 7, 0], [0]]),
    st.sampled_from([[], [0], [0, 1], [1, 2]]),
    st.sampled_from([[], [0, 1, 1], [0, 255, 0], [0]]),
)
def test_populations(layers, engine, layer_count, rule_count, classes, types, blocks):
    sizes = np.uint32(list(np.ndindex(*[2] * min(layer_count, 3))))
    with suppress(InputError):
        graph = layers[0] if len(layers) == 1 else core.multiplex(layers)
        rule = core.Rule.table(
            1, True, False, sizes.ravel(), np.ones(2 * 3 ** min(layer_count, 3)), layer_count
        )
        population = core.Population(
            [rule] * rule_count, np.uint32(classes), np.uint8(types), np.uint8(blocks)
        )
        arguments = VALID | {"population": population, "setting": np.zeros(1)}
        assert (np.abs(core.simulate(graph, engine=engine, **arguments)[0]) <= 1 + 1e-12).all()


@pytest.mark.parametrize("graph", [None, core.Graph.__new__(core.Graph)], ids=["none", "raw"])
def test_a_graph_that_was_never_built(graph):
    for call in (core.Graph.edges, lambda g: core.simulate(g, engine="lanes", **VALID)):
        with pytest.raises((TypeError, RuntimeError)):
            call(graph)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_graph_is_pickled_by_every_protocol(protocol):
    for graph in (as_network("er:n=30,k=3").sample(1), as_network("complete:n=4").sample(1)):
        assert (
            pickle.loads(pickle.dumps(graph, protocol)).edges().tolist() == graph.edges().tolist()
        )
    with pytest.raises(TypeError):
        pickle.dumps(core.Control(), protocol)


ON_LANES = {
    "sweep": lambda: sweep(
        Model(2), "regular:n=20,k=4", p=[0.1], time=5, replicas=2, engine="lanes", seed=1
    ),
    "branches": lambda: branches(Model(7), "complete:n=200", x=[0.7], time=20, replicas=2, seed=1),
    "consensus": lambda: consensus(Model(1), "regular:n=20,k=4", replicas=32, copies=16, seed=1),
}


@pytest.mark.parametrize("job", ON_LANES)
def test_the_environment_names_the_build_of_lanes_for_every_job(job, monkeypatch):
    # All builds give the same numbers, so only a refusal shows that the name was read.
    monkeypatch.setenv("QVOTER_ISA", "mmx")
    with pytest.raises(InputError, match=r"mmx.*portable"):
        ON_LANES[job]()
