import re

import pytest

import qvoter as qv
from qvoter.networks.files import table

PATH = [(1, 2), (2, 3), (3, 7)]
NAMES = [("ann", "bob"), ("bob", "cy"), ("cy", "ann")]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 7",
        "1\t2\n2 3\n  3   7  \n",
        "1, 2\n2, 3\n3, 7\n",
        "1;2;\n2;3;\n3;7;\n;;\n",
        "1|2\n2|3\n3|7\n",
        "1 2;\n2 3;\n3 7;\n",
        '"1","2"\n"2" , "3"\n"3","7"\n',
        "# a, b; c\n\n1 2 # first\n% more\n2 3\n\n3 7\n",
        "1,2 #first\n2,3\n3,7 # last\n",
        "1.0,2.0\n2,3.0\n3.0,7.0\n",
        "1,0;2,0\n2,0;3,0\n3,0;7,0\n",
        "1.000e+00 2.000e+00\n2.000e+00 3.000e+00\n3.000e+00 7.000e+00\n",
        "source,target\n1,2\n2,3\n3,7\n",
        "FromNodeId ToNodeId\n1 2\n2 3\n3 7\n",
        "NODE_1;Node_2\n1;2\n2;3\n3;7\n",
        "Source ID\tTarget ID\n1\t2\n2\t3\n3\t7\n",
        "sep=;\nu;v\n1;2\n2;3\n3;7\n",
        "Links from one to another\n1 2\n2 3\n3 7\n",
        "Table 1\n\nsource target\n1 2\n2 3\n3 7\n",
        "Karate club, 1977\nsource,target\n1,2\n2,3\n3,7\n",
        "source,target\n1,2\n2,3\nsource,target\n3,7\n",
        "1 2 {}\n2 3 {}\n3 7 {}\n",
    ],
)
def test_plain_layouts_need_no_warning(read, text):
    seen = read(text)
    assert seen.is_graph(PATH)
    assert seen.warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "1 2 5\n2 3 1\n3 7 2\n",
        "1 2 0,5\n2 3 1,5\n3 7 2,5\n",
        "1 2\t0.5\t1700000000\n2 3\t1\t1700000001\n3 7\t1\t1700000002\n",
        "1 2 0.5\n2 3\n3 7\n",
        "1 2 {'weight': 3, 'x': 1}\n2 3 {}\n3 7 {'weight': 1}\n",
        "Weight,Target,Type,Source\n5,2,a,1\n6,3,a,2\n8,7,a,3\n",
        "weight;source;target\n0,5;1;2\n1,5;2;3\n2,5;3;7\n",
        "start,end,source,target\n5,6,1,2\n5,6,2,3\n5,6,3,7\n",
        "start,end,u,v\n5,6,1,2\n5,6,2,3\n5,6,3,7\n",
        "from,to,colour,size\n1,2,5,6\n2,3,5,6\n3,7,5,6\n",
        "source target\n1 2 0.5\n2 3 0.5\n3 7 1\n",
        ",from,to\n0,1,2\n1,2,3\n2,3,7\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,7\n",
        "# time source target\n10 1 2\n20 2 3\n30 3 7\n",
        'source,note,target\n1,"two\nlines",2\n2,,3\n3,x,7\n',
    ],
)
def test_other_columns_are_dropped_with_one_line(read, text):
    seen = read(text)
    assert seen.is_graph(PATH)
    assert len(seen.warnings) == 1
    assert seen.graph.dropped.weights


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("ann bob\nbob cy\ncy ann\n", NAMES),
        ("Source,Target\nann,bob\nbob,cy\ncy,ann\n", NAMES),
        ("Friends\nnode1,node2\nann,bob\nbob,cy\ncy,ann\n", NAMES),
        ("ann,bob,a;b\nbob,cy,a;b\ncy,ann,c;d\n", NAMES),
        ("who,whom,weight\nann,bob,1\nbob,cy,2\ncy,ann,1\n", NAMES),
        ("a b\nb c\n", ["ab", "bc"]),
        ("z y\ny x\n", ["zy", "yx"]),
        ("1.000 2.000\n2.000 3.000\n3.000 7.000\n", PATH),
        ("a,Flat 5 #2\na,Flat 5 #3\n", [("a", "Flat 5 #2"), ("a", "Flat 5 #3")]),
        ("node1,node2\nnode2,node3\n", [("node1", "node2"), ("node2", "node3")]),
        ("NA,null\nnull,nan\nnan,None\n", [("NA", "null"), ("null", "nan"), ("nan", "None")]),
        ('"New York" Rome\nRome O\'Hare\n', [("New York", "Rome"), ("Rome", "O'Hare")]),
        ("Li, A;Wu, B\nWu, B;Ng, C\n", [("Li, A", "Wu, B"), ("Wu, B", "Ng, C")]),
        ("A B C,D E\nD E,F G H\n", [("A B C", "D E"), ("D E", "F G H")]),
        ("Jos\xe9,北京\nJose\u0301,Иван\n", [("José", "北京"), ("José", "Иван")]),
        ("C#,F#\nF#,Room # 5\n", [("C#", "F#"), ("F#", "Room # 5")]),
        ('"#a","#b"\n"#b","#c"\n', [("#a", "#b"), ("#b", "#c")]),
        ("007 7\n7 07\n", [("007", "7"), ("7", "07")]),
        ("1E5 100000\n100000 1\n", [("1E5", "100000"), ("100000", "1")]),
        ("1e+05 1\n100000 2\n", [(100000, 1), (100000, 2)]),
        ("hub,1\nhub,2\n1,2\n2,3\n", [("hub", "1"), ("hub", "2"), "12", "23"]),
        ("-1 0\n0 5\n", [(-1, 0), (0, 5)]),
        (f"{2**53} {2**53 + 1}\n{2**64} {2**64 + 1}", [(2**53, 2**53 + 1), (2**64, 2**64 + 1)]),
    ],
)
def test_ids_are_neither_merged_nor_invented(read, text, pairs):
    assert read(text).is_graph(pairs)


