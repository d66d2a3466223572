"""A file's bytes, decompressed within limits."""

from __future__ import annotations

import bz2
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from qvoter import checks
from qvoter.errors import InputError

PIECE = 2**20
# Real network files shrink 3 to 50 times. Anything may expand to the first size.
FREE_EXPANSION = 50 * 10**6
MAX_EXPANSION_RATIO = 100
# The bytes, the text, and the arrays of a list of short ids.
MEMORY_PER_BYTE = 6
MAX_LAYERS = 2
# Repositories pack a network with its description, and with data on its nodes.
_NOT_A_NETWORK = re.compile(
    r"(?:readme|licen[cs]e|citation)[^/]*$|\.(?:html?|md|pdf|bib|png)$", re.I
)
_NETWORK = re.compile(r"(?:^|/)edges\.csv$|\.(?:edges|mtx)$", re.IGNORECASE)
_NODE_TABLE = re.compile(r"(?:^|/)nodes\.csv$", re.IGNORECASE)


def load_bytes(path: Path) -> tuple[bytes, str, bytes | None]:
    """The content, the SHA-256 of the file as it is stored, and a zip's table of nodes."""
    if path.is_dir():
        raise InputError("this is a folder, not a file")
    if path.is_char_device() or path.is_block_device():
        raise InputError("this is a device, not a file")
    checks.require_memory("reading it", MEMORY_PER_BYTE * path.stat().st_size)
    with path.open("rb") as stream:
        data = _read_all(stream)
    digest, stored_size = hashlib.sha256(data).hexdigest(), len(data)
    nodes = None
    for _ in range(MAX_LAYERS):
        packed = io.BytesIO(data)
        try:
            if not (members := _open_compressed(data, packed)):
                break
            ratio = len(data) / stored_size
            data, *tables = (_read_all(member, packed, ratio) for member in members)
            nodes = next(iter(tables), nodes)
        except InputError:
            raise
        except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as e:
            raise InputError(f"the compressed file is truncated or damaged ({e})") from None
        except (RuntimeError, OverflowError) as error:
            raise InputError(f"cannot open the archive ({error}); unpack it first") from None
    return data, digest, nodes


def _open_compressed(data: bytes, packed: io.BytesIO) -> list[Any]:
    if data.startswith(b"\x1f\x8b"):
        return [gzip.open(packed)]
    if data.startswith(b"BZh") and data[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return [bz2.open(packed)]
    if data.startswith(b"\xfd7zXZ\0"):
        return [lzma.open(packed)]
    if data.startswith((b"PK\3\4", b"PK\5\6")):
        return _members(zipfile.ZipFile(packed))
    return []


def _members(archive: zipfile.ZipFile) -> list[Any]:
    """The network's file, and then its table of nodes if it has one."""
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise InputError("this is a spreadsheet or an office document; save it as CSV")
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith(("/", ".DS_Store")) and "__MACOSX/" not in member.filename
    ]
    chosen = [member for member in members if _NETWORK.search(member.filename)]
    chosen = chosen or [member for member in members if not _NOT_A_NETWORK.search(member.filename)]
    if len(chosen := chosen or members) != 1:
        names = "".join(f", {member.filename!r}" for member in members[:5])
        raise InputError(f"the zip holds {len(members)} files{names}; unpack the network's file")
    chosen += [m for m in members if _NODE_TABLE.search(m.filename) and m not in chosen][:1]
    if any(member.flag_bits & 1 for member in chosen):
        raise InputError("the zip is encrypted; unpack it first")
    # zipfile unpacks the other methods without a bound on the size.
    if {member.compress_type for member in chosen} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError("the zip uses an unusual compression method; unpack it first")
    return [archive.open(member) for member in chosen]


def _read_all(stream: Any, packed: io.BytesIO | None = None, earlier_ratio: float = 1) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(PIECE):
        content.write(piece)
        size = content.tell()
        ratio = size / packed.tell() * earlier_ratio if packed else 1
        if size > FREE_EXPANSION and ratio > MAX_EXPANSION_RATIO:
            raise InputError(
                f"it expands more than {MAX_EXPANSION_RATIO} times, past "
                f"{FREE_EXPANSION // 10**6} MB; if that is right, unpack it first"
            )
        checks.require_memory("reading it", (MEMORY_PER_BYTE - 1) * size)
    return content.getvalue()
