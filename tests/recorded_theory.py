"""Results of the theory over all kinds of rule, network and theory, as a release gave them.

`python tests/recorded_theory.py FILE.json` records those that the file lacks.
"""

import json
import sys
import warnings
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

import qvoter as qv
from qvoter import Model, named_rule

FOUR, TWELVE = "regular:k=4", "regular:k=12"
MIXED = qv.ConfigurationModel({3: 0.3, 5: 0.4, 9: 0.3})
SPARSE = qv.ConfigurationModel({0: 0.05, 1: 0.1, 2: 0.15, 4: 0.3, 5: 0.2, 9: 0.2})
HUBS = qv.PowerLaw(k=6, kmin=3, kmax=400)
TWO_BLOCKS = "sbm:k=20,mixing=0.1"
UNEQUAL = qv.BlockModel(k=[[24, 6], [14, 16]], shares=[0.7, 0.3])
DUPLEX = qv.Multiplex(["regular:k=10"] * 2)
SIGNED = qv.Multiplex(["regular:k=5", "regular:k=1"])
CUSTOM = {"conform": [0.0, 0.05, 0.2, 0.7, 0.9], "noise": [0.7, 0.2, 0.4, 1, 0.3]}
ISING, SIS, MAJORITY = (named_rule(name) for name in ("ising", "sis", "majority"))
TEMPERATURE, FIELD, SHARE = {"T": (1, 4)}, {"h": (-1, 1)}, {"z": (0, 0.3)}


def glauber(own, up, k, b, sign=1, speed=1):
    return speed / (1 + np.exp(2 * b * sign * (2 * own - 1) * (2 * up / k - 1)))


def language(own, up, k, s, a):
    return abs(own - s) * (abs(own * k - up) / k) ** a


def pair_contagion(own, up, k, a, b):
    return np.where(own, 1, a * up / 2 + b * (up == 2))


def zealots(rule, up=lambda z: z, down=lambda z: z, **parameters):
    types = {"plus": (qv.Zealot(1), up), "minus": (qv.Zealot(0), down), "free": (rule, None)}
    return qv.Population(types, z=0.1, **parameters)


def two_types(first, second, share=0.3):
    return qv.Population({"a": (first, share), "b": (second, None)})


def club():
    graph = nx.Graph(nx.karate_club_graph().edges)
    sides = nx.get_node_attributes(nx.karate_club_graph(), "club")
    return qv.as_network(graph).with_blocks(sides)


def followed_by_degree():
    k = np.where(np.arange(400) < 200, 7, 1)
    heard = np.random.RandomState(0).choice(400, k.sum(), p=k / k.sum())
    return qv.as_network(np.c_[np.repeat(np.arange(400), k), heard], directed="listens")


