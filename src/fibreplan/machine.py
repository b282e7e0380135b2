"""The cores and the memory that this process may use: the machine's, or less in a container or a systemd unit."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

# Linux keeps such limits in control groups. Version 2 has one tree of them, and version 1 a tree for each resource.
CONTROL_GROUPS = Path("/sys/fs/cgroup")
OWN_GROUPS = Path("/proc/self/cgroup")
WORKER_BYTES = 500_000_000  # about what a worker process takes


class Memory(NamedTuple):
    """In bytes. `used` leaves out cached files, which the system drops when it needs the room."""

    limit: int
    used: int

    @property
    def free(self) -> int:
        return self.limit - self.used


def cores() -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([visible, *_core_quotas()])


def workers() -> int:
    """How many worker processes there are cores and memory for."""
    return max(1, min(cores(), memory().free // WORKER_BYTES))


def memory() -> Memory:
    """Of the machine or of a group around this process, whichever has the least left."""
    whole = psutil.virtual_memory()
    of_machine = Memory(whole.total, whole.total - whole.available)
    return min([of_machine, *_memory_limits()], key=lambda each: each.free)


def free_swap() -> int:
    return int(psutil.swap_memory().free)


def memory_needed(areas: int, periods: int) -> int:
    """About a whole run's peak in bytes, fitted to synthetic countries with the default catalogue."""
    return 600_000_000 + areas * (4_500 + 400 * periods)


def _core_quotas() -> Iterator[int]:
    for group in _groups("cpu"):
        with suppress(OSError, ValueError):  # no such file, or "max" for no limit
            names = ["cpu.max"] if (group / "cpu.max").exists() else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            if quota > 0:
                yield math.ceil(quota / period)


def _memory_limits() -> Iterator[Memory]:
    for group in _groups("memory"):
        with suppress(OSError, ValueError):
            name = "memory.max" if (group / "memory.max").exists() else "memory.limit_in_bytes"
            limit = int((group / name).read_text())
            counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            kinds = ("anon", "shmem") if name == "memory.max" else ("total_rss", "total_shmem")
            yield Memory(limit, sum(int(counts.get(kind, 0)) for kind in kinds))


def _groups(resource: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it. A container may see only its own, as the root."""
    with suppress(OSError):
        for line in OWN_GROUPS.read_text().splitlines():
            _, resources, path = line.split(":", 2)
            if not resources or resource in resources.split(","):
                root = CONTROL_GROUPS / resource if resources else CONTROL_GROUPS
                inside = Path(path.lstrip("/"))
                yield from (root / each for each in (inside, *inside.parents))
