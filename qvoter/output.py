"""Writing a file so that it is either whole or untouched, and by one process alone."""

from __future__ import annotations

import fcntl
import glob
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from qvoter.errors import InputError, warn


def writable_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Check an output's name and folder before any work is spent on it."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the output {target} must end in one of {', '.join(suffixes)}")
    folder = (target.resolve() if target.is_symlink() else target).parent
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {target}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only")
        with tempfile.TemporaryFile(dir=folder):
            return target
    except FileNotFoundError:
        raise InputError(f"cannot write {target}: there is no folder {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuse a second process at once. The system drops the lock of one that is killed."""
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    while True:
        with lock.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another process is writing {path}: give each job an output of its own"
                ) from None
            except OSError:
                warn(f"this file system has no locks, so be sure that no other job writes {path}")
            if os.fstat(file.fileno()).st_nlink == 0:  # Its holder has just finished with it.
                continue
            try:
                yield
            finally:
                lock.unlink(missing_ok=True)
            return


def write_atomically(path: Path, chunks: Iterable[bytes], like: Path | None = None) -> None:
    """The file keeps its permissions, or takes those of `like` if that exists."""
    target = path.resolve()
    _remove_orphans(target)
    temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            with suppress(OSError):
                shutil.copymode(like if like and like.exists() else target, temporary)
            file.writelines(chunks)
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