CONTRARIANS = two_types(
    qv.Rule(glauber, b=1), qv.Rule(partial(glauber, sign=-1, speed=0.1), b=1), 0.55
)
# By name: the rule, the network, the theories, what varies, the other parameters, and a value at
# which the fixed points are taken too.
PROBLEMS = {
    "q2": (Model(2), "regular:k=6", "mf pa pa-degree ame", None, None, 0.1),
    "q1": (Model(1), MIXED, "mf pa ame", None, None, None),
    "q6": (Model(6), None, "mf", None, None, 0.14),
    "q7": (Model(7), "regular:k=20", "mf pa", None, None, 0.09),
    "q6-2": (Model(6, 2), "regular:k=8", "mf pa", None, None, 0.02),
    "q24": (Model(24), "regular:k=40", "mf pa", None, None, None),
    "q50": (Model(50, 45), "regular:k=80", "pa", None, None, None),
    "q12-7": (Model(12, 7), TWELVE, "pa ame", None, None, None),
    "q12-9": (Model(12, 9), TWELVE, "mf pa ame", None, None, 0.31),
    "q12-10": (Model(12, 10), TWELVE, "pa ame", None, None, None),
    "q12-12": (Model(12), TWELVE, "pa", None, None, None),
    "q12-9-part": (Model(12, 9), TWELVE, "pa", {"p": (0.3, 0.315)}, None, None),
    "near-cusp": (Model(7, 6), qv.ConfigurationModel({7: 0.287, 8: 0.713}), "pa", None, None, None),
    "repetition": (Model(12, 11, repetition=True), TWELVE, "pa ame", None, None, None),
    "poisson": (Model(4, 3), "er:k=8", "pa pa-degree", None, None, 0.2),
    "poisson-ame": (Model(2, repetition=True), "er:k=3", "ame", None, None, 0.05),
    "hubs": (Model(6, repetition=True), HUBS, "pa pa-degree", None, None, None),
    "ask-all": (Model(4, ask_all=True), SPARSE, "pa pa-degree ame", None, None, None),
    "custom": (Model(4, **CUSTOM), MIXED, "mf pa-degree", None, None, 0.03),
    "anti": (Model(4, noise="anticonformity"), "regular:k=7", "mf pa ame", None, None, 0.1),
    "anti-stuck": (Model(4, noise="anticonformity"), SPARSE, "pa pa-degree", None, None, None),
    "anti-bethe": (Model(4, noise="anticonformity"), FOUR, "ame", None, None, None),
    "epsilon": (Model(5, noise="epsilon"), "regular:k=9", "mf pa ame", None, None, 0.1),
    "epsilon-line": (Model(2, noise="epsilon"), None, "mf", None, None, 0.3),
    "epsilon-dying": (Model(8, repetition=True, noise="epsilon"), "er:k=6", "pa", None, None, None),
    "ising": (ISING, FOUR, "pa pa-degree ame", TEMPERATURE, None, 2.5),
    "ising-cold": (ISING, FOUR, "pa", {"T": (0, 5)}, None, None),
    "ising-field": (ISING, MIXED, "pa pa-degree ame", FIELD, {"T": 3}, 0.1),
    "ising-weak": (ISING, FOUR, "pa", {"T": (1.5, 4)}, {"h": 1e-3}, None),
    "metropolis": (named_rule("ising-metropolis"), FOUR, "pa", FIELD, None, None),
    "q-ising": (named_rule("q-ising", q=4), "regular:k=8", "mf pa", {"T": (1, 3)}, None, 1.8),
    "majority": (MAJORITY, MIXED, "mf pa pa-degree ame", None, None, 0.2),
    "majority-poisson": (MAJORITY, "er:k=8", "pa", {"p": (0.1, 1)}, None, None),
    "sis": (SIS, "regular:k=3", "pa ame", {"lam": (0, 2)}, None, 1),
    "sis-mixed": (SIS, SPARSE, "pa pa-degree ame", {"lam": (0, 2)}, None, None),
    "nonlinear": (named_rule("nonlinear-voter", a=7), TWELVE, "mf pa", None, None, 0.1),
    "exponent": (named_rule("nonlinear-voter"), None, "mf", {"a": (1, 9)}, None, None),
    "fractional": (named_rule("fractional-threshold"), TWELVE, "mf pa", None, None, 0.5),
    "field": (named_rule("threshold", q=2), "regular:k=10", "mf pa", FIELD, {"p": 0.2}, 0.1),
    "two-noises": (named_rule("threshold", q=7, z=0.6), None, "mf", None, None, None),
    "media": (named_rule("mass-media", q=4), "regular:k=8", "mf pa ame", None, None, 0.1),
    "biased": (named_rule("biased", q=4), "regular:k=8", "mf pa", {"to_up": (0, 1)}, None, 0.2),
    "language": (qv.Rule(language, s=0.2, a=1.31), None, "mf", {"s": (0, 1)}, None, 0.3),
    "pairs": (qv.Rule(pair_contagion, q=2, a=1, b=3), FOUR, "mf pa", {"a": (0, 2)}, None, 0.9),
    "glauber": (qv.Rule(glauber, b=1), "regular:k=6", "mf pa", {"b": (0, 3)}, None, 2),
    "zealots": (zealots(Model(2), p=0), "regular:k=10", "mf pa ame", SHARE, None, 0.05),
    "zealots-noise": (zealots(Model(4, 3)), MIXED, "mf pa", None, None, 0.1),
    "zealots-up": (zealots(Model(3), down=0, p=0), "regular:k=8", "mf pa", SHARE, None, 0.05),
    "zealots-hubs": (
        zealots(Model(2), up=qv.Hubs(0.05), down=lambda z: z, p=0.05),
        MIXED,
        "mf pa",
        SHARE,
        None,
        0.07,
    ),
    "hub-share": (
        zealots(Model(2), up=qv.Hubs(lambda z: z), down=0, p=0.05),
        MIXED,
        "pa",
        {"z": (0, 0.5)},
        None,
        None,
    ),
    "quenched": (named_rule("quenched-independence", q=4), TWELVE, "mf pa", None, None, 0.4),
    "contrary": (named_rule("quenched-anticonformity", q=3), TWELVE, "mf", None, None, None),
    "two-panels": (two_types(Model(2), Model(7)), TWELVE, "mf pa ame", None, None, 0.1),
    "two-epidemics": (two_types(SIS, SIS), FOUR, "pa ame", {"lam": (0, 2)}, None, 1),
    "contrarians": (CONTRARIANS, "regular:k=30", "mf pa", {"b": (0.5, 6)}, None, 3),
    "blocks": (Model(3), TWO_BLOCKS, "mf pa", None, None, 0.15),
    "blocks-unequal": (Model(3, 2), UNEQUAL, "mf pa", None, None, 0.3),
    "blocks-three": (Model(2), "sbm:k=20,mixing=0.1,blocks=3", "mf", None, None, 0.1),
    "blocks-field": (named_rule("threshold", q=2), TWO_BLOCKS, "mf", FIELD, None, 0.05),
    "blocks-zealots": (zealots(Model(2), down=0.02), UNEQUAL, "mf", None, None, 0.1),
    "blocks-sis": (SIS, "sbm:k=4,mixing=0.2", "pa", {"lam": (0, 1)}, None, 0.5),
    "club": (Model(2, repetition=True), club, "mf", None, None, 0.1),
    "local-and": (named_rule("local-and", q=2), DUPLEX, "mf pa", None, None, 0.3),
    "local-and-5": (named_rule("local-and", q=5), None, "mf", None, None, None),
    "global-or": (named_rule("global-or", q=2), DUPLEX, "pa", None, None, None),
    "signed": (named_rule("signed-majority"), SIGNED, "pa", None, None, 0.05),
    "directed": (MAJORITY, "directed:k=3", "mf", None, None, 0.2),
    "directed-panel": (Model(2), "directed:k=4", "mf", None, None, None),
    "directed-graph": (MAJORITY, followed_by_degree, "mf", {"p": (0.2, 0.9)}, None, 0.3),
}
PLANES = {
    "cusp": (named_rule("threshold", q=2), None, "mf", {"p": (0, 0.5)} | FIELD),
    "ising": (ISING, FOUR, "pa", TEMPERATURE | FIELD),
    "nonlinear": (named_rule("nonlinear-voter"), None, "mf", {"a": (1, 8), "p": (0, 0.5)}),
    "two-noises": (named_rule("threshold", q=7), None, "mf", {"z": (0, 1), "p": (0, 0.5)}),
    "biased": (named_rule("biased", q=4), None, "mf", {"to_up": (0, 1), "to_down": (0, 1)}),
    "pairs": (qv.Rule(pair_contagion, q=2, a=1, b=1), None, "mf", {"a": (0, 2), "b": (0, 4)}),
}
DEGREE_PLANES = {"7-6": (Model(7, 6), (7, 9)), "12-9": (Model(12, 9), None)}
WITH_DYNAMICS = ("q2", "ising-field", "majority", "sis", "zealots", "blocks", "directed-graph")
WITH_FLUCTUATIONS = ("q2", "poisson", "ising-field", "field", "majority")


