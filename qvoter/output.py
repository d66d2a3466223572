"""Writing a file so that it is either whole or untouched, and by one process alone."""

from __future__ import annotations

import errno
import fcntl
import glob
import os
import shutil
import stat
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from qvoter.errors import InputError, warn

# These mean that the file system has no fsync, and not that the data were lost.
NO_FSYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


class NotWritableError(InputError):
    """This process may not write the file, though it may be able to read it."""


def writable_path(path: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Check an output's name and folder before any work is spent on it."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the output {target} must end in one of {', '.join(suffixes)}")
    try:
        folder = (target.resolve() if target.is_symlink() else target).parent
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {target}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise NotWritableError(f"cannot write {target}: it is read-only")
        require_replaceable(target)
        with tempfile.TemporaryFile(dir=folder):
            return target
    except FileNotFoundError:
        raise InputError(f"cannot write {target}: there is no folder {folder}") from None
    except OSError as error:
        raise NotWritableError(f"cannot write {target}: {error.strerror}") from None


def require_replaceable(path: Path) -> None:
    """Refuse another user's file in a sticky folder, where no mode lets a new file replace it."""
    target = path.resolve()
    try:
        owner, folder = target.stat().st_uid, target.parent.stat()
    except OSError:  # There is no file to replace.
        return
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, owner, folder.st_uid):
        raise NotWritableError(
            f"cannot write {path}: it is another user's, and in this folder only they may "
            "replace it. Choose another output"
        )


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Refuse a second process at once. The system drops the lock of one that is killed."""
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    while True:
        with _open_lock(lock, path) as file:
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
                _remove_if_allowed(lock)
            return


def _open_lock(lock: Path, path: Path) -> IO[bytes]:
    """Open the lock file. One that another user left can be locked by whoever may read it."""
    with suppress(PermissionError):
        return lock.open("ab")
    try:
        return lock.open("rb")
    except OSError:
        raise NotWritableError(
            f"cannot write {path}: its lock file {lock} is another user's. If no job of theirs "
            "is writing it, delete the lock file"
        ) from None


def _remove_if_allowed(leftover: Path) -> None:
    """In a shared folder only a file's owner may remove it, and a leftover does no harm."""
    with suppress(PermissionError):
        leftover.unlink(missing_ok=True)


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
            _flush_to_disk(file)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def _flush_to_disk(file: IO[bytes]) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in NO_FSYNC:
            raise


def _remove_orphans(target: Path) -> None:
    """Temporary files of a process that was killed as it wrote."""
    for orphan in target.parent.glob(f".{glob.escape(target.name)}.*.tmp"):
        writer = orphan.name[len(target.name) + 2 : -len(".tmp")]
        if writer.isdecimal() and not psutil.pid_exists(int(writer)):
            _remove_if_allowed(orphan)
