"""A container's limits, from files as Linux writes them."""

import os

import pytest

from fibreplan import machine

VERSION_2 = {
    "own": "0::/system.slice/fibreplan.service",
    "system.slice/cpu.max": "250000 100000",
    "system.slice/memory.max": "max",
    "system.slice/fibreplan.service/cpu.max": "max 100000",
    "system.slice/fibreplan.service/memory.max": "1400000000",
    "system.slice/fibreplan.service/memory.stat": "anon 290000000\nfile 900000000\nshmem 10000000",
}
# Docker names the group by its path on the host, and shows it as the root.
VERSION_1 = {
    "own": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc",
    "cpu/cpu.cfs_quota_us": "250000",
    "cpu/cpu.cfs_period_us": "100000",
    "memory/memory.limit_in_bytes": "1400000000",
    "memory/memory.stat": "total_cache 900000000\ntotal_rss 300000000",
}


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return tmp_path


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_the_tightest_limit_counts_and_cached_files_do_not(groups, files):
    for name, text in files.items():
        (groups / name).parent.mkdir(parents=True, exist_ok=True)
        (groups / name).write_text(f"{text}\n")
    assert (machine.cores(), machine.memory(), machine.workers()) == (3, (1_400_000_000, 300_000_000), 2)


def test_without_groups_the_machine_counts(groups):
    assert machine.cores() == 64
    assert machine.memory().limit == os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