@pytest.mark.parametrize(
    ("text", "flag", "options", "pairs"),
    [
        ("Who,Whom\nann,bob\nbob,cy\ncy,ann\n", "--header", {"header": True}, NAMES),
        ("x1,y1\nann,bob\n", "--no-header", {"header": False}, [("x1", "y1"), ("ann", "bob")]),
        ("start,end\nend,z\n", "--no-header", {"header": False}, [("start", "end"), ("end", "z")]),
        ("My old friends\nann bob\nbob cy\ncy ann\n", "--header", {"header": True}, NAMES),
        ("p,q,start,end\n1,2,5,6\n2,3,5,6\n3,7,5,6\n", "--columns", {"columns": "p,q"}, PATH),
        ("user,item\n1,1\n", "bipartite", {"format": "bipartite"}, [("left:1", "right:1")]),
        ("Table 1\n1 2\n2 3\n3 7\n", "--header", {"header": True}, PATH),
        ("4 3\n1 2\n2 3\n3 4\n", "--header", {"header": True}, [(1, 2), (2, 3), (3, 4)]),
        ("p,q,r\n9,1,2\n9,2,3\n9,3,7\n", "--columns", {"columns": "q,r"}, PATH),
        ("0,ann,bob\n1,bob,cy\n2,cy,ann\n", "--header", {"columns": (2, 3)}, NAMES),
        ("1 -> 2\n2 -> 3\n3 -> 7\n", "--columns", {"columns": "1,3"}, PATH),
        ('"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 7\n', "--columns", {"columns": "2,3"}, PATH),
        ("a b 0,5\nb c 1,5\n", "--separator", {"separator": "space"}, ["ab", "bc"]),
        ("1 2 3\n2 3\n3 7\n", "adjlist", {"format": "adjlist"}, [*PATH, (1, 3)]),
        ("1 2 3\n2 3\n3 7\n", "edgelist", {"format": "edgelist"}, PATH),
        ("1 2 3\n2 1 3\n3 1 2\n", "--format", {"format": "adjlist"}, [(1, 2), (1, 3), (2, 3)]),
        (
            "1.1 1.10\n1.10 1.0\n",
            "edgelist",
            {"format": "edgelist"},
            [("1.1", "1.10"), ("1.10", "1.0")],
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, text, flag, options, pairs):
    with pytest.raises(qv.InputError, match=flag):
        read(text)
    assert read(text, **options).is_graph(pairs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n2 3\n3", "line 3"),
        ("1,2\n2,3\n,4\n4,5\n", "line 3"),
        ("1 2 1\n2 3 1\n3 4 1\n4 5", "line 4"),
        ("1,2\n2,3\n3,4\nTotal,3\n", "line 4.*Total"),
        ('a,b\nb,"c\nc,d\n', "line 2.*quotation"),
        ('a b\nb "c\n', "line 2.*quotation"),
        ("(1, 2)\n(2, 3)\n(1, 3)\n", "bracket"),
        ("source target\nRome Oslo\nNew York Rome\nOslo Bern\n", "line 3.*quotes"),
        ("Ann Lee Bob Ray\nBob Ray Cy Poe\nAnn Lee Cy Poe\n", "quote names"),
        ("1 2\n2 3\n3 4\nEnd of file\n", "line 4.*words"),
        (",2\n2,3\n3,4\n", "line 1"),
        ("1,2\n#N/A,3\n3,4\n4,5\n", "line 2.*spreadsheet"),
        ("".join(f"{i // 3 * 20} {i % 25} {i * 7 % 25}\n" for i in range(60)), "--columns"),
        ("x,#b\n#b,c\nc,x\n", "line 2.*comment or an edge"),
        ("1,1.23457E+15\n2,1\n", "rounded"),
        ("# Nodes: 4 Edges: 3\n1 2\n2 3\n", "declares 3 edges.*truncated"),
        ("# Nodes: 1000000000000000 Edges: 1\n1 2\n", "line 1.*limit"),
        ("source,target\n", "no edges"),
        ("# only a comment\n", "no edges"),
        ("digraph G {\na -> b\n}\n", "DOT"),
        ('{"nodes": [1, 2],\n"links": []}', "JSON"),
        ("c x\np edge 2 1\ne 1 2\n", "DIMACS"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(read, text, message):
    with pytest.raises(qv.InputError, match=f"^network.dat: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Quelle,Ziel\n1,2\n2,3\n", "line 1.*--no-header"),
        ("1,2\n2,3\n3,4\n4,NA\n", "line 4.*'NA'"),
        ("01 2\n1 2\n", "01 and 1"),
        ("source,target,weight\n1,2,0\n2,3,1\n4,5,1\n5,6,1\n", "1 edge of weight 0"),
        ("# Nodes: 4 Edges: 2\n10 20\n20 30\n", "declares 4 nodes"),
    ],
)
def test_what_was_assumed_is_said(read, text, message):
    assert re.search(message, read(text).warnings[0])


def test_the_reduction_is_counted_and_said_once(read):
    seen = read("# Directed graph\n1 2\n2 1\n1 2\n3 3\n")
    assert seen.is_graph([(1, 2)], isolated=[3])
    assert seen.warnings == [
        "network.dat: reduced to a simple undirected graph, dropping directions, 1 self-loop, "
        "2 repeated or reversed edges; "
        "--directed (directed=) keeps directions"
    ]
    assert (seen.graph.dropped.self_loops, seen.graph.dropped.repeated_edges) == (1, 2)


def test_declared_isolated_nodes_are_kept(read):
    assert read("% sym\n% 2 5 5\n2 3\n3 5\n").is_graph([(2, 3), (3, 5)], [1, 4])
    assert read("# Nodes: 4 Edges: 1\n0\t2\n").is_graph([(0, 2)], [1, 3])
    assert read("4\n1 2\n2 3\n", header=True).is_graph([(1, 2), (2, 3)], [4])
    assert read("a b c\nd\n", format="adjlist").is_graph(["ab", "ac"], "d")


def test_the_columns_of_a_bipartite_file_are_different_nodes(read):
    pairs = [("left:1", "right:1"), ("left:1", "right:2"), ("left:2", "right:1")]
    assert read("% bip unweighted\n% 3 2 3\n1 1\n1 2\n2 1\n").is_graph(pairs, ["right:3"])
    assert read("1 1\n1 2\n2 1\n", format="bipartite").is_graph(pairs)


def test_node_order_does_not_depend_on_line_order(read):
    assert read("10 9\n9 2\n").nodes == read("2 9\n9 10\n").nodes == [2, 9, 10]
    assert read("z y\ny x\n").nodes == ["x", "y", "z"]


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_late_faults_name_their_line(read, monkeypatch, separator):
    monkeypatch.setattr(table, "BLOCK", 50)
    lines = [f"{i}{separator}{i + 1}" for i in range(1500)]
    for fault in ("7", separator.join("7890"), f"{separator}7"):
        with pytest.raises(qv.InputError, match="line 1201"):
            read("\n".join([*lines[:1200], fault, *lines[1200:]]))


@pytest.mark.parametrize(
    "options",
    [
        {"format": "csv"},
        {"header": "yes"},
        {"columns": "1"},
        {"columns": (0, 1)},
        {"columns": (1, 1)},
        {"columns": (1, 10**12)},
        {"columns": ("p", "q")},
        {"separator": "ab"},
        {"encoding": "nonsense"},
        {"encoding": "zlib"},
    ],
)
def test_bad_options(read, options):
    with pytest.raises(qv.InputError):
        read("1 2\n2 3\n", **options)
