"""Random files and specs give the right network or an InputError, and nothing else."""

import gzip
import io
from contextlib import suppress
from unittest import mock

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qvoter as qv
from qvoter.networks.files import table
from qvoter.networks.labels import read_state, state_csv
from qvoter.networks.spec import ENSEMBLES, parse_spec

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

numbers = st.integers(0, 30) | st.integers(-5, 10**25)
words = st.text("abZ09éß北Я ,;|#%\"'=-.", max_size=5).map(lambda inner: f"n{inner}x")
names = words | st.sampled_from(["NA", "null", "nan", "source", "None"])


def edge_lists(nodes):
    return st.lists(nodes, min_size=2, max_size=8, unique=True).flatmap(
        lambda pool: st.lists(st.tuples(*[st.sampled_from(pool)] * 2), min_size=1, max_size=25)
    )


def is_reduced(seen, pairs):
    return seen.is_graph([(u, v) for u, v in pairs if u != v], [u for u, _ in pairs])


def cell(value):
    plain = not isinstance(value, str) or (value.isalnum() and len(value) % 2)
    return str(value) if plain else '"' + value.replace('"', '""') + '"'


@seeded
@given(
    pairs=edge_lists(numbers) | edge_lists(names),
    order=st.permutations(range(3)),
    separator=st.sampled_from([" ", "\t", ",", ", ", ";"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n", "\n# note\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    block=st.sampled_from([1, 30, 2**18]),
)
@pytest.mark.long
def test_any_table_with_a_header(read, pairs, order, separator, ending, encoding, pack, block):
    rows = [("From", "To", "Weight"), *((u, v, 0.5) for u, v in pairs)]
    text = "".join(separator.join(cell(row[i]) for i in order) + ending for row in rows)
    with mock.patch.object(table, "BLOCK", block):
        assert is_reduced(read(pack(text.encode(encoding))), pairs)


@seeded
@given(edge_lists(numbers) | edge_lists(names), st.sampled_from(" \t,;"), st.sampled_from([1, 99]))
@pytest.mark.long
def test_a_bare_list_is_read_whole_or_asks_about_its_first_row(read, pairs, separator, block):
    text = "".join(f"{cell(u)}{separator}{cell(v)}\n" for u, v in pairs)
    with mock.patch.object(table, "BLOCK", block):
        try:
            seen = read(text)
        except qv.InputError as error:
            assert "--no-header" in str(error)
            seen = read(text, header=False)
    assert is_reduced(seen, pairs)


def written(writer, pairs):
    content = io.BytesIO()
    writer(nx.MultiGraph(pairs), content)
    return content.getvalue()


@seeded
@given(edge_lists(names), st.sampled_from([nx.write_gml, nx.write_graphml, nx.write_gexf]))
@pytest.mark.long
def test_any_graph_that_networkx_writes(read, pairs, writer):
    assert is_reduced(read(written(writer, pairs)), pairs)


SAMPLES = [
    b"Title\nsource,target,weight\n1,2,0.5\n2,3,1\n",
    b'a "b c"\n"b c" d\n',
    b"% bip\n% 2 2 2\n1 1\n2 1\n",
    b",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
    b"0 1 0\n1 0 1\n0 1 0\n",
    b"%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 1\n",
    b"%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    b'*Vertices 3\n1 "a"\n*Edges\n1 2\n*Matrix\n0 1 0\n0 0 0\n0 0 0\n',
    *(written(writer, [(1, 2)]) for writer in (nx.write_gml, nx.write_graphml)),
    gzip.compress(b"1 2\n", mtime=0),
]
scraps = st.binary(max_size=2) | st.text('019 \n\t,;"#%*[]<>-.e²\xa0', max_size=4).map(str.encode)


@settings(seeded, max_examples=1000)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 9), scraps), max_size=3),
    format=st.none() | st.sampled_from(["edgelist", "bipartite", "adjlist", "matrix", "mtx"]),
    header=st.sampled_from([None, True, False]),
)
@pytest.mark.long
def test_damage_never_raises_anything_else(read, sample, edits, format, header):
    for place, length, scrap in edits:
        place %= len(sample) + 1
        sample = sample[:place] + scrap + sample[place + length :]
    with suppress(qv.InputError), mock.patch("qvoter.checks.available_memory", lambda: 10**8):
        seen = read(sample, format=format, header=header)
        assert len(set(seen.nodes)) == seen.graph.n


@seeded
@given(st.lists(st.text("a1 =+-@'\",;#é\n\t", min_size=1, max_size=4), min_size=2, max_size=6))
def test_states_survive_a_csv_file(write, labels):
    labels = list({" ".join(label.split()): label for label in labels if label.strip()}.values())
    graph = qv.as_network(nx.path_graph(["first", *labels]))
    state = [i % 2 for i in range(graph.n)]
    assert read_state(graph, write(state_csv(graph, state))).tolist() == state


values = st.integers(-1, 40) | st.floats() | st.sampled_from(["1e4", "1e12", "1e999", "", "x", "²"])
items = st.tuples(st.sampled_from(["n", "k", "a", "kmin", "kmax", "m", "beta", "name"]), values)


@settings(seeded, max_examples=600)
@given(st.sampled_from(list(ENSEMBLES)), st.lists(items, max_size=3), st.text(max_size=1))
@pytest.mark.long
def test_a_spec_is_refused_or_prints_as_itself(name, given_items, tail):
    try:
        ensemble = parse_spec(f"{name}:{','.join(f'{k}={v}' for k, v in given_items)}{tail}")
    except qv.InputError:
        return
    assert qv.as_network(str(ensemble)) == ensemble