def state(point):
    groups = [*point.x_by_type.values(), *point.x_by_block.values()]
    return [point.x, point.x_link, point.rho, *groups]


def diagram(rule, network, **options):
    found = qv.bifurcation(rule, network() if callable(network) else network, **options)
    kinds = ("pitchforks", "folds", "transcritical", "hopf")
    return {
        **{kind: [[at.p, *state(at)] for at in getattr(found, kind)] for kind in kinds},
        "regions": [[r.p_min, r.p_max, r.fixed_points, r.stable] for r in found.regions],
        "branches": [
            [b.kind, b.stable, b.p.min(), b.p.max(), *(v[b.p.size // 2] for v in (b.p, b.x, b.rho))]
            for b in found.branches
        ],
        "maxwell": found.maxwell,
        "symmetric": found.symmetric,
        "complete": not found.problems,
    }


def fixed_points(rule, network, **options):
    found = qv.fixed_points(rule, network() if callable(network) else network, **options)
    return [
        {"state": state(at), "stable": at.stable, "growth": np.real(at.eigenvalues[:2]).tolist()}
        for at in found
    ]


def trajectory(rule, network, **options):
    network = network() if callable(network) else network
    found = qv.integrate(rule, network, x0=0.8, times=[0.5, 5], **options)
    return {name: found[name].values.tolist() for name in found}


def fluctuations(rule, network, **options):
    table = qv.fluctuations(rule, network, **options)
    return table[["x", "scaled_variance", "tau", "tau_abs_m"]].values.tolist()


def plane(rule, network, theory, vary):
    found = qv.phase_diagram(rule, network, theory=theory, vary=vary)
    return {
        "curves": sorted(curve.kind for curve in found.curves),
        "cusps": [[*at.values.values(), at.x] for at in found.cusps],
        "tricritical": [[*at.values.values(), at.x] for at in found.tricritical],
        "complete": not found.problems,
    }


def degree_plane(model, mu):
    found = qv.degree_plane(model, mu=mu)
    return {
        "cusps": [[at.mu, at.p, at.x] for at in found.cusps],
        "tricritical": [[at.mu, at.p, at.x] for at in found.tricritical],
        "seven": [[r.mu[0], r.mu[-1], r.p_min[0], r.p_max[0]] for r in found.seven_point_regions],
        "complete": not found.problems,
    }


def phases(model, network, theory):
    return [
        [column.continuous, [[part.phase, part.p_max] for part in column.intervals]]
        for column in qv.phase_diagram(model, network, theory=theory).columns
    ]


def cases():
    for name, (rule, network, theories, vary, at, value) in PROBLEMS.items():
        point = (at or {}) | {next(iter(vary or ["p"])): value}
        for theory in theories.split():
            yield (
                f"diagram-{name}-{theory}",
                partial(diagram, rule, network, theory=theory, vary=vary, at=at),
            )
            jobs = [fixed_points] if value is not None else []
            jobs += [trajectory] if name in WITH_DYNAMICS else []
            jobs += [fluctuations] if name in WITH_FLUCTUATIONS and theory in ("mf", "pa") else []
            for job in jobs:
                work = partial(job, rule, network, theory=theory, at=point)
                yield f"{job.__name__}-{name}-{theory}", work
    for name, arguments in PLANES.items():
        yield f"plane-{name}", partial(plane, *arguments)
    for name, arguments in DEGREE_PLANES.items():
        yield f"degree_plane-{name}", partial(degree_plane, *arguments)
    yield "phases-mf", partial(phases, Model(6), None, "mf")
    yield "phases-pa", partial(phases, Model(4), "regular:k=6", "pa")


CASES = dict(cases())


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.11g}") if isinstance(value, float) else value


if __name__ == "__main__":
    warnings.simplefilter("ignore", qv.QVoterWarning)
    path = Path(sys.argv[1])
    recorded = json.loads(path.read_text()) if path.exists() else {}
    for name in [name for name in CASES if name not in recorded]:
        recorded[name] = rounded(CASES[name]())
        lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in recorded.items())
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
