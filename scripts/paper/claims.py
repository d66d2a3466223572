"""The paper's numbers and claims, each beside what qvoter finds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import fig11_scaling_continuous
import fig12_scaling_discontinuous
import numpy as np
from protocol import Protocol, from_command_line

import qvoter as qv

Claim = tuple[str, str, bool]


def number(claim: str, theirs: float, precision: float, ours: Any, error: Any = 0) -> Claim:
    """Agreement is within the paper's own precision plus two of our standard errors."""
    value = f"{ours:.5g}" + (f" ± {error:.2g}" if error else "")
    return f"{claim} = {theirs:g}", value, abs(ours - theirs) <= precision + 2 * error


def last_pitchfork(q0: int, network: Any, theory: str = "pa") -> float:
    diagram = qv.bifurcation(qv.Model(6, q0, repetition=True), network, theory=theory)
    return max((point.p for point in diagram.pitchforks), default=0)


def mean_field() -> Iterator[Claim]:
    yield number("Mean field, q = 12: q0*", 4.75, 0.005, qv.ClosedForms(qv.Model(12)).q0_star)
    for name, mu, values in [("Mean field, q", None, (5.43, 9.07)), ("μ = q", 12, (5.00, 8.73))]:
        ours = qv.ClosedForms(qv.Model(12), mu).q0_tricritical or ()
        for sign, theirs, value in zip("⁻⁺", values, ours, strict=True):
            yield number(f"{name} = 12: q0{sign}", theirs, 0.005, value)
    for q, listed in {6: [2, 6], 12: [2, 3, 4, 5, 10, 11, 12]}.items():
        columns = qv.phase_diagram(qv.Model(q), theory="mf").columns
        found = [column.q0 for column in columns if column.continuous is False]
        yield f"Mean field, q = {q}: discontinuous for q0 in {listed}", f"{found}", found == listed


def regular_graphs(protocol: Protocol) -> Iterator[Claim]:
    family = "regular:k=12"
    counts = [
        max(
            r.fixed_points for r in qv.bifurcation(qv.Model(12, 9, repetition=rule), family).regions
        )
        for rule in (True, False)
    ]
    ours = f"at most {counts[0]} with repetition, {counts[1]} without"
    yield "μ = q = 12, q0 = 9: seven fixed points *with* repetition", ours, counts[0] == 7
    runs = protocol.sweep(qv.Model(12, 10), family).sel(p=0.11, method="nearest")
    m = runs["abs_m"].where(runs["drifting"] == 0)
    between = int(((m > 0.1) & (m < 0.8)).sum())
    ours = f"{between} of {int(m.count())} settled runs have 0.1 < abs(m) < 0.8"
    yield "q0 = 10, p = 0.11: simulation finds three states, not four", ours, between == 0
    loop = qv.hysteresis(protocol.sweep(qv.Model(12, 9), family).sel(p=slice(0.005, 1)))
    ours = "no loop" if loop.p_min is None else f"a loop from {loop.p_min:.3g} to {loop.p_max:.3g}"
    yield "q0 = 9: the simulated transition is discontinuous", ours, loop.p_min is not None
    pitchforks = [point.p for point in qv.bifurcation(qv.Model(12), family).pitchforks]
    ours = f"the pair approximation orders below p = {max(pitchforks, default=0):.5f}"
    yield "q0 = 12: disordered for any p, in theory too", ours, not pitchforks


def other_networks(protocol: Protocol) -> Iterator[Claim]:
    model, families = qv.Model(6, repetition=True), ("regular:k=6", "er:k=6")
    tops = [qv.bifurcation(model, family) for family in families]
    jumps = [any(fold.p > d.pitchforks[-1].p for fold in d.folds) for d in tops]
    claim = "q = q0 = 6 with repetition: continuous on regular and Erdős-Rényi graphs"
    yield claim, f"{sum(jumps)} of the two have a fold past p_c", not any(jumps)
    gaps = [last_pitchfork(q0, families[1]) - last_pitchfork(q0, families[0]) for q0 in (3, 6)]
    claim = "p_c(Erdős-Rényi) - p_c(regular) changes sign between q0 = 3 and 6"
    yield claim, f"{gaps[0]:+.4f}, then {gaps[1]:+.4f}", gaps[0] * gaps[1] < 0
    laws = [protocol.network(f"powerlaw:k=6,kmin={kmin}") for kmin in (5, 4, 3, 2)]
    for q0, trend in {3: "rises", 4: "rises", 5: "falls", 6: "falls"}.items():
        p_c = [last_pitchfork(q0, law) for law in laws]
        claim = f"Power laws, q0 = {q0}: p_c {trend} as k_min goes from 5 to 2"
        ours = ", ".join(f"{value:.4f}" for value in p_c)
        yield claim, ours, p_c == sorted(p_c, reverse=trend == "falls")
    yield number("Power law, k_min = 2, q0 = 6: p_c", 0, 0.005, last_pitchfork(6, laws[-1]))


def scaling(protocol: Protocol) -> Iterator[Claim]:
    found = fig11_scaling_continuous.study(protocol)
    yield number("k = q = 12, q0 = 7: p_c", 0.616, 0.001, found.p_c, found.p_c_error)
    yield number("The same: β", 0.5, 0, found.beta, found.beta_error)
    yield number("The same: γ", 1, 0, found.gamma, found.gamma_error)  # noqa: RUF001
    yield number("The same: ν", 2, 0, found.nu, found.nu_error)  # noqa: RUF001
    found = fig12_scaling_discontinuous.study(protocol)
    yield number("k = q = 12, q0 = 10: p_c", 0.16025, 0.001, found.p_c, found.p_c_error)
    for time in (protocol.time // 10, 3 * protocol.time):
        n, p = 10 * protocol.n, np.linspace(0.15, 0.165, 31)
        options = {"time": time, "burn_in": 0.9 * time, **protocol.stored(f"collapse-{time}")}
        runs = qv.sweep(qv.Model(12, 10), f"regular:n={n},k=12", p=p, x0=1, replicas=4, **options)
        ends = runs["p"].where(runs["abs_m"] > 0.4).max("p") + (p[1] - p[0]) / 2
        claim = f"The same, as the p where order is lost within {time} sweeps at N = {n}: p_c"
        yield number(claim, 0.16025, 0.001, float(ends.mean()), float(ends.std(ddof=1)) / 2)


def table(protocol: Protocol) -> str:
    claims = [
        *mean_field(),
        *regular_graphs(protocol),
        *other_networks(protocol),
        *scaling(protocol),
    ]
    rows = [
        f"| {claim} | {ours} | {'yes' if agree else '**no**'} |" for claim, ours, agree in claims
    ]
    return "\n".join(["| the paper | qvoter | agree |", "| --- | --- | --- |", *rows])


if __name__ == "__main__":
    print(table(from_command_line(__doc__)))
