"""What people call the columns of an edge list."""

from __future__ import annotations

import re
from collections.abc import Sequence

_NODE = "(?:node|vertex|id|name|label|index|idx|user|key|number|no)*"
_PAIRS = [
    ("source|src|from|start|origin|orig|sender", "target|tgt|trg|dst|dest|destination|to|end|sink"),
    ("sender|source", "receiver|recipient"),
    ("head", "tail"),
    ("ego", "alter"),
    ("parent", "child"),
    ("citing", "cited"),
    ("follower", "followee|followed|following"),
    ("left", "right"),
    ("first", "second"),
    ("row", "col|column"),
    ("node|vertex", "neighbou?r"),
]
_NUMBERED = re.compile(
    "((?:node|vertex|id|name|user|person|actor|agent|author|protein|gene|character|member|"
    "numeric|end|endpoint|column|col|var)+)([012ab])(?:id|name)?"
)
_LETTERS = [("u", "v"), ("i", "j"), ("a", "b"), ("x", "y"), ("s", "t"), ("v1", "v2"), ("n1", "n2")]
_WEIGHT = re.compile("(?:edge)?(?:weights?|w|value|count|strength|score)")
_OTHER = re.compile(
    r"(?:edge)?(?:|id|index|key|unnamed\d*|type|kind|label|t|time|timestamp|date|datetime|year|"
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
    words = [plain(name) for name in names]
    for source, target in _PAIRS:
        first, second = _best(source, words), _best(target, words)
        if first is not None and second is not None and first != second:
            return first, second
    numbered = [
        (i, match[1]) for i, word in enumerate(words) if (match := _NUMBERED.fullmatch(word))
    ]
    if len(numbered) == 2 and numbered[0][1] == numbered[1][1]:
        return numbered[0][0], numbered[1][0]
    for source, target in _LETTERS if letters else []:
        # With a third letter, as in a, b, c, they more likely head a matrix.
        others = [word for word in words if word not in (source, target) and len(word) < 3]
        if source in words and target in words and all(map(is_attribute, others)):
            return words.index(source), words.index(target)
    return None


def _best(pattern: str, words: list[str]) -> int | None:
    """Of "source" and "source_name" the shorter is the id; of equals the first."""
    found = [
        i for i, word in enumerate(words) if re.fullmatch(f"{_NODE}(?:{pattern}){_NODE}", word)
    ]
    return min(found, key=lambda i: len(words[i]), default=None)


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(name)))


def is_attribute(name: str) -> bool:
    """Whether a column of this name describes an edge and holds no nodes."""
    return is_weight(name) or bool(_OTHER.fullmatch(plain(name)))
