"""Limits on memory and cores, and BLAS's threads."""

import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from qvoter import machine
from qvoter.numerics import quiet_numerics

MB = 10**6
SLURM_V2 = {
    "membership": "0::/slurm/job_7/step_0/task_0\n",
    "slurm/job_7/memory.max": 300 * MB,
    "slurm/job_7/memory.current": 200 * MB,
    "slurm/job_7/memory.stat": f"anon 5\ninactive_file {20 * MB}\nactive_file {10 * MB}\n",
    "slurm/job_7/cpu.max": "100000 100000",
    "slurm/job_7/step_0/task_0/memory.max": "max",
    "slurm/job_7/step_0/task_0/memory.current": MB,
    "slurm/job_7/step_0/task_0/cpu.max": "max 100000",
}
# In a container the group's own folder is mounted as the root.
CONTAINER_V1 = {
    "membership": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:name=systemd:/\n",
    "memory/memory.limit_in_bytes": 300 * MB,
    "memory/memory.usage_in_bytes": 200 * MB,
    "memory/memory.stat": f"total_inactive_file {30 * MB}\n",
    "cpu,cpuacct/cpu.cfs_quota_us": 50000,
    "cpu,cpuacct/cpu.cfs_period_us": 100000,
}


@pytest.mark.parametrize("files", [SLURM_V2, CONTAINER_V1], ids=["slurm", "container"])
def test_control_groups(files, tmp_path, monkeypatch):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    assert (machine.available_memory(), machine.usable_cores()) == (130 * MB, 1)


@pytest.mark.long
def test_a_limit_on_address_space_refuses_the_work_before_it_starts():
    flags = "simulate --q 4 --p 0.1 --network regular:n=5e7,k=12"
    command = f"ulimit -v 4000000; exec '{sys.executable}' -m qvoter {flags}"
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True)
    assert done.returncode == 2
    assert "GB of memory" in done.stderr


def test_overlapping_diagrams_give_blas_its_threads_back():
    with threadpool_limits(2):
        before, first, second = threadpool_info(), quiet_numerics(), quiet_numerics()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        second.__exit__(None, None, None)
        assert threadpool_info() == before
