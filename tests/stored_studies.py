"""Small studies of each kind in the current format. Run it at a release to write tests/data."""

from pathlib import Path

import qvoter as qv

FOLDER, NETWORK = Path(__file__).with_name("data"), "regular:n=120,k=4"
ZEALOTS = qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (qv.Model(2), None)})
RARE = {"p": 0.1, "replicas": 4, "particles": 20, "time": 100}
STUDIES = {
    "rule": lambda **o: qv.sweep(
        qv.named_rule("ising", h=0.1), NETWORK, vary={"T": [2, 3]}, time=9, engine="lanes", **o
    ),
    "types": lambda **o: qv.sweep(
        ZEALOTS, "sbm:n=60,k=6,mixing=0.2", p=0.3, time=9, engine="thinning", **o
    ),
    "copies": lambda **o: qv.sweep(
        qv.Model(2), NETWORK, p=0.3, copies=3, time=9, engine="lanes", **o
    ),
    "consensus": lambda **o: qv.consensus(qv.Model(1), NETWORK, replicas=12, copies=3, **o),
    "branches": lambda **o: qv.branches(qv.Model(2), NETWORK, x=0.9, replicas=2, time=20, **o).runs,
    "distribution": lambda **o: qv.distribution(qv.Model(2), NETWORK, decades=1, **RARE, **o).runs,
    "switching": lambda **o: qv.switching(qv.Model(2), NETWORK, x0=1, to=0.5, **RARE, **o).runs,
}

if __name__ == "__main__":
    from qvoter.simulation.job import FORMAT_VERSION

    for name, study in STUDIES.items():
        study(seed=1, out=FOLDER / f"format{FORMAT_VERSION}-{name}.nc")
