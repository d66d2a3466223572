"""The command line's contract."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from qvoter.cli import main
from qvoter.cli.app import app

AVERAGES = {"x", "abs_m", "m2", "m4", "rho"}
SMALL = "--q 3 --network regular:n=100,k=4"


@pytest.fixture
def qvoter(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return json.loads(printed.out) if "--json" in line and not status else printed

    return run


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


def test_the_main_job(qvoter, tmp_path):
    out = qvoter("compare --q 12 --q0 9 --network regular:n=2000,k=12 --seed 1 --out fig.png").out
    assert all(number in out for number in ("0.313179", "0.308361", "0.318405", "lanes"))
    assert re.search(r"0.308361 +0.313179 +7 +4", out)
    assert is_png(tmp_path / "fig.png")


@pytest.mark.long
def test_compare_overlays_theories_on_a_file_and_stores_its_runs(qvoter, tmp_path):
    edges = np.random.default_rng(0).integers(200, size=(700, 2))
    np.savetxt(
        tmp_path / "edges.csv", edges, fmt="%d", delimiter=",", header="source,target", comments=""
    )
    line = "compare --q 3 --repetition --network edges.csv --theory mf,pa --data runs.nc --json"
    report = qvoter(line)
    assert [diagram["theory"] for diagram in report["diagrams"]] == ["mf", "pa"]
    assert max(state["p"] for state in report["states"]) > report["pitchforks"][0]["p"]
    assert qvoter("plot runs.nc --json")["seed"] == report["seed"]
    assert is_png(tmp_path / "runs.png")


def test_diagram(qvoter, tmp_path):
    report = qvoter("diagram --q 6 --theory mf --out branches.csv --json")
    assert report["maxwell"] == pytest.approx(0.14639626, abs=1e-6)
    assert report["folds"][0].keys() >= {"p", "x", "rho"} <= report["pitchforks"][0].keys()
    assert [(r["fixed_points"], r["stable"]) for r in report["regions"]] == [(3, 2), (5, 3), (1, 1)]
    assert {"p", "x", "stable"} <= set(pd.read_csv(tmp_path / "branches.csv"))


def test_fixed_points(qvoter):
    points = qvoter("fixed-points --q 12 --q0 9 --network regular:k=12 --p 0.31 --json")
    assert [point["stable"] for point in points["fixed_points"]] == [True, False] * 3 + [True]
    assert points["fixed_points"][-1]["rho"] == pytest.approx(0.30291107, abs=1e-6)


def test_simulate_reports_a_seed_that_repeats_it(qvoter):
    first = qvoter(f"simulate {SMALL} --p 0.3 --json")
    assert first.keys() >= AVERAGES | {"seed", "engine"}
    assert qvoter(f"simulate {SMALL} --p 0.3 --seed {first['seed']} --json") == first


def test_simulate_carries_on_from_its_own_final_state(qvoter, tmp_path):
    (tmp_path / "net.csv").write_text("source,target\n=a,Zoë\nZoë,c\nc,=a\nc,d\n", encoding="utf-8")
    line = "simulate --q 1 --network net.csv --p 0.9 --time 9 --seed 3"
    qvoter(f"{line} --final-state end.csv --trajectory path.csv")
    last = pd.read_csv(tmp_path / "path.csv").iloc[-1]
    assert (last["time"], last["x"]) == (9, qvoter(f"{line} --state end.csv --json")["x0"])


def test_sweep_nests_by_p_then_x0_then_replica(qvoter):
    report = qvoter(f"sweep {SMALL} --p 0:0.4:5 --x0 0,1 --replicas 3 --time 20 --json")
    assert (report["p"], report["x0"]) == ([0, 0.1, 0.2, 0.3, 0.4], [0, 1])
    assert {np.shape(report[name]) for name in AVERAGES} == {(5, 2, 3)}
    assert report["x"][0] == [[0] * 3, [1] * 3]


@pytest.mark.long
def test_fss_stores_and_draws(qvoter, tmp_path):
    flags = "--q 2 --network complete --sizes 100,200,400 --p 0.2:0.45:11 --replicas 6 --seed 1"
    report = qvoter(f"fss {flags} --out fss.nc --figure a.png --json")
    assert abs(report["p_c"] - 1 / 3) < 4 * report["p_c_error"]
    assert report["nu_error"] > 0
    qvoter("plot fss.nc")
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "fss.png").read_bytes()


@pytest.mark.long
def test_phases(qvoter, tmp_path):
    report = qvoter(f"phases {SMALL} --simulate --p 0.05:0.6:12 --time 100 --out a.png --json")
    assert len(report["columns"]) == len(report["simulation"]["columns"]) == 3
    (cusp,) = qvoter("phases --q 7 --q0 6 --mu 7:9 --out b.png --json")["cusps"]
    assert (cusp["mu"], cusp["p"]) == pytest.approx((7.713542, 0.169303), abs=1e-5)
    assert is_png(tmp_path / "a.png") and is_png(tmp_path / "b.png")


def test_consensus(qvoter, tmp_path):
    flags = "--q 1 --network complete --sizes 10,20 --x0 0,0.5 --replicas 40"
    report = qvoter(f"consensus {flags} --out exit.png --json")
    assert report["all_down"][1][0] == 40
    assert is_png(tmp_path / "exit.png")
    assert qvoter("consensus --q 3 --network ring:n=9,k=2 --json")["consensus_time"] == [[None]]


def test_network(qvoter, tmp_path):
    (tmp_path / "net.txt").write_text("1 2\n2 1\n2 3\n4 4\n")
    assert "warning:" in qvoter("network net.txt").err
    report = qvoter("network net.txt --largest-component --json")
    assert (report["nodes"], report["edges"]) == (3, 2)


def test_a_warning_is_one_line_given_once(qvoter):
    errors = qvoter("compare --q 3 --network ring:n=60,k=6 --time 50").err.splitlines()
    assert sum("clustering" in line for line in errors) == 1
    assert all(line.startswith(("warning: ", "solving", "simulating")) for line in errors)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("diagram --q 4 --q0 5 --theory mf", "exceeds"),
        ("diagram --q 0 --theory mf", "q must"),
        ("diagram --q 4", "needs a network"),
        ("diagram --q 4 --theory mf --out figure.docx", "must end in"),
        ("diagram --q 4 --network powerlaw:k=6,kmax=3000 --theory ame", "pa-degree"),
        ("diagram --q four", "--q"),
        ("simulate --q 4 --p 0.1", "--network"),
        ("simulate --q 4 --p 0.1 --network regualr:n=10,k=4", "regular"),
        ("simulate --q 4 --p 0.1 --network regular:n=11,k=5", "even"),
        ("simulate --q 4 --p 0.1 --network regular:n=1e12,k=4", "1,000,000,000"),
        ("simulate --q 4 --p 0.1 --network missing.txt", "missing.txt"),
        (f"simulate {SMALL} --p nan", "nan"),
        (f"simulate {SMALL} --p 0.1 --time 10 --burn-in 20", "shorter"),
        (f"sweep {SMALL} --p 0:1:0.1", "not a step"),
        (f"sweep {SMALL} --p 0.1;0.2", "comma list"),
        (f"sweep {SMALL} --p 0:2:3", "between 0 and 1"),
        (f"compare {SMALL} --out nowhere/fig.png", "no folder"),
        (f"compare {SMALL} --weight edge --out fig.png", "link"),
        (f"fss {SMALL} --sizes 100,200 --p 0:1:9", "3 sizes"),
        ("plot missing.nc", "no file"),
    ],
)
def test_bad_input_exits_2_with_its_cause(qvoter, line, cause):
    printed = qvoter(line + " --json", status=2)
    assert (printed.out, "Traceback" in printed.err) == ("", False)
    assert cause in printed.err


@pytest.mark.parametrize("command", app.registered_commands, ids=lambda c: c.callback.__name__)
def test_each_help_has_an_example_with_real_flags(qvoter, command):
    name = command.callback.__name__.replace("_", "-")
    example, flags = qvoter(f"{name} --help").out.split("Example")[1].split("\n\n", 1)
    assert f"qvoter {name}" in example
    assert set(re.findall(r"--[\w-]+", example)) <= set(re.findall(r"--[\w-]+", flags))


def test_seed_nodes_hubs_and_a_constant_noise(qvoter, tmp_path):
    (tmp_path / "star.txt").write_text("".join(f"7 {leaf}\n" for leaf in range(4)))
    line = "simulate --q 5 --noise 0 --network star.txt --p 1 --time 2 --json"
    assert (
        qvoter(f"{line} --up 7")["rho"] == qvoter(f"{line} --x0 0.2 --placement hubs")["rho"] == 1
    )
    assert qvoter(f"{line} --up 0,1 --ask-all --snapshots 0:2:3 --out nodes.png")["rho"] == 0.5
    assert is_png(tmp_path / "nodes.png")


@pytest.mark.parametrize(
    "line",
    [
        f"simulate {SMALL} --p 0.2 --time 20",
        f"sweep {SMALL} --p 0.2 --time 20 --record-every 1 --replicas 3",
        f"consensus {SMALL} --replicas 9 --time 9",
        f"phases {SMALL} --simulate --p 0.05:0.6:6 --time 50",
    ],
    ids=lambda line: line.split()[0],
)
@pytest.mark.long("simulate")
def test_every_long_command_stores_and_is_drawn_in_one_way(qvoter, tmp_path, line):
    assert qvoter(f"{line} --data runs.nc --json") == qvoter(f"{line} --out runs.nc --json")
    qvoter("plot runs.nc")
    assert is_png(tmp_path / "runs.png")


@pytest.mark.long
def test_every_command_takes_a_rule_from_a_file(qvoter, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from math import exp\n"
        "def glauber(own, up, k, T, h=0):\n"
        "    return 1 / (1 + exp(2 * (2 * own - 1) * (2 * up - k + h) / T))\n"
    )
    rule = "--rule mine.py:glauber --network regular:n=200,k=4"
    diagram = qvoter(f"diagram {rule} --vary h=-1:1 --at T=2 --json")
    assert [fold["value"] for fold in diagram["folds"]] == pytest.approx(
        [-0.323582, 0.323582], abs=1e-6
    )
    points = qvoter(f"fixed-points {rule} --at T=2.5 --x0 0.4 --out flow.png --json")[
        "fixed_points"
    ]
    assert 2 * points[-1]["x"] - 1 == pytest.approx(0.735735, abs=1e-6)
    assert qvoter(f"simulate {rule} --at T=1,h=1 --time 50 --json")["x"] > 0.99
    assert qvoter(f"consensus {rule} --at T=1 --at h=1 --replicas 5 --json")["all_up"] == [[5]]
    grid = qvoter(f"sweep {rule} --vary T=1:4:3 --vary h=-1,1 --time 50 --data map.nc --json")
    assert (grid["T"], np.shape(grid["x"])) == ([1, 2.5, 4], (3, 2, 1, 1))
    assert "x_error" in qvoter(f"sweep {rule} --vary T=1:4:3 --vary h=-1,1 --time 50").out
    qvoter("plot map.nc")
    assert "2.88539" in qvoter(f"compare {rule} --vary T=1:4 --time 100 --out fig.png").out
    assert all(is_png(tmp_path / f"{name}.png") for name in ("flow", "map", "fig"))
    assert "needs a value for T" in qvoter(f"simulate {rule}", 2).err


@pytest.mark.long
def test_a_plane_of_two_parameters(qvoter):
    plane = qvoter("phases --rule threshold --q 2 --theory mf --vary p=0:0.5 --vary h=-1:1 --json")
    assert plane["cusps"][0]["values"] == pytest.approx({"p": 1 / 3, "h": 0}, abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--q"),
        ("--rule ising --vary T", "an ="),
        ("--rule ising --vary T=1:4 --at h=big", "one number"),
        ("--rule ising --vary T=1:4 --noise epsilon", "--at"),
        ("--rule none.py:f", "no file"),
        ("--rule none.py", "which function"),
    ],
)
def test_bad_rules_are_named(qvoter, flags, message):
    assert message in qvoter(f"diagram --network regular:k=4 {flags}", 2).err


@pytest.mark.long
def test_zealots_blocks_layers_and_directions(qvoter, tmp_path):
    diagram = qvoter("diagram --q 2 --zealots z,z --vary z=0:0.5 --at p=0 --theory mf --json")
    assert diagram["pitchforks"][0]["value"] == pytest.approx(0.25)
    (tmp_path / "arcs.txt").write_text("a b\nb c\nc a\nd a\n")
    (tmp_path / "blocks.csv").write_text("node,block\na,old\nb,old\nc,old\nd,new\n")
    line = "simulate --q 1 --p 0 --network arcs.txt --blocks blocks.csv --up d --time 99 --json"
    assert qvoter(f"{line} --directed listens")["x_by_block"] == {"new": 0, "old": 0}
    assert qvoter(f"{line} --directed influences")["x_by_block"] == {"new": 1, "old": 1}
    layers = "--rule local-and --q 2 --network regular:n=100,k=10 --layer regular:k=10"
    assert "0.57379" in qvoter(f"diagram {layers}").out
    assert "By type" in qvoter(f"sweep {layers} --zealots 0.1,0 --p 0.1,0.9 --time 50").out
    assert "shares add up" in qvoter(f"simulate {layers} --zealots 0.6,0.6", 2).err


@pytest.mark.long
def test_branches_laws_and_times(qvoter, tmp_path):
    found = qvoter(
        "branches --q 7 --network complete:n=3000 --time 300 --seed 1 --data b.nc --json"
    )
    assert found["points"][0].keys() >= {"p", "p_error", "x", "stable"}
    assert found["folds"][0].keys() >= {"p", "p_error", "x"}
    rare = "--q 7 --network complete:n=200 --particles 40 --replicas 4 --time 200 --seed 1 --json"
    law = qvoter(f"distribution {rare} --p 0.1 --decades 2 --data d.nc")
    assert np.exp(law["log_density"]).sum() / 200 == pytest.approx(1, abs=1e-2)
    assert len(law["x"]) == len(law["log_density_error"])
    assert qvoter(f"switching {rare} --p 0.08 --x0 1 --to 0.5")["log_time_error"] > 0
    times = qvoter(f"switching {rare.replace('200 --p', '600 --p')} --p 0.106:0.114:2 --data s.nc")
    assert times.keys() >= {"maxwell", "maxwell_error"} and len(times["log_time"]["down"]) == 2
    for name in "bds":
        qvoter(f"plot {name}.nc")
        assert is_png(tmp_path / f"{name}.png")
    line = f"compare {SMALL} --branches --time 100 --data c.nc --out c.png --seed 1 --json"
    assert qvoter(line) == qvoter(line) and (tmp_path / "c.branches.nc").exists()
    assert "independent ones" in qvoter(f"sweep {SMALL} --p 0.5 --copies 20 --out copies.csv").out


def test_help_puts_the_rule_first_and_the_file_options_last(qvoter):
    text = qvoter("compare --help").out
    places = [
        text.index(f"  {flag} ") for flag in ("--q0", "--network", "--seed", "--out", "--encoding")
    ]
    assert places == sorted(places) and "The rule:" in text


@pytest.mark.long
def test_compare_takes_a_range_of_the_noise(qvoter, tmp_path):
    qvoter(f"compare {SMALL} --p 0.2:0.4 --time 50 --seed 1 --data runs.csv")
    p = pd.read_csv(tmp_path / "runs.csv", comment="#")["p"]
    assert p.nunique() > 10 and 0.2 <= p.min() < 0.21 and p.max() == pytest.approx(0.4)


@pytest.mark.long
def test_a_network_parameter_varies_under_a_rule_from_a_file(qvoter, tmp_path):
    (tmp_path / "r.py").write_text(
        "def f(own, up, k, p=0.2):\n    return (1 - p) * (up == k * (1 - own)) + p / 2\n"
    )
    rule = "--rule r.py:f --q 2"
    found = qvoter(f"diagram {rule} --network regular:k=6 --vary k=3:20 --at p=0.25 --json")
    # Order sets in where 1 / p = 1 + 2 ((k - 1) / (k - 2))^2.
    critical = 2 + 1 / (1.5**0.5 - 1)
    assert [point["value"] for point in found["pitchforks"]] == pytest.approx([critical])
    blocks = "--network sbm:k=20,mixing=0.1 --theory mf"
    found = qvoter(f"diagram {rule} {blocks} --vary mixing=0:0.5 --json")
    # Opposite blocks grow out of disorder where 1 - 2 mixing = (1 + p) / (2 - 2 p).
    assert found["pitchforks"][-1]["value"] == pytest.approx(0.125, abs=1e-6)


def test_the_budget_stops_the_theory(qvoter):
    found = qvoter("diagram --q 3 --network regular:k=6 --budget 0 --json")
    assert "budget of 0 s" in found["problems"][0]


@pytest.mark.long
def test_the_portrait_of_two_blocks_is_drawn(qvoter, tmp_path):
    line = "fixed-points --q 3 --p 0.1 --network sbm:k=20,mixing=0.05 --out flow.png"
    assert len(qvoter(f"{line} --theory mf --x0 0.4,0.6 --json")["fixed_points"]) == 9
    assert is_png(tmp_path / "flow.png")
    assert "pair approximation has 7" in qvoter(line, status=2).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rule threshold --q 2 --network regular:n=100,k=6 --simulate", "for the paper's rule"),
        ("--rule threshold --q 2 --plane mu --at h=0.1", "at their defaults"),
        ("--rule ising --plane mu", "needs a rule with a panel"),
    ],
)
def test_phases_says_which_rules_a_plane_takes(qvoter, flags, cause):
    assert cause in qvoter(f"phases {flags}", status=2).err
