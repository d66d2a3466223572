"""How often the conclusions drawn from simulation are right, on studies with a known answer.

It fails if, for any one function, over 1% of the verdicts are wrong, under 80% of the well-resolved
cases get one, or under 90% of the 2-sigma intervals hold the truth.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from cases import KINDS, Score
from rare_cases import RARE_KINDS
from signed_cases import SIGNED_KINDS

import qvoter as qv

MAX_WRONG, MIN_DECIDED, MIN_COVERED = 0.01, 0.8, 0.9
STUDIES = [
    (function, draw)
    for kinds in (KINDS + SIGNED_KINDS, RARE_KINDS)
    for function, draw, share in kinds * 30
    for _ in range(share)
]


def run_case(seed: int, index: int) -> Score:
    warnings.simplefilter("ignore", qv.QVoterWarning)
    try:
        return STUDIES[index][1](np.random.default_rng([seed, index]))
    except qv.AnalysisError as error:
        return Score("no number was given", [(None, False)], remarks=[str(error)])


def share(hits: list[bool]) -> str:
    return f"{sum(hits)} of {len(hits)} ({np.mean(hits):.1%})" if hits else ""


def rates(group: list[Score]) -> tuple[list[bool], list[bool], list[bool]]:
    """Which verdicts are wrong, which resolved cases have one, and which numbers are covered."""
    verdicts = [verdict for score in group for verdict in score.verdicts]
    return (
        [not is_right for is_right, _ in verdicts if is_right is not None],
        [is_right is not None for is_right, is_resolved in verdicts if is_resolved],
        [abs(sigmas) <= 2 for score in group for _, sigmas in score.sigmas],
    )


def report(scores: dict[str, list[Score]]) -> bool:
    print(
        "| function | studies | wrong verdicts | well resolved, with a verdict | within 2 errors |"
    )
    print("| --- | --- | --- | --- | --- |")
    passes, by_name = True, defaultdict(list)
    for function, group in scores.items():
        print(f"| `{function}` | {len(group)} |", *(f"{share(hits)} |" for hits in rates(group)))
        # Rules with no symmetry have a row of their own, and are judged with the rest.
        kin = [
            s
            for name, each in scores.items()
            if name.split(",")[0] == function.split(",")[0]
            for s in each
        ]
        wrong, decided, covered = rates(kin)
        passes &= sum(wrong) <= MAX_WRONG * len(wrong) and sum(decided) >= MIN_DECIDED * len(
            decided
        )
        passes &= sum(covered) >= MIN_COVERED * len(covered)
        for name, sigmas in (entry for score in group for entry in score.sigmas):
            by_name[name].append(sigmas)
    print("\n| number | within 2 errors | median offset, in errors | median size |")
    print("| --- | --- | --- | --- |")
    for name, found in by_name.items():
        offsets = np.array(found)
        cells = (
            share(list(abs(offsets) <= 2)),
            f"{np.median(offsets):+.2f}",
            f"{np.median(abs(offsets)):.2f}",
        )
        print(f"| {name} | {' | '.join(cells)} |")
    return passes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2020)
    parser.add_argument("--only", nargs="+", default=[""], help="such as fss, or signed")
    parser.add_argument(
        "--verbose", action="store_true", help="list every miss, not only the wrong"
    )
    options = parser.parse_args()
    names = {index: STUDIES[index][0] for index in range(len(STUDIES))}
    chosen = [index for index, name in names.items() if any(word in name for word in options.only)]
    scores = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        found = pool.map(run_case, [options.seed] * len(chosen), chosen)
        for index, score in zip(chosen, found, strict=True):
            scores[names[index]].append(score)
            misses = [f"{name} {sigmas:+.1f}" for name, sigmas in score.sigmas if abs(sigmas) > 2]
            misses += ["withheld"] * (
                (None, True) in score.verdicts or not score.sigmas + score.verdicts
            )
            is_wrong = any(right is not None and not right for right, _ in score.verdicts)
            if is_wrong or (options.verbose and misses):
                word = "WRONG" if is_wrong else "missed"
                print(word, index, score.about, *misses, *score.remarks, sep="; ", file=sys.stderr)
    sys.exit(0 if report(scores) else 1)


if __name__ == "__main__":
    main()
