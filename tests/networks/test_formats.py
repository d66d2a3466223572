import bz2
import gzip
import hashlib
import io
import lzma
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io

import qvoter as qv

PATH = [(1, 2), (2, 3)]
TEXT = "source,target\nJosé,Zoë\nZoë,Al\n"
PAIRS = [("José", "Zoë"), ("Zoë", "Al")]
MTX = "%%MatrixMarket matrix coordinate pattern symmetric\n"


def zipped(*members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members:
            archive.writestr(name, data)
    return packed.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n", "\u2028"])
def test_encodings_and_line_endings(read, encoding, ending):
    assert read(TEXT.replace("\n", ending).encode(encoding)).is_graph(PAIRS)
    with pytest.raises(qv.InputError, match="line 4"):
        read((TEXT + "Al\n").replace("\n", ending).encode(encoding))


def test_a_code_page_is_guessed_aloud_or_given(read):
    seen = read(TEXT.encode("cp1252"))
    assert seen.is_graph(PAIRS)
    assert "--encoding" in seen.warnings[0]
    assert read("Łódź,Ełk\n".encode("cp1250"), encoding="cp1250").is_graph([("Łódź", "Ełk")])
    with pytest.raises(qv.InputError, match=r"line 4.*--encoding"):
        read(TEXT.encode() + "José,Al\n".encode("cp1252"))


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda x: zipped(("a", x), ("__MACOSX/._a", ""))],
)
def test_compression(read, pack):
    packed = pack(TEXT.encode())
    seen = read(packed)
    assert seen.is_graph(PAIRS)
    assert seen.graph.source.name == "network.dat"
    assert seen.graph.source.sha256 == hashlib.sha256(packed).hexdigest()
    with pytest.raises(qv.InputError, match="truncated"):
        read(packed[:-10])


def test_endless_expansion_is_refused(read):
    for pack in (gzip.compress, bz2.compress):
        with pytest.raises(qv.InputError, match="expands"):
            read(pack(b"\n" * 10**6) * 1000)


def test_files_that_are_not_one_text(read, tmp_path):
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("out.network"))
    for content, message in [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (b"1 2\n2 3\n\0\0\0\0\xff", "line 3.*binary"),
        (zipped(("a", "1 2"), ("b", "1 2")), "2 files"),
        (zipped(("[Content_Types].xml", "")), "spreadsheet"),
        (tar.getvalue(), "tar archive"),
    ]:
        with pytest.raises(qv.InputError, match=message):
            read(content)
    with pytest.raises(qv.InputError, match="folder"):
        qv.read_network(tmp_path)


@pytest.mark.parametrize(
    "writer",
    [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek],
    ids=lambda f: f.__name__,
)
def test_what_networkx_writes(see, tmp_path, writer):
    pairs = [("José", "New York"), ("New York", "a&b")]
    graph = nx.MultiDiGraph([*pairs, pairs[0], ("a&b", "a&b")])
    graph.add_node("alone")
    writer(graph, tmp_path / "g")
    seen = see(qv.read_network, tmp_path / "g")
    assert seen.is_graph(pairs, ["alone"])
    assert seen.nodes == list(graph)
    assert str(seen.graph.dropped) == "directions, 1 self-loop, 1 repeated or reversed edge"


@pytest.mark.parametrize("format", ["gml", "graphml", "pajek"])
def test_what_igraph_writes(see, tmp_path, format):
    igraph = pytest.importorskip("igraph")
    graph = igraph.Graph(4, [(0, 1), (1, 2)], vertex_attrs={"name": list("abcd")})
    if format == "pajek":  # Older igraph takes the names from there.
        graph.vs["id"] = graph.vs["name"]
    graph.write(str(tmp_path / "g"), format=format)
    assert see(qv.read_network, tmp_path / "g").is_graph(["ab", "bc"], "d")


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
def test_what_scipy_writes(read, symmetry, form):
    matrix = np.diag([2.0, 1, 0], -1)
    matrix += matrix.T * (-1 if symmetry == "skew-symmetric" else 1)
    content = io.BytesIO()
    scipy.io.mmwrite(content, form(matrix), symmetry=symmetry)
    assert read(content.getvalue()).is_graph(PATH, [4])


