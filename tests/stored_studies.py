"""Small studies of each kind, as a release stored them in tests/data.

Run this file with a release to write those that its format still lacks.
"""

import gzip
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np

import qvoter as qv

FOLDER, NETWORK = Path(__file__).with_name("data"), "regular:n=120,k=4"
ZEALOTS = qv.Population({"firm": (qv.Zealot(1), 0.1), "free": (qv.Model(2), None)})
RARE = {"p": 0.1, "replicas": 4, "particles": 20, "time": 100}
FSS_NOISES = np.arange(20, 46, 2) / 100


def majority(own, up, k, p):
    against = np.where(own == 1, k - up, up)
    return p / 2 + (1 - p) * (against > k / 2)


def contagion(own, up, k, rate):
    return own + (1 - own) * (0.02 + rate * up / np.maximum(k, 1))


def power(own, up, k, m, p):
    against = np.where(own == 1, k - up, up)
    return p / 2 + (1 - p) * (against / k) ** m


def tilted(own, up, k, p, tilt=0.1):
    against = np.where(own == 1, k - up, up)
    return p / 2 + (1 - p) * (against / k) ** 2 + tilt * (1 - own)


def thresholds(down, up_threshold):
    """Return a rule whose nodes flip once enough of their neighbours disagree."""

    def threshold(own, up, k, p):
        against = np.where(own == 1, k - up, up) / k
        return p / 2 + (1 - p) * (against > np.where(own == 1, up_threshold, down))

    return qv.Rule(threshold, p=0.1)


MIXED = qv.Population(
    {"calm": (qv.Rule(majority, p=0.2), 0.7), "eager": (qv.Rule(contagion, rate=0.5), None)}
)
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
    "no-panel-ba": lambda **o: qv.sweep(
        qv.Rule(majority, p=0.2), "ba:n=1000,m=3", p=[0.2, 0.6], time=9, **o
    ),
    "no-panel-complete": lambda **o: qv.sweep(
        qv.Rule(contagion, rate=1), "complete:n=30000", vary={"rate": [0.5, 2]}, time=9, **o
    ),
    "integer": lambda **o: qv.sweep(qv.Rule(power, m=2, p=0.1), NETWORK, p=0.2, time=9, **o),
    "integer-varied": lambda **o: qv.sweep(
        qv.Rule(power, q=3, m=2, p=0.1), NETWORK, vary={"m": [1, 3]}, time=9, **o
    ),
    "unnamed-default": lambda **o: qv.sweep(qv.Rule(tilted, p=0.1), NETWORK, p=0.2, time=9, **o),
    "population": lambda **o: qv.sweep(MIXED, "er:n=100,k=5", p=[0.1, 0.3], time=9, **o),
    "compare-model": lambda **o: qv.compare(qv.Model(7), "regular:n=60,k=20", **o).runs,
    "compare-rule": lambda **o: (
        qv.compare(qv.named_rule("ising"), "regular:n=60,k=4", vary={"T": (1, 4)}, **o).runs
    ),
    "fss": lambda **o: (
        qv.fss(qv.Rule(power, m=2, p=0.1), "complete", sizes=[50, 100, 200], p=FSS_NOISES, **o).runs
    ),
    "auto-histogram": lambda **o: qv.distribution(qv.Model(2), "complete:n=40", p=0.8, **o).runs,
    "between-states": lambda **o: qv.switching(qv.Model(2), NETWORK, **RARE, **o).runs,
}
# Each of these was stopped after its first task, and all but `fss-lanes` inside the second.
UNFINISHED = {
    "lanes": lambda **o: qv.sweep(
        qv.Model(3), NETWORK, p=0.3, replicas=2, time=2e5, engine="lanes", **o
    ),
    "no-panel": lambda **o: qv.sweep(
        qv.Rule(majority, p=0.2), "ba:n=200,m=3", p=[0.4, 0.6], time=3e4, engine="gillespie", **o
    ),
    "consensus": lambda **o: qv.consensus(qv.Model(1), NETWORK, replicas=50, copies=1, **o),
    "fss-lanes": lambda **o: (
        qv.fss(qv.Model(2), "complete", sizes=[50, 100, 200], p=FSS_NOISES, **o).runs
    ),
    "histogram": lambda **o: (
        qv.distribution(qv.Model(2), NETWORK, p=0.8, replicas=4, time=6e4, **o).runs
    ),
    "splitting": STUDIES["distribution"],
    "between-states": STUDIES["between-states"],
}
# The release saw too few of this rule's rates, and took it for symmetric.
MISTAKEN = {
    "thresholds.nc": lambda **o: qv.sweep(thresholds(0.2, 0.45), "complete:n=30000", time=9, **o),
}
MISTAKEN["thresholds.csv"] = MISTAKEN["thresholds.nc"]


def copy_of(name, folder):
    """Put a stored file in the folder, unpacked, and return its path there."""
    plain, packed = FOLDER / name, FOLDER / f"{name}.gz"
    content = plain.read_bytes() if plain.exists() else gzip.decompress(packed.read_bytes())
    (folder / name).write_bytes(content)
    return folder / name


def stop_in_the_second_task(study, **options):
    """Leave a partial file that holds the results of one task and the state of the next."""
    from qvoter.simulation.attempt import Attempt
    from qvoter.simulation.store import Store

    attempts, run, save_partial = [], Attempt.run, Store.save_partial

    def count_and_run(attempt, *arguments):
        attempts.append(attempt)
        if len(attempts) > 2:  # The second task was too brief to be saved on its way.
            raise KeyboardInterrupt
        return run(attempt, *arguments)

    def wait_to_be_saved(attempt, save):
        if attempt in attempts[1:]:
            time.sleep(1)  # The first task's results are collected meanwhile.
            attempt.saved = attempt.checkpoint = save()  # The release has no `keep`.
            time.sleep(2)

    def save_and_stop(store, runs, states):
        save_partial(store, runs, states)
        if states:
            raise KeyboardInterrupt

    with (
        patch.object(Attempt, "run", count_and_run),
        patch.object(Attempt, "pause", wait_to_be_saved),
        patch.object(Store, "save_partial", save_and_stop),
        suppress(KeyboardInterrupt),
    ):
        study(workers=1, **options)


def write_missing(version):
    files = {f"format{version}-{name}.nc": study for name, study in STUDIES.items()}
    files |= {f"format{version}-{name}.nc.partial": study for name, study in UNFINISHED.items()}
    if version == 2:
        files |= {f"format2-{name}": study for name, study in MISTAKEN.items()}
    for name, study in files.items():
        packed = FOLDER / f"{name}.gz"
        if packed.exists() or (FOLDER / name).exists():
            continue
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            if path.suffix == ".partial":
                stop_in_the_second_task(study, seed=1, out=path.with_suffix(""))
            else:
                study(seed=1, out=path)
            packed.write_bytes(gzip.compress(path.read_bytes(), mtime=0))


if __name__ == "__main__":
    from qvoter.simulation.job import FORMAT_VERSION

    write_missing(FORMAT_VERSION)
