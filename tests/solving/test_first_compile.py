"""The kernel is compiled once, which is announced, and needs no folder that it can write in."""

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
loading.load_solvers()
"""


def load(**settings):
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=os.environ | settings, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "9.0\n"), done.stderr
    return done.stderr


@pytest.mark.slow  # three new processes
def test_it_is_announced_once_or_says_why_it_cannot_be_kept(tmp_path):
    assert "is done once" in load(NUMBA_CACHE_DIR=str(tmp_path / "kept"))
    assert load(NUMBA_CACHE_DIR=str(tmp_path / "kept")) == ""
    (tmp_path / "file").touch()
    nowhere = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    assert "on every run" in load(**nowhere)
