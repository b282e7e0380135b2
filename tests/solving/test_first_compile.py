"""The kernel is compiled once, which is announced, and neither a damaged cache nor a lost one stops a run."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from fibreplan.starter import write_starter

# Compiling the whole kernel takes too long for a test, so one of its functions stands for it.
SCRIPT = """
import numpy as np
from fibreplan.solving import loading
from fibreplan.solving.kernel.rounding import objective_value
from fibreplan.solving.kernel.simplex import Program

one = np.ones(1)
program = Program(np.arange(2), one, 5 * one, 3 * one[None], one, 0 * one, 2 * one)
loading._use_the_kernel = lambda: print(objective_value(program, np.zeros(1, np.int64)))
loading.THREADS = 1
loading.load_solvers()
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"


def load(before="", **settings):
    done = subprocess.run(
        [sys.executable, "-B", "-c", before + SCRIPT], env=os.environ | settings, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "9.0\n"), done.stderr
    return done.stderr


@pytest.mark.slow  # five new processes
def test_it_is_announced_once_or_says_why_it_cannot_be_kept(tmp_path):
    assert "is done once" in load(NUMBA_CACHE_DIR=str(tmp_path / "kept"))
    (kept,) = (tmp_path / "kept").rglob("*.nbc")
    kept.write_bytes(kept.read_bytes()[:2000] + bytes(4096) + kept.read_bytes()[6096:])
    assert "is damaged, so it is compiled again" in load(NUMBA_CACHE_DIR=str(tmp_path / "kept"))
    assert load(NUMBA_CACHE_DIR=str(tmp_path / "kept")) == ""
    assert "could not be saved (File too large)" in load(FULL_DISK, NUMBA_CACHE_DIR=str(tmp_path / "full"))
    assert not list((tmp_path / "full").rglob("*.*"))
    (tmp_path / "file").touch()
    nowhere = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    assert "on every run" in load(**nowhere)


@pytest.mark.slow  # a whole run in a new process
def test_the_starter_is_planned_and_explained_without_compiling(tmp_path):
    scenario, out, cache = write_starter(tmp_path, date(2026, 3, 1)), tmp_path / "runs", tmp_path / "cache"
    scenario.write_text(scenario.read_text().replace("as_of: today", "as_of: 2026-03-01"))
    program = Path(sys.executable).with_name("fibreplan")
    area = (tmp_path / "areas.csv").read_text().splitlines()[1].split(",")[0]
    for command in (["run", scenario, "--out", out, "--direct"], ["explain", out, area]):
        settings = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        done = subprocess.run([program, *command], env=settings, capture_output=True)
        assert done.returncode == 0, done.stderr
    assert not list(cache.rglob("*.nbc"))
