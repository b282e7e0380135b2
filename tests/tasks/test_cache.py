"""What the cache's keys tell apart, and how the cache is kept to a size."""

import os
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from support.problems import drawn_problem

from fibreplan.tasks import cache
from fibreplan.tasks.fingerprints import code_version, fingerprint


def test_different_content_has_different_fingerprints():
    problem = drawn_problem(0, 5)
    values = [
        *(None, 1, 1.0, "1", ("a", "b"), ("a;b",), [["a"], "b"], [["a", "b"]]),
        *(np.zeros((2, 3)), np.zeros((3, 2)), np.zeros((2, 3), dtype=np.int64)),
        *(pl.DataFrame({"a": column}) for column in ([1, 2], [2, 1], [1, None], [1, 0], ["", None], [None, ""])),
        pl.DataFrame({"b": [1, 2]}),
        problem,
        replace(problem, area_ids=problem.area_ids[::-1]),
        replace(problem, rows=replace(problem.rows, limit=np.nextafter(problem.rows.limit, 0))),
    ]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_equal_content_has_one_fingerprint_however_it_lies_in_memory():
    frame = pl.DataFrame({"id": ["a", "a name longer than twelve bytes", None], "n": [1.5, None, 3.0]})
    assert fingerprint(pl.concat([frame[:1], frame[1:]], rechunk=False)) == fingerprint(frame)
    assert fingerprint(np.asfortranarray(np.eye(3)[:2])) == fingerprint(np.eye(3)[:2])


def test_what_has_no_content_of_its_own_is_never_a_key(tmp_path):
    for value in (tmp_path, pl.LazyFrame({"a": [1]})):
        with pytest.raises(TypeError):
            fingerprint(value)


def test_a_change_to_any_helper_changes_the_code_version(tmp_path):
    (tmp_path / "deep").mkdir()
    versions = set()
    for file, text in (("deep/helper.py", "x = 1"), ("deep/helper.py", "x = 2"), ("catalogue.yaml", "price: 1")):
        (tmp_path / file).write_text(text)
        versions.add(code_version(tmp_path))
    assert len(versions) == 3


@pytest.mark.parametrize(
    ("limit", "kept"), [(1000, {0, 0.01, 2, 48}), (300, {0, 0.01, 2}), (0, {0, 0.01})], ids=["age", "size", "in use"]
)
def test_pruning_drops_the_idle_and_the_least_lately_used(tmp_path, monkeypatch, limit, kept):
    monkeypatch.setattr(cache, "FOLDER", tmp_path)
    monkeypatch.setattr(cache, "MAX_BYTES", limit)
    for hours in (0, 0.01, 2, 48, 15 * 24):
        (tmp_path / str(hours)).write_bytes(bytes(100))
        os.utime(tmp_path / str(hours), (tmp_path.stat().st_mtime - 3600 * hours,) * 2)
    cache.prune()
    assert {float(path.name) for path in tmp_path.iterdir()} == kept
