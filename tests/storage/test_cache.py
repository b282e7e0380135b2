"""The storing and ageing that the caches share."""

import os
from pathlib import Path

import pytest

from fibreplan.storage.cache import Cache, cache_folder


def filled(folder, **limits):
    """Entries of 100 bytes, each named by the hours since its last use."""
    cache = Cache(folder, **limits)
    for hours in (1, 2, 3, 50):
        cache.store(str(hours), bytes(100))
        os.utime(folder / str(hours), (folder.stat().st_mtime - 3600 * hours,) * 2)
    return cache


@pytest.mark.parametrize(
    ("limits", "kept"),
    [
        ({}, [1, 2, 3, 50]),
        ({"max_idle_seconds": 10 * 3600}, [1, 2, 3]),
        ({"max_bytes": 200}, [1, 2]),
        ({"max_entries": 1}, [1]),
        ({"max_bytes": 0, "in_use_seconds": 2.5 * 3600}, [1, 2]),
        ({"max_entries": 1, "pattern": "?"}, [1, 50]),
    ],
)
def test_each_limit_drops_the_least_lately_used(tmp_path, limits, kept):
    filled(tmp_path, **limits).prune()
    assert sorted(int(path.name) for path in tmp_path.iterdir()) == kept


def test_a_use_saves_an_entry_and_makes_none(tmp_path):
    cache = filled(tmp_path, max_entries=1)
    assert (cache.mark_used("50"), cache.mark_used("other")) == (True, False)
    cache.prune()
    assert [path.name for path in tmp_path.iterdir()] == ["50"]


def test_a_clock_that_is_years_ahead_of_the_file_systems_drops_nothing_new(tmp_path, monkeypatch):
    cache = filled(tmp_path, max_idle_seconds=10 * 3600)
    monkeypatch.setattr("time.time", lambda: tmp_path.stat().st_mtime + 3e8)
    cache.prune()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1", "2", "3"]


def test_a_write_that_fails_leaves_nothing(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(OSError):
        Cache(tmp_path).store("taken", b"content")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_the_user_moves_the_caches_or_turns_them_off(monkeypatch):
    monkeypatch.delenv("FIBREPLAN_CACHE")
    assert cache_folder("passed", "~/usual") == Path.home() / "usual" / "passed"
    monkeypatch.setenv("FIBREPLAN_CACHE", "elsewhere")
    assert cache_folder("passed", "~/usual") == Path("elsewhere", "passed")
    monkeypatch.setenv("FIBREPLAN_CACHE", "Off")
    off = Cache(cache_folder("passed", "~/usual"))
    off.store("key", b"")
    assert (off.entries(), off.mark_used("key")) == ([], False)
