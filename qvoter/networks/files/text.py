"""Bytes in any encoding, as text whose lines end in a newline."""

from __future__ import annotations

import codecs
import difflib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from qvoter.errors import InputError
from qvoter.networks.files.unpack import load_bytes

ENCODING_FLAG = "--encoding (encoding=)"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY_KINDS = {
    b"\x93NUMPY": "a NumPy file; load it and pass the array",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"MATLAB ": "a MATLAB file; load it with scipy.io.loadmat and pass the matrix",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or an office document; save it as CSV",
    b"%PDF-": "a PDF document",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
}
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\r\f\v"]


@dataclass
class Text:
    content: str
    sha256: str
    guessed_encoding: str | None
    node_table: str | None


@contextmanager
def about_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Every failure inside becomes one InputError that starts with the file's name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file is given by its path, not by a {type(path).__name__}")
    name = os.fsdecode(path)
    if not (name and name.isprintable()) and not os.path.lexists(name):
        raise InputError(f"no such file: {name[:200]!r}")
    file = Path(name)
    with suppress(RuntimeError):
        file = file.expanduser()
    try:
        yield file
    except FileNotFoundError:
        raise InputError(f"no such file: {name}{_similar_file(file)}") from None
    except OSError as error:
        raise InputError(f"cannot read {name[:200]}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file.name or name}: {error}") from None


def load_text(path: Path, encoding: str | None) -> Text:
    data, digest, nodes = load_bytes(path)
    for magic, kind in _BINARY_KINDS.items():
        if data.startswith(magic):
            raise InputError(f"this is not a text file but {kind}")
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("this is a tar archive; unpack the network's file")
    content, guessed = _decode(data, encoding)
    del data
    content = _with_newlines(content.removesuffix("\x1a")).replace("\ufeff", "")
    found = [place for place in map(content.find, _CONTROLS) if place >= 0]
    if found:
        raise InputError(f"line {line_at(content, min(found))} holds binary data, not text")
    if not content or content.isspace():
        raise InputError("the file is empty")
    table = _with_newlines(_decode(nodes, encoding)[0]).replace("\ufeff", "") if nodes else None
    return Text(content, digest, guessed, table)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _with_newlines(text: str) -> str:
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        if ending[0] in text:
            text = text.replace(ending, "\n")
    return text


def _decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and its encoding if that is a guess."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:4096])
    if known is not None:
        return _decode_as(data, known), None
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), None
    if declared := re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data[:200]):
        return _decode_as(data, declared[1].decode()), None
    is_binary = any(ord(control) in data[:-1] for control in _CONTROLS)
    if not is_binary and not data.decode("utf-8", "ignore").isascii():
        # Either a multi-byte code page or a mixture, which would spell one name in two ways.
        return _decode_as(data, "utf-8"), None
    with suppress(UnicodeDecodeError):
        return data.decode("cp1252"), "cp1252"
    return data.decode("latin-1") if is_binary else _decode_as(data, "utf-8"), None


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(2, len(start) / 20) or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = _with_newlines(data[: error.start].decode(encoding, "replace"))
        raise InputError(
            f"line {line_at(before, len(before))} is not {encoding} text: the file is binary or "
            f"truncated, or needs {ENCODING_FLAG}, such as cp1250, cp1251 or gbk"
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, utf-16 or cp1252") from None


def _similar_file(path: Path) -> str:
    with suppress(OSError):
        names = [entry.name for entry in path.parent.iterdir()]
        for close in difflib.get_close_matches(path.name, names, n=1, cutoff=0.8):
            return f" (did you mean {path.parent / close}?)"
    return ""
