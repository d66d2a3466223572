"""Diagrams and fixed points for types, blocks, layers and directions."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from scipy.special import logit

from qvoter.checks import FloatArray
from qvoter.continuation.classes.arcs import Arc, Arcs
from qvoter.continuation.classes.states import ClassStates
from qvoter.continuation.diagram import Branch, FixedPoint, Point, Region
from qvoter.continuation.steady.coordinates import stretch
from qvoter.errors import AnalysisError
from qvoter.theory.classes.setting import ClassSetting
from qvoter.theory.polynomials import logistic
from qvoter.theory.rates import UP

# An x this close to 1/2 is 1/2, two t this close are one, and so are two fixed points.
CENTRED, SAME_T, SAME_STATE = 1e-5, 1e-5, 1e-4
EXACTLY_HALF = 2e-6
SCATTERED_STARTS = 150
KINDS = {"fold": "folds", "crossing": "pitchforks", "hopf": "hopf"}


def _fields(family: ClassStates, z: FloatArray) -> dict[str, Any]:
    """Of a Branch, or for one z of a Point."""
    seen, layout, t = family.observe(z), family.equations.layout, stretch(z[..., -1])
    shares = layout.mixture(t).shares
    found = {"x": (seen.x * shares).sum(axis=-1), "rho": seen.rho, "x_link": seen.heard[..., UP]}
    value = family.axis(t) if z.ndim > 1 else float(family.axis(t))
    return {"p": value, **_tidy(found | layout.by_group(seen.x, shares))}


def _tidy(value: Any) -> Any:
    """Without the rounding errors in what symmetry or a zealot makes exact."""
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    is_half = np.abs(value - 0.5).max() < EXACTLY_HALF
    rounded = np.where(is_half, 0.5, np.where(value < 1e-40, 0, value))
    return rounded if rounded.ndim else float(rounded)


def _consensus(family: ClassStates, side: int, ones: Any) -> dict[str, Any]:
    x, names = (1.0 - side) * ones, family.equations.layout.names
    groups = {f"x_by_{kind}": dict.fromkeys(names[kind], x) for kind in names}
    return {"x": x, "rho": 0 * ones, "x_link": x} | groups


def _offsets(fields: dict[str, Any]) -> FloatArray:
    """How far a state is from being its own mirror image: by x, x_link and each block."""
    offsets = np.array([fields["x"], fields["x_link"], *fields["x_by_block"].values()]) - 0.5
    offsets = offsets[:, offsets.shape[1] // 2] if offsets.ndim > 1 else offsets
    return np.where(np.abs(offsets) > CENTRED, offsets, 0)


def _is_mirror_image(fields: dict[str, Any]) -> bool:
    """Of each mirror pair, the one whose first offset is negative is left out."""
    return bool(next((offset for offset in _offsets(fields) if offset), 0) < 0)


def _kind(fields: dict[str, Any], is_symmetric: bool) -> Any:
    offsets = _offsets(fields)
    if offsets[2:].min(initial=0) < 0 < offsets[2:].max(initial=0):
        return "polarised"
    return "steady" if not is_symmetric else "ordered" if offsets.any() else "disordered"


def class_diagram(setting: ClassSetting) -> dict[str, Any]:
    """The fields of a Diagram."""
    family, is_symmetric = ClassStates(setting), setting.survey.is_symmetric
    found, problems = Arcs(family), []
    spans = list(_spans(family, found.arcs))
    regions = []
    for low, high, arcs, attracts in spans:
        stable = sum(arc.unstable == 0 for arc in arcs) + sum(attracts.values())
        ends = (float(family.axis(end)) for end in (low, high))
        regions.append(Region(next(ends), next(ends), len(arcs) + len(attracts), stable))
        if (index := sum((-1) ** arc.unstable for arc in arcs) + sum(attracts.values())) != 1:
            problems.append(
                f"the states between {family.axis.text(low, high)} cannot be all there are: "
                f"their indices add up to {index}"
            )
    branches = [
        Branch(_kind(fields, is_symmetric), arc.unstable == 0, **fields)
        for arc, fields in ((arc, _fields(family, arc.points)) for arc in found.arcs)
        if not (is_symmetric and _is_mirror_image(fields))
    ]
    for side in [UP] if is_symmetric and family.absorbing else family.absorbing:
        for stable, group in groupby(spans, lambda span: span[3][side]):  # noqa: B023
            run = list(group)
            p = family.axis(np.array([run[0][0], run[-1][1]]))
            branches.append(Branch("consensus", stable, p, **_consensus(family, side, np.ones(2))))
    special: dict[str, list[Point]] = {name: [] for name in (*KINDS.values(), "transcritical")}
    for kind, z in sorted(found.special, key=lambda entry: entry[1][-1]):
        fields = _fields(family, z)
        fields |= {} if kind in KINDS else _consensus(family, int(kind == "all down"), 1.0)
        if not (is_symmetric and _is_mirror_image(fields)):
            special[KINDS.get(kind, "transcritical")].append(Point(**fields))
    notes = ["past a Hopf point x may oscillate; cycles are not followed"] * bool(special["hopf"])
    return {
        "branches": tuple(branches),
        "regions": tuple(regions),
        "problems": (*found.problems, *problems),
        "notes": (*setting.notes, *notes),
        "checks": ("roots from many starts", "index sum"),
        **{name: tuple(points) for name, points in special.items()},
    }


def _spans(
    family: ClassStates, arcs: list[Arc]
) -> Iterator[tuple[float, float, list[Arc], dict[int, bool]]]:
    """Each range of t with no special point, its arcs, and whether each consensus attracts."""
    breaks = np.unique([end for arc in arcs for end in arc.t_range if np.isfinite(end)])
    for low, high in pairwise(
        [-np.inf, *breaks[np.diff(breaks, prepend=-np.inf) > SAME_T], np.inf]
    ):
        t = float(logit(logistic(np.array([low, high])).mean()))
        inside = [arc for arc in arcs if arc.t_range[0] < t < arc.t_range[1]]
        yield low, high, inside, {side: family.attracts(side, t) for side in family.absorbing}


def class_fixed_points(setting: ClassSetting) -> tuple[list[FixedPoint], list[str]]:
    """With the reasons why some may be missing."""
    family = ClassStates(setting)
    states: list[FloatArray] = []
    seeds = family.seeds(np.zeros(1), SCATTERED_STARTS)
    family.require_isolated(seeds)
    for z in seeds:
        states += [z] if all(np.linalg.norm(z - known) > SAME_STATE for known in states) else []
    found, index = [], 0
    for z in states:
        spectrum, fields = family.spectrum(z), _fields(family, z)
        del fields["p"]
        values = tuple(complex(value) if value.imag else float(value.real) for value in spectrum)
        found.append(FixedPoint(stable=bool(spectrum[0].real <= 0), eigenvalues=values, **fields))
        index += (-1) ** int((spectrum.real > 0).sum())
    for side in family.absorbing:
        found.append(
            FixedPoint(
                stable=family.attracts(side, 0.0), eigenvalues=(), **_consensus(family, side, 1.0)
            )
        )
        index += found[-1].stable
    if not found:
        raise AnalysisError("no isolated fixed point was found")
    found.sort(key=lambda point: (round(point.x, 9), *point.x_by_block.values(), point.rho))
    return found, [f"their indices add up to {index}"] * (index != 1)
