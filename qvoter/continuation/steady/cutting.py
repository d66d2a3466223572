"""Cutting a traced curve into arcs, at its folds, its crossings and its Hopf points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qvoter.checks import FloatArray
from qvoter.continuation.curves.problem import End, LostCurveError
from qvoter.continuation.curves.sign_changes import insert_zeros, split_at
from qvoter.continuation.curves.tracing import Curve, subdivide
from qvoter.continuation.steady.arcs import Arc, Findings, Kind, SpecialPoint
from qvoter.continuation.steady.family import SteadyStates, stretch
from qvoter.continuation.steady.stability import cut_at_hopf_points
from qvoter.theory.partition import Partition
from qvoter.theory.tolerances import (
    CONSENSUS_MINORITY,
    CROSSING_REACH,
    EIGENVALUE_NOISE,
    FULL_RESIDUAL,
    SAME_POINT,
    SAME_T,
    SINGULAR,
    SLOPE_NOISE,
    VERTICAL_SLOPE,
)

AT_CROSSING = (End.KNOWN_CROSSING, End.NEW_CROSSING)


def cut_into_arcs(family: SteadyStates, curve: Curve) -> Findings:
    points = subdivide(family, _away_from_new_crossings(curve))
    _require_steady(family, points)
    points, folds = insert_zeros(
        family, points, lambda z, heading: family.tangent(z, heading)[..., -1], SLOPE_NOISE
    )
    points, crossings = _insert_crossings(family, points)
    special = [_special(Kind.FOLD, family, z) for z in folds]
    special += [_special(Kind.CROSSING, family, z) for z in crossings]
    for end, place in zip(curve.ends, (0, -1), strict=True):
        if end in AT_CROSSING:
            joint = curve.points[place]
            if end is End.KNOWN_CROSSING:
                joint = family.crossings[np.linalg.norm(family.crossings - joint, axis=1).argmin()]
            else:
                special.append(_special(Kind.CROSSING, family, joint))
            points = np.vstack([points, joint] if place else [joint, points])

    found = Findings(special=special)
    for run in split_at(points, np.vstack([folds, crossings])):
        if _is_vertical(run):
            found.arcs.append(_arc(family, run, None))
            continue
        pieces, counts = cut_at_hopf_points(family, run)
        found.arcs += [_arc(family, *each) for each in zip(pieces, counts, strict=True)]
        found.special += [_special(Kind.HOPF, family, piece[0]) for piece in pieces[1:]]
    for end, place in zip(curve.ends, (0, -1), strict=True):
        if end not in (End.CLOSED, *AT_CROSSING):
            _finish(family, found, end, points[place], place)
    return found


def _away_from_new_crossings(curve: Curve) -> FloatArray:
    """Return the points without those beside a crossing, where tests have no digits."""
    points = curve.points
    for end, place in zip(curve.ends, (0, -1), strict=True):
        if end is End.NEW_CROSSING:
            points = points[np.linalg.norm(points - curve.points[place], axis=1) > CROSSING_REACH]
    if len(points) < 2:
        raise LostCurveError("it is too short")
    return points


def _require_steady(family: SteadyStates, points: FloatArray) -> None:
    whole = SteadyStates(family.equations, Partition.apart(family.equations.size), family.bounds)
    residual = np.abs(whole.residual(whole.pack(*family.unpack(points))))
    own = family.subspace.expand(family.subspace.reduce(residual))
    if (residual > own + FULL_RESIDUAL).any():
        raise LostCurveError("it has its symmetry in a part of the range only")


def _insert_crossings(family: SteadyStates, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the points with those added at which less symmetric curves branch off, and those."""
    crossings = [points[:0]]
    if family.size == family.equations.size:
        return points, crossings[0]
    by_rank = family.across_eigenvalues(points).real.T
    for rank, values in enumerate(by_rank):
        # With equivalent blocks or opinions, several eigenvalues are one and the same.
        is_repeated = rank > 0 and np.abs(values - by_rank[rank - 1]).max() < SINGULAR
        if is_repeated or values.min() > 0.5 or values.max() < -0.5:
            continue

        def test(z: FloatArray, _: FloatArray, rank: int = rank) -> FloatArray:
            return family.across_eigenvalues(z)[..., rank].real

        points, zeros = insert_zeros(family, points, test, EIGENVALUE_NOISE)
        for z in zeros:
            is_new = np.linalg.norm(np.vstack(crossings) - z, axis=1).min(initial=1) > SAME_POINT
            if is_new and abs(family.across_eigenvalues(z)[rank].imag) < SINGULAR:
                crossings.append(z[None])
    return points, np.vstack(crossings)


def _finish(family: SteadyStates, found: Findings, end: End, tip: FloatArray, place: int) -> None:
    """Decide whether an outer arc stops at its tip, or runs on to an end of the range."""
    equations, arc = family.equations, found.arcs[place]
    y, t = family.unpack(tip)
    if end is End.JUMP:
        return
    if end is not End.EDGE and equations.absorbing:
        minority = 1 - equations.observe_steady(y, t).heard[equations.absorbing].max()
        is_consensus = minority < CONSENSUS_MINORITY
        stops = abs(family.tangent(tip, np.ones(tip.size))[-1]) < VERTICAL_SLOPE
        if stops and is_consensus:
            found.special.append(_special(Kind.TRANSCRITICAL, family, tip))
        if stops and (is_consensus or end is End.ABSORBED):
            return
    if arc.unstable is None:
        return
    low, high = arc.t_range
    falls = arc.t[place] < arc.t[-1 - place]
    found.arcs[place] = replace(arc, t_range=(-np.inf, high) if falls else (low, np.inf))
    if end is End.OUT_OF_DIGITS:
        found.notes.append(
            "the equations of a branch run out of digits at "
            f"{equations.ranged.axes[0].text(t[0])}; it is counted as if it went on unchanged"
        )


def _special(kind: Kind, family: SteadyStates, z: FloatArray) -> SpecialPoint:
    y, t = family.unpack(z)
    return SpecialPoint(kind, y, t.item())


def _arc(family: SteadyStates, points: FloatArray, unstable: int | None) -> Arc:
    y, t = family.unpack(points)
    low, high = sorted(t[[0, -1], 0].tolist())
    return Arc(y, t[:, 0], unstable, (low, high))


def _is_vertical(points: FloatArray) -> bool:
    """Return whether the points are a line of fixed points at a single t."""
    return bool(
        np.ptp(stretch(points[:, -1])) < SAME_T and np.ptp(points[:, :-1], axis=0).max() > 1
    )
