"""Specs such as regular:n=10000,k=12."""

from __future__ import annotations

import difflib
import re
from dataclasses import MISSING, fields
from typing import Any

from qvoter import checks
from qvoter.errors import InputError
from qvoter.networks.ensembles import Complete, ErdosRenyi, NamedEnsemble, PowerLaw, RandomRegular
from qvoter.networks.lattices_and_growth import BarabasiAlbert, Ring, SquareLattice, WattsStrogatz
from qvoter.networks.structured import BlockModel, RandomDirected
from qvoter.networks.wording import shown

_EXAMPLES: dict[type[NamedEnsemble], str] = {
    RandomRegular: "regular:n=10000,k=12",
    ErdosRenyi: "er:n=10000,k=6",
    PowerLaw: "powerlaw:n=10000,k=6,kmin=3",
    Complete: "complete:n=10000",
    SquareLattice: "lattice:n=10000",
    Ring: "ring:n=10000,k=4",
    WattsStrogatz: "ws:n=10000,k=6,beta=0.1",
    BarabasiAlbert: "ba:n=10000,m=3",
    BlockModel: "sbm:n=10000,k=10,mixing=0.1",
    RandomDirected: "directed:n=10000,k=3",
}
ENSEMBLES = {ensemble.name: ensemble for ensemble in _EXAMPLES}

# What else people call them. These are suggested, never accepted in silence.
_OTHER_NAMES = {
    "regular": ["randomregular", "rrg", "rr"],
    "er": ["erdosrenyi", "erdos", "gnp", "poisson", "random"],
    "powerlaw": ["scalefree", "sf"],
    "complete": ["full", "alltoall", "meanfield"],
    "lattice": ["squarelattice", "square", "grid", "torus"],
    "ring": ["cycle", "chain"],
    "ws": ["wattsstrogatz", "smallworld"],
    "ba": ["barabasialbert", "barabasi"],
    "sbm": ["blockmodel", "blocks", "communities"],
}
_OTHER_KEYS = {
    "n": ["size", "nodes"],
    "k": ["d", "degree", "mean", "z"],
    "a": ["alpha", "gamma", "exponent"],
    "beta": ["p"],
}
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)


def is_spec(text: str) -> bool:
    """Whether the text is meant as a spec, rightly spelt or not, and not as a path."""
    name = re.split(r"[:,\s(]", text.strip())[0].lower()
    if name in ENSEMBLES:
        return ":" in text or "=" in text or name == text.strip().lower()
    return bool(re.fullmatch(r"[\w\s-]{2,}[:,(][^/\\]*", text)) and "=" in text


def suggest_ensemble(name: str) -> str | None:
    """The example spec of the ensemble that the user may have meant."""
    meant = _closest(name, list(ENSEMBLES), _OTHER_NAMES)
    return _EXAMPLES[ENSEMBLES[meant]] if meant else None


def parse_spec(text: str, n: int | None = None) -> NamedEnsemble:
    """The ensemble of a spec. A size given here replaces the spec's own."""
    name, _, rest = text.partition(":")
    ensemble = ENSEMBLES.get(name.strip().lower())
    if ensemble is None:
        example = suggest_ensemble(re.split(r"[,\s(]", name.strip())[0])
        hint = f" (did you mean {example.partition(':')[0]!r}, as in {example}?)" if example else ""
        raise InputError(f"unknown network {shown(name)}{hint}; choose from {', '.join(ENSEMBLES)}")
    values: dict[str, Any] = {}
    for item in filter(str.strip, rest.split(",")):
        key, value = _parse_item(item, ensemble)
        if key in values:
            raise InputError(f"{key} is given twice in {shown(text)}")
        values[key] = value
    missing = [f.name for f in fields(ensemble) if f.default is MISSING and f.name not in values]
    if missing:
        raise InputError(
            f"{ensemble.name} needs {' and '.join(missing)}, as in {_EXAMPLES[ensemble]}"
        )
    if n is not None:
        values["n"] = n
    return ensemble(**values)


def _parse_item(item: str, ensemble: type[NamedEnsemble]) -> tuple[str, float]:
    key, equals, value = (part.strip() for part in item.partition("="))
    example = _EXAMPLES[ensemble]
    if not equals:
        raise InputError(f"{shown(item)} is not of the form key=value, as in {example}")
    keys = [field.name for field in fields(ensemble)]
    if key.lower() not in keys:
        meant = _closest(key, keys, _OTHER_KEYS)
        hint = f" (did you mean {meant!r}?)" if meant else ""
        raise InputError(
            f"{ensemble.name} has no key {shown(key)}{hint}; it takes {', '.join(keys)}, "
            f"as in {example}"
        )
    if len(value) > 100 or not _NUMBER.fullmatch(value):
        raise InputError(f"{key} must be a number, not {shown(value)}, as in {example}")
    return key.lower(), int(value) if value.isdigit() else checks.real(key, float(value))


def _closest(word: str, options: list[str], synonyms: dict[str, list[str]]) -> str | None:
    meaning = {other: option for option in options for other in [option, *synonyms.get(option, [])]}
    close = difflib.get_close_matches(re.sub(r"[\W_]", "", word[:50].lower()), list(meaning), n=1)
    return meaning[close[0]] if close else None
