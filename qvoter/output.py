"""Writing a file so that it is either whole or untouched."""

from __future__ import annotations

import glob
import os
import tempfile
from collections.abc import Collection
from pathlib import Path

import psutil

from qvoter.errors import InputError


def writable_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Check an output's name and folder before any work is spent on it."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the output {target} must end in one of {', '.join(suffixes)}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {target}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only")
        with tempfile.TemporaryFile(dir=target.parent):
            return target
    except FileNotFoundError:
        raise InputError(f"cannot write {target}: there is no folder {target.parent}") from None
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def write_atomically(path: Path, content: bytes) -> None:
    target = path.resolve()
    _remove_orphans(target)
    temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def _remove_orphans(target: Path) -> None:
    """Temporary files of a process that was killed as it wrote."""
    for orphan in target.parent.glob(f".{glob.escape(target.name)}.*.tmp"):
        writer = orphan.name[len(target.name) + 2 : -len(".tmp")]
        if writer.isdecimal() and not psutil.pid_exists(int(writer)):
            orphan.unlink(missing_ok=True)
