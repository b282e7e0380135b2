"""What the kernel relies on in Numba's internals. Run these before raising the cap on Numba's version."""

from pathlib import Path

import numpy as np
import pytest
from numba.core.errors import NumbaError

import fibreplan
from fibreplan.solving import tuning
from fibreplan.solving.kernel import compiled as module
from fibreplan.solving.kernel.compiled import compiled, has_cache_folder, on_compile
from fibreplan.solving.kernel.simplex import dual_simplex


def test_no_other_module_imports_numba():
    sources = {path.name: path.read_text("utf-8") for path in Path(fibreplan.__file__).parent.rglob("*.py")}
    assert [name for name, text in sources.items() if "import numba" in text or "from numba" in text] == ["compiled.py"]


def test_an_inner_function_is_announced_has_no_cache_and_counts_no_references(monkeypatch):
    monkeypatch.setattr(module, "FUNCTIONS", [])

    @compiled(inner=True)
    def double(number):
        return 2 * number

    @compiled(inner=True)
    def allocate():
        return np.empty(1)

    heard = []
    with on_compile(heard.append):
        double.compile("(int64,)")
    assert heard == [double]
    assert not has_cache_folder(double)
    with pytest.raises(NumbaError, match="array passed into the function"):
        allocate.compile("()")


def test_the_cache_is_named_for_the_tuning_numbers_that_are_compiled_in(monkeypatch):
    before = module._fingerprint()
    assert before in dual_simplex._cache._cache_file._name
    monkeypatch.setattr(tuning, "SMOOTHING", 0.5)
    assert module._fingerprint() == before
    monkeypatch.setattr(tuning, "TIE", 0.5)
    assert module._fingerprint() != before


@pytest.mark.parametrize(
    "damage", [lambda code: b"", lambda code: code[:500], lambda code: code[:300] + bytes(100) + code[400:]]
)
def test_a_damaged_file_is_noted_and_never_loaded(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(module, "FAULTS", module.CacheFaults())
    files, code = module._CheckedFiles(tmp_path, "function"), b"machine code" * 100
    files.save("this processor", code)
    assert (files.load("this processor"), files.load("another")) == (code, None)
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert files.load("this processor") is None
    assert module.FAULTS.damaged == [path]
