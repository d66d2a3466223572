"""The theory gives what a release gave, but where that is shown to be wrong."""

import json
from pathlib import Path

import numpy as np
import pytest
import recorded_theory

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning", "error::RuntimeWarning")
RECORDED = json.loads((Path(__file__).parents[1] / "data" / "theory-0.3.0.json").read_text())
# The release had these to 1e-5 only: it found them by differences, or where curves are cut off.
LESS_EXACT = ("diagram-blocks-three-mf",)


def corrected(name, recorded):
    """Return what was recorded, without the faults that other tests show."""
    if name.startswith("fixed_points-media") and not name.endswith("mf"):
        recorded[0]["stable"] = True  # The release's own diagram agrees, and so does `integrate`.
    if name.startswith("fixed_points-zealots-up"):
        recorded[-1]["state"][4] = 0  # Down zealots are down, even if there are none.
    if name == "fixed_points-language-mf":
        recorded[0]["growth"], recorded[-1]["growth"] = [], []  # They are -0.7 and -0.3.
    return recorded


def assert_agree(recorded, found, tolerance):
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            # The release gave no Maxwell point for most rules, nor eigenvalues at every consensus.
            if key != "branches" and (key, value) not in [("maxwell", None), ("growth", [])]:
                assert_agree(value, found[key], tolerance)
    elif isinstance(recorded, list):
        assert len(found) == len(recorded)
        for ours, theirs in zip(in_order(found), in_order(recorded), strict=True):
            assert_agree(theirs, ours, tolerance)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=tolerance, abs=tolerance)
    else:
        assert found == recorded


def in_order(items):
    """Points at one value, such as the images of a fold, come in no particular order."""
    if items and isinstance(items[0], dict):
        return sorted(items, key=lambda item: np.round(item["state"], 5).tolist())
    if items and isinstance(items[0], list) and isinstance(items[0][0], float):
        return sorted(items, key=lambda item: np.round(item, 5).tolist())
    return items


def distance_from(branch, point):
    """Return how far a point (p, x, rho) lies from the chords of a branch."""
    nodes = np.column_stack([branch.p, branch.x, branch.rho])
    chords, offsets = np.diff(nodes, axis=0), point - nodes[:-1]
    along = ((offsets * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - along[:, None] * chords, axis=1).min()


@pytest.mark.parametrize("name", RECORDED)
@pytest.mark.long(
    "fixed_points-q2", "fixed_points-zealots-", "fixed_points-blocks-m", "trajectory-q2"
)
def test_the_recorded_results_hold(name, monkeypatch):
    diagrams, bifurcation = [], qv.bifurcation

    def keeping(*arguments, **options):
        diagrams.append(bifurcation(*arguments, **options))
        return diagrams[-1]

    monkeypatch.setattr(qv, "bifurcation", keeping)
    recorded, found = corrected(name, RECORDED[name]), recorded_theory.CASES[name]()
    assert_agree(recorded, found, 1e-5 if name in LESS_EXACT else 1e-7)
    for diagram in diagrams:
        assert sorted(b[:2] for b in found["branches"]) == sorted(
            b[:2] for b in recorded["branches"]
        )
        for kind, stable, _, _, *middle in recorded["branches"]:
            alike = [b for b in diagram.branches if (b.kind, b.stable) == (kind, stable)]
            assert min(distance_from(branch, middle) for branch in alike) < 5e-4