@pytest.mark.parametrize(
    "text",
    [
        MTX[1:] + "4 4 2\n2 1\n3 2\n",
        "% no banner\n4 4 2\n2 1\n3 2\n",
        "4 4 2\n2 1 0.5\n3 2 0.5\n",
        "%%MatrixMarket matrix coordinate real general\n4 4 3\n2 1 1\n3 2 -1\n4 1 0\n",
        "*Vertices 4\n*Arcs\n1 2\n2 1\n*Edges\n2 3 2.0\n",
        "% note\n*Network x\n*vertices 4\n*Edgeslist\n2 1 3\n*Partition p\n*Vertices 4\n1\n1\n2\n2",
        '*Vertices 4\n1 "a"\n2 "a"\n3 "b"\n4 "c"\n*Edges\n1 2\n2 3\n',
        "*Vertices 4\n*Matrix\n0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n",
        'Creator "x"\ngraph\n[ edge [ source 1 target 2 ] node [ id 1 graphics [ id 9 ] ]'
        "node [id 2] node [id 3] node [id 4] "
        "edge [ source 2 target 1 ] edge [ source 2 target 3 ] ]",
    ],
)
def test_quirks_of_the_declaring_formats(read, text):
    assert read(text).is_graph(PATH, [4])


def test_a_two_mode_pajek_matrix(read):
    assert read("*Vertices 3 1\n*Matrix\n1 1\n").is_graph([(1, 2), (1, 3)])


def test_an_mtx_file_that_only_lists_edges(see, tmp_path):
    (tmp_path / "a.mtx").write_text("1 2\n2 3\n")
    assert see(qv.read_network, tmp_path / "a.mtx").is_graph(PATH)


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("0 1 0\n1 0 1\n0 1 0\n", [0, 1, 2]),
        ("My matrix\n0.0,2.5,0.0\n2.5,0.0,1.0\n0.0,1.0,0.0\n", [0, 1, 2]),
        ("0 1 0\n0 0 1\n0 0 0\n", [0, 1, 2]),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "abc"),
        ("name;a;b;c\nc;0;1;0\nb;1;0;1\na;0;1;0\n", "abc"),
        (",a,b,c\na,,1,\nb,1,,1\nc,,1,\n", "abc"),
        (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", [0, 1, 2]),
        ('"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 1\n"c" 0 1 0\n', "abc"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "abc"),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", [0, 1, 2]),
        (",V1,V2,V3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", [1, 2, 3]),
        ("a 0 1 0\nb 1 0 1\nc 0 1 0\n", "abc"),
    ],
)
def test_adjacency_matrices(read, text, nodes):
    assert read(text).is_graph([nodes[:2], nodes[1:]])


ENTITIES = '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>\n<graphml/>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 0 1\n1 0 1 0\n0 1 0 0\n", "not square"),
        ("0 2 1\n3 0 1\n1 2 0\n", "--format matrix"),
        (",x,y,z\na,0,1,0\nb,1,0,1\n", "matrix"),
        (",x,y\na,0,1\nb,1,0\nc,1,1\n", "matrix"),
        ("a,b,c,d\n0,1,0,1\n1,0,1,0\n0,1,0,0\n", "matrix"),
        ("0\n1 0\n0 1 0\n1 0 1 0\n", "line 1"),
        ("5 6 2\n1 2 1\n3 4 1\n", "5 by 6.*--no-header"),
        (",a,b,c\na,0,2,3\nb,2,0,4\nc,3,4,0\nTotal,5,6,7\n", "matrix"),
        ("Title\n*Vertices 2\n*Edges\n1 2\n", "line 1.*Pajek"),
        (MTX + "3 4 1\n1 2\n", "3 by 4"),
        (MTX + "3 3 2\n1 2\n", "declares 2 entries.*truncated"),
        (MTX + "3 3 2\n1 2\n0 1\n", "line 4.*1 to 3"),
        (MTX + "3 3 2\n1 2\n2\n", "line 4"),
        (MTX + "1 2\n2 3\n", "line 2.*--format edgelist"),
        (MTX + f"{10**15} {10**15} 1\n1 2\n", "line 2.*limit"),
        (f"*Vertices {10**15}\n*Edges\n", "line 1.*limit"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3.*1 to 2"),
        ('*Vertices 3\n1 "a"\n', "line 2.*truncated"),
        ("*Vertices 2\n*Matrix\n0 1\n", "truncated"),
        ("graph [\nnode [ id 1 ]\nnode [", "line 3.*truncated"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3.*second time"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3.*not declare"),
        ('<graphml><graph>\n<node id="a"/>\n<node', "line 3.*truncated"),
        ("<graphml><graph/>\n<graph/></graphml>", "line 2.*second"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("<!DOCTYPE html><html></html>", "not GraphML"),
        (ENTITIES, "line 2.*entity"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(qv.InputError, match=message):
        read(text)


def test_a_declared_size_past_the_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr("qvoter.checks.available_memory", lambda: 10**9)
    with pytest.raises(qv.InputError, match=r"line 1.*memory"):
        read("*Vertices 50000000\n*Edges\n")
