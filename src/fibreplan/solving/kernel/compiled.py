"""Compiling a function on its first call, and keeping the result for later runs.

Every use of Numba is here, since some are of its internals: the options that leave out wrappers and reference counts,
the naming of its cache files, and its compile events. pyproject.toml caps Numba at the version that they are tested on.
There is no `fastmath`, so that every processor rounds alike.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH
from fibreplan.solving import tuning

Function = TypeVar("Function", bound=Callable[..., Any])

# A plain 0 as an argument would have the function compiled once more, for that very number.
ZERO = cast(int, np.int64(0))


def _fingerprint() -> str:
    """Of all that is compiled in. Numba notices a change to a function's own file, but to no other."""
    source = "".join(path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py")))
    numbers = [getattr(tuning, name) for name in re.findall(r"\btuning\.([A-Z_]+)", source)]
    digest = hashlib.sha256(repr((source, numbers, CAPEX, EFFORT, REACH, EVERYWHERE)).encode())
    return digest.hexdigest()[:12]


_FINGERPRINT = _fingerprint()


def compiled(*, inner: bool = False, allocates: bool = False) -> Callable[[Function], Function]:
    """An `inner` function is called only by compiled ones. One that `allocates` no array need not count references.

    Both save much of the time that compiling takes. Inner functions are inlined, as passing tuples of arrays is slow.
    """

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{_FINGERPRINT}"  # Numba names the cache's files after it
        options = {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True, "_nrt": allocates, "forceinline": inner}
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if not inner:
            with contextlib.suppress(RuntimeError, AttributeError):  # no folder to write in, or Numba is switched off
                kernel.enable_caching()
        return cast(Function, kernel)

    return decorate


def is_cached(function: Any) -> bool:
    """Whether a compiled function has a folder in which it is kept for later runs."""
    return function.stats.cache_path is not None


class _FirstCompile(event.Listener):
    def __init__(self, notify: Callable[[], object]) -> None:
        self._notify = notify
        self._has_notified = False

    def on_start(self, event: Any) -> None:
        if not self._has_notified:
            self._has_notified = True
            self._notify()

    def on_end(self, event: Any) -> None:
        pass


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once if anything is compiled in this block. Loading from the cache does not count."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield
