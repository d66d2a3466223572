"""Which character separates the columns of a table."""

from __future__ import annotations

import re
from itertools import islice

from qvoter.errors import InputError
from qvoter.networks.files.table import SPACE, is_comment, is_number, is_whole, numbered_lines
from qvoter.networks.wording import shown

SEPARATOR_FLAG = "--separator (separator=)"
SAMPLE_LINES = 200

_DELIMITERS = "\t;,|"
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}


def given_separator(separator: str) -> str:
    mark = _NAMES.get(separator, separator) if isinstance(separator, str) else ""
    if (
        len(mark) != 1
        or mark.isalnum()
        or mark in '"#%'
        or not (mark.isprintable() or mark == "\t")
    ):
        raise InputError(
            f"the separator must be one punctuation mark, 'tab' or 'space', not {separator!r}"
        )
    return mark


def find_separator(text: str) -> str:
    content = ((n, line) for n, line in numbered_lines(text) if not is_comment(line))
    numbered = list(islice(((n, x) for n, x in content if x.strip(",;\t ")), SAMPLE_LINES))
    if not numbered:
        return SPACE
    # The later half, since titles come first.
    numbered = numbered[len(numbered) // 2 :]
    lines = [_masked(line[:2000]) for _, line in numbered]
    counts = {mark: sum(_starts_with_ids(x, mark) for x in lines) for mark in _DELIMITERS + SPACE}
    best = max(counts, key=counts.__getitem__)
    if counts[best] > len(lines) / 2:
        return best
    present = [mark for mark in _DELIMITERS if sum(mark in x for x in lines) >= len(lines) / 2]
    if not present:
        return SPACE
    has_decimal_commas = all(re.fullmatch(r"[^\s,]+ +[^\s,]+ +-?\d+(,\d+)?", x) for x in lines)
    clean = [mark for mark in present if all(_splits_cleanly(x, mark, present) for x in lines)]
    if clean and not has_decimal_commas:
        return clean[0]
    if present[0] in "\t;":  # Names hold commas far more often than these.
        return present[0]
    number, line = numbered[0]
    raise InputError(
        f"cannot tell what separates the columns of line {number}, {shown(line)}; "
        f"give {SEPARATOR_FLAG}"
    )


def _masked(line: str) -> str:
    """Without what quotes and the attribute dictionaries of networkx hide."""
    line = re.sub(r'"([^"]*)"', lambda match: match[1] if is_number(match[1]) else "name", line)
    return re.sub(r" \{.*\}$| # .*", "", line).rstrip(",; \t")


def _starts_with_ids(line: str, mark: str) -> bool:
    fields = line.split(None if mark == SPACE else mark)
    return len(fields) > 1 and all(is_whole(field.strip()) for field in fields[:2])


def _splits_cleanly(line: str, mark: str, marks: list[str]) -> bool:
    return not any(other in field.strip() for field in line.split(mark)[:2] for other in marks)
