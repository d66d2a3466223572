"""The memory and the cores that this process may use.

Batch systems such as SLURM set their limits on a control group somewhere above the process's
own, which psutil, Dask and joblib do not look at.
"""

from __future__ import annotations

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")
# The limit, the use, and in memory.stat the cache that can be dropped: for versions 2 and 1.
MEMORY_FILES = (
    ("memory.max", "memory.current", "{}_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_{}_file"),
)


def available_memory() -> int:
    """Bytes that can still be taken."""
    free = [int(psutil.virtual_memory().available)]
    for folder in _control_groups("memory"):
        for limit, used, cache in MEMORY_FILES:
            with suppress(OSError, ValueError):  # No such file, or "max".
                free.append(
                    _number(folder / limit) - _number(folder / used) + _cache(folder, cache)
                )
    taken = psutil.Process().memory_info()
    for kind, use in [
        (resource.RLIMIT_AS, taken.vms),
        (resource.RLIMIT_DATA, getattr(taken, "data", 0)),
    ]:
        if (allowed := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            free.append(allowed - use)
    return max(0, min(free))


def usable_cores() -> int:
    counts = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    for folder in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of every one above it."""
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(place.lstrip("/"))
                yield from (CGROUPS / controllers / group for group in (own, *own.parents))


def _number(file: Path) -> int:
    return int(file.read_text())


def _cache(folder: Path, key: str) -> int:
    with suppress(OSError):
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return sum(int(counts.get(key.format(age), 0)) for age in ("active", "inactive"))
    return 0
