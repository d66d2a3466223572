"""Special points against a table that was computed without this package."""

import json
from pathlib import Path

import pytest

import qvoter as qv

ROWS = json.loads(Path(__file__).with_name("reference.json").read_text())
# Any warning but the one about the network's small degrees means a faulty diagram.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* so they (only follow noise|never flip)")


def name(row):
    return "-".join(
        str(row[key]) for key in ("theory", "q", "q0", "repetition", "network") if key in row
    )


def arguments(row):
    return qv.Model(row["q"], row["q0"], repetition=row.get("repetition", False)), row.get(
        "network"
    )


@pytest.mark.parametrize("row", [row for row in ROWS if "p" not in row], ids=name)
@pytest.mark.long("pa-12-9-False-regular:k=12")
def test_special_points(row):
    diagram = qv.bifurcation(*arguments(row), theory=row["theory"])
    tolerance = 1e-4 if row["theory"] == "ame" else 1e-6
    for kind in {"pitchforks", "folds"} & row.keys():
        assert [point.p for point in getattr(diagram, kind)] == pytest.approx(
            row[kind], abs=tolerance
        )
    assert diagram.maxwell == pytest.approx(row.get("maxwell"), abs=1e-8)
    edges = [0, *sorted(point.p for point in diagram.pitchforks + diagram.folds), 1]
    assert [region.p_min for region in diagram.regions] == pytest.approx(edges[:-1])
    assert [region.p_max for region in diagram.regions] == pytest.approx(edges[1:])
    assert all(region.fixed_points == 2 * region.stable - 1 for region in diagram.regions)


@pytest.mark.parametrize("row", [row for row in ROWS if "p" in row], ids=name)
def test_fixed_points(row):
    found = qv.fixed_points(*arguments(row), p=row["p"])
    upper = row["fixed_points"]
    expected = [point | {"x": 1 - point["x"]} for point in upper[:0:-1]] + upper
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours.x, ours.rho) == pytest.approx((theirs["x"], theirs["rho"]), abs=1e-6)
        assert ours.stable == theirs["stable"] == (ours.eigenvalues[0].real < 0)
