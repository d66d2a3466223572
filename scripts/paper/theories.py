"""The three network theories against simulation, in the ordered state."""

from protocol import Protocol, from_command_line

import qvoter as qv

THEORIES = ("pa", "pa-degree", "ame")
# The master equations take degrees up to a limit, so the power laws come cut at 40 as well.
POWER_LAWS = [f"powerlaw:k=6,kmin={kmin}{cut}" for cut in ("", ",kmax=40") for kmin in (2, 3, 4)]
CASES = [
    (qv.Model(12, 7), "regular:k=12", 0.58),
    (qv.Model(12, 9), "regular:k=12", 0.28),
    *((qv.Model(6, 5, repetition=True), family, 0.12) for family in ["er:k=6", *POWER_LAWS]),
]


def row(protocol: Protocol, index: int) -> str:
    model, family, p = CASES[index]
    network, options = protocol.network(family), protocol.stored(f"theories-{index}")
    runs = qv.sweep(model, network, p=p, x0=1, replicas=4 * protocol.replicas, **options)
    m = runs["abs_m_link"]
    cells = [f"{model.q}, {model.q0}, {'with' if model.repetition else 'without'}", f"`{family}`"]
    cells += [f"{p}", f"{m.mean():.4f} ± {m.std(ddof=1) / m.size**0.5:.4f}"]
    for theory in THEORIES:
        try:
            ordered = qv.fixed_points(model, network, p=p, theory=theory)[-1]
            cells.append(f"{2 * ordered.x_link - 1:.4f}")
        except qv.InputError:
            cells.append("past its limit")
    return f"| {' | '.join(cells)} |"


def table(protocol: Protocol) -> str:
    names = ["q, q0, repetition", "network", "p", "simulation", *(f"`{t}`" for t in THEORIES)]
    header = [f"| {' | '.join(names)} |", "|" + " --- |" * len(names)]
    return "\n".join(header + [row(protocol, index) for index in range(len(CASES))])


if __name__ == "__main__":
    print(table(from_command_line(__doc__)))
