"""What people call the columns of an edge list."""

from __future__ import annotations

import re
from collections.abc import Sequence

MAX_COLUMNS = 300

_THINGS = ("item", "movie", "film", "product", "book", "paper", "group", "event", "tag", "song")
_NODE = "(?:node|vertex|id|name|label|index|idx|user|key|number|no)*"
_PAIRS = [
    (
        "source|src|origin|orig|sender",
        "target|tgt|trg|dst|dest|destination|sink|receiver|recipient",
    ),
    ("ego", "alter"),
    ("parent", "child"),
    ("citing", "cited"),
    ("follower", "followee|followed|following"),
    ("node|vertex", "neighbou?r"),
]
# These may as well be times or coordinates.
_VAGUE_PAIRS = [
    ("from|source", "to|target"),
    ("start", "end"),
    ("head", "tail"),
    ("left", "right"),
    ("first", "second"),
    ("row", "col|column"),
]
_NUMBERED = re.compile(
    "((?:node|vertex|id|name|user|person|actor|agent|author|protein|gene|character|member|"
    "numeric|end|endpoint|column|col|var)+)([012ab])(?:id|name)?"
)
_LETTERS = [("u", "v"), ("i", "j"), ("a", "b"), ("x", "y"), ("s", "t"), ("v1", "v2"), ("n1", "n2")]
_WEIGHT = re.compile("(?:edge)?(?:weights?|w|value|count|strength|score)")
_LAYER = re.compile(r"\w*layer\w*|t|time(?:stamp|step)?|step|snapshot|day|date|year")
_OTHER = re.compile(
    r"(?:edge)?(?:|id|index|key|unnamed\d*|type|kind|label|datetime|"
    "sign|rating|distance|length|cost|capacity|duration|notes?|comments?)"
)


def plain(name: str) -> str:
    """Without case, punctuation or a unit in brackets."""
    return re.sub(r"(?<=\w)\s*\(.*\)|[\W_]", "", name[:100].lower())


def named_ends(names: Sequence[str], *, letters: bool = True) -> tuple[int, int] | None:
    """The two columns whose names say that they hold an edge's ends.

    Args:
        letters: Whether u and v or the like count, which could as well be nodes.
    """
    if len(names) > MAX_COLUMNS:
        return None
    words = [plain(name) for name in names]
    for source, target in _PAIRS:
        if ends := _find(source, target, words):
            return ends
    numbered = {i: match[1] for i, word in enumerate(words) if (match := _NUMBERED.fullmatch(word))}
    if len(numbered) == 2 and len(set(numbered.values())) == 1:
        return min(numbered), max(numbered)
    unknown = {i for i, word in enumerate(words) if not is_attribute(word)}
    for source, target in _VAGUE_PAIRS:
        if ends := _find(source, target, words):
            leads = "from" in source and max(ends) < min(unknown - set(ends), default=0)
            if leads or len(unknown - set(ends)) < 2:
                return ends
    for source, target in _LETTERS if letters else []:
        if source in words and target in words:
            ends = words.index(source), words.index(target)
            others = [words[i] for i in unknown - set(ends)]
            # With a third letter, as in a, b, c, they more likely head a matrix.
            if all(len(word) > 2 for word in others) and (len(others) < 2 or source in "ui"):
                return ends
    return None


def is_two_mode(source: str, target: str) -> bool:
    """Whether the names are of two kinds of thing, such as user and movie."""
    kinds = [re.sub("(?:id|name)$", "", plain(name)) for name in (source, target)]
    return kinds[0] != kinds[1] and any(kind in _THINGS for kind in kinds)


def _find(source: str, target: str, words: list[str]) -> tuple[int, int] | None:
    first, second = _best(source, words), _best(target, words)
    return None if first is None or second is None or first == second else (first, second)


def _best(pattern: str, words: list[str]) -> int | None:
    """Of "source" and "source_name" the shorter is the id; of equals the first."""
    found = [
        i for i, word in enumerate(words) if re.fullmatch(f"{_NODE}(?:{pattern}){_NODE}", word)
    ]
    return min(found, key=lambda i: len(words[i]), default=None)


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(name)))


def signed_column(names: Sequence[str]) -> int | None:
    """A column of signs, or else one of weights."""
    signs = (i for i, name in enumerate(names) if plain(name) == "sign")
    weights = (i for i, name in enumerate(names) if is_weight(name) or plain(name) == "rating")
    return next(signs, next(weights, None))


def is_layer(name: str) -> bool:
    """Whether the column tells the layers or the moments of a network apart."""
    return bool(_LAYER.fullmatch(plain(name)))


def is_attribute(name: str) -> bool:
    """Whether a column of this name describes an edge and holds no nodes."""
    return is_weight(name) or is_layer(name) or bool(_OTHER.fullmatch(plain(name)))
