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
needs_two_users = pytest.mark.skipif(os.getuid() != 0, reason="only root can be two users")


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

    def call(out, action=run, **options):
        if os.getuid():
            return action(out, **options)
        os.setresuid(NOBODY, NOBODY, 0)
        try:
            return action(out, **options)
        finally:
            os.setresuid(0, 0, 0)

    return call


@pytest.mark.parametrize("name", ["runs.nc", "runs.csv"])
@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o1777), (0o666, 0o555)])
@pytest.mark.long("292-1023-runs.nc")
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
    folder.chmod(0o777)  # In a sticky folder it would be refused as another user's.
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


@needs_two_users
@pytest.mark.parametrize("mode", [0o644, 0o600])
def test_another_users_partial_file_is_refused(folder, run_unprivileged, mode):
    run(folder / "runs.nc")
    (folder / "runs.nc").rename(folder / "runs.nc.partial").chmod(mode)
    for overwrite in (False, True):
        with pytest.raises(qv.InputError, match=r"runs\.nc\.partial: it is another user's"):
            run_unprivileged(folder / "runs.nc", overwrite=overwrite)


@needs_two_users
def test_another_users_study_is_returned_but_not_replaced(folder, run_unprivileged):
    out = folder / "runs.nc"
    runs = run(out)
    out.chmod(0o666)
    xr.testing.assert_identical(run_unprivileged(out), runs)
    with pytest.raises(qv.InputError, match="it is another user's"):
        run_unprivileged(out, overwrite=True)
    assert list(folder.iterdir()) == [out]


def test_a_folder_that_may_not_be_entered_is_refused(folder, run_unprivileged):
    folder.chmod(0o000)
    with pytest.raises(qv.InputError, match=r"cannot write.*Permission denied"):
        run_unprivileged(folder / "runs.nc")
    with pytest.raises(qv.InputError, match=r"cannot read.*Permission denied"):
        run_unprivileged(folder / "runs.nc", action=qv.load)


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
