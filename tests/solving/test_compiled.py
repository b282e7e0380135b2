"""What the kernel relies on in Numba's internals. Run these before raising the cap on Numba's version."""

from pathlib import Path

import numpy as np
import pytest
from numba.core.errors import NumbaError

import fibreplan
from fibreplan.solving import tuning
from fibreplan.solving.kernel import compiled as module
from fibreplan.solving.kernel.compiled import compiled, is_cached, on_first_compile
from fibreplan.solving.kernel.simplex import dual_simplex


def test_no_other_module_imports_numba():
    sources = {path.name: path.read_text("utf-8") for path in Path(fibreplan.__file__).parent.rglob("*.py")}
    assert [name for name, text in sources.items() if "import numba" in text or "from numba" in text] == ["compiled.py"]


def test_an_inner_function_is_announced_once_has_no_cache_and_counts_no_references():
    @compiled(inner=True)
    def double(number):
        return 2 * number

    @compiled(inner=True)
    def allocate():
        return np.empty(1)

    heard = []
    with on_first_compile(lambda: heard.append("compiling")):
        double.compile("(int64,)")
        double.compile("(float64,)")
    assert heard == ["compiling"]
    assert not is_cached(double)
    with pytest.raises(NumbaError, match="array passed into the function"):
        allocate.compile("()")


def test_the_cache_is_named_for_the_tuning_numbers_that_are_compiled_in(monkeypatch):
    before = module._fingerprint()
    assert before in dual_simplex._cache._cache_file._index_name
    monkeypatch.setattr(tuning, "SMOOTHING", 0.5)
    assert module._fingerprint() == before
    monkeypatch.setattr(tuning, "TIE", 0.5)
    assert module._fingerprint() != before
