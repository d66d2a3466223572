"""Studies on file systems that are read-only, shared with other users, or without fsync."""

import errno
import fcntl
import os
import tempfile
from pathlib import Path

import pytest
import xarray as xr

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore::qvoter.QVoterWarning")
NOBODY = 65534


def run(out, **options):
    grid = {"p": 0.3, "time": 9, "seed": 1, "engine": "thinning"}
    return qv.sweep(qv.Model(2), "complete:n=50", out=out, **grid | options)


@pytest.fixture
def folder():
    """A folder in which all users may write, and each may remove only their own files."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o1777)
        yield Path(name)


@pytest.fixture
def run_unprivileged(tmp_path):
    """Permissions do not bind root, who therefore takes another user's id for the call."""
    for name in ("warm-up.nc", "warm-up.csv") * 2:  # That user may be unable to import modules.
        run(tmp_path / name)

    def call(out, **options):
        if os.getuid():
            return run(out, **options)
        os.setresuid(NOBODY, NOBODY, 0)
        try:
            return run(out, **options)
        finally:
            os.setresuid(0, 0, 0)

    return call


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o1777), (0o666, 0o555)])
def test_a_finished_study_that_is_read_only_is_returned(
    folder, run_unprivileged, name, file_mode, folder_mode
):
    out = folder / name
    runs, content = run(out), out.read_bytes()
    out.chmod(file_mode)
    folder.chmod(folder_mode)
    xr.testing.assert_identical(run_unprivileged(out), runs)
    with pytest.raises(qv.InputError, match="holds another study"):
        run_unprivileged(out, p=0.4)
    with pytest.raises(qv.InputError, match="cannot write"):
        run_unprivileged(out, overwrite=True)
    assert list(folder.iterdir()) == [out] and out.read_bytes() == content


def test_a_new_study_in_a_read_only_folder_is_refused(folder, run_unprivileged):
    folder.chmod(0o555)
    with pytest.raises(qv.InputError, match=r"cannot write.*Permission denied"):
        run_unprivileged(folder / "runs.nc")


def test_a_study_that_may_not_be_read_says_so(folder, run_unprivileged):
    run(folder / "runs.nc")
    (folder / "runs.nc").chmod(0o222)
    with pytest.raises(qv.InputError, match=r"cannot read.*Permission denied"):
        run_unprivileged(folder / "runs.nc")


def test_another_users_lock_counts_only_while_it_is_held(folder, run_unprivileged):
    out, lock = folder / "runs.nc", folder / ".runs.nc.lock"
    (folder / ".runs.nc.4194305.tmp").touch(0o444)  # No process has so high an id.
    with lock.open("w") as held:
        lock.chmod(0o444)
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(qv.InputError, match="another process is writing"):
            run_unprivileged(out)
    xr.testing.assert_identical(run_unprivileged(out), qv.load(out))


def test_a_lock_that_cannot_be_looked_at_is_named(folder, run_unprivileged):
    (folder / ".runs.nc.lock").touch(0o000)
    with pytest.raises(qv.InputError, match=r"\.runs\.nc\.lock is another user's.*delete"):
        run_unprivileged(folder / "runs.nc")


def fail_with(code):
    def fsync(_):
        raise OSError(code, os.strerror(code))

    return fsync


@pytest.mark.parametrize("code", [errno.EINVAL, errno.ENOTSUP, errno.ENOSYS])
def test_a_file_system_needs_no_fsync(tmp_path, monkeypatch, code):
    monkeypatch.setattr(os, "fsync", fail_with(code))
    xr.testing.assert_identical(run(tmp_path / "runs.nc"), qv.load(tmp_path / "runs.nc"))


def test_an_fsync_that_lost_data_is_still_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", fail_with(errno.EIO))
    with pytest.raises(OSError, match="cannot write"):
        run(tmp_path / "runs.nc")
    assert not list(tmp_path.iterdir())
