"""The kernel is compiled once, which is announced, and neither a damaged cache nor a lost one stops a run."""

import os
import subprocess
import sys

import pytest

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
