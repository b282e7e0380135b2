"""Compiling a function on its first call, and keeping the result for later runs.

There is no `fastmath`, so that every processor rounds alike.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# A plain 0 as an argument would have the function compiled once more, for that very number.
ZERO = cast(int, np.int64(0))

_FOLDER = Path(__file__).parent
# Numba notices a change to a function's own file, but not to the files of those that it calls.
_VERSION = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("*.py")))).hexdigest()[:12]


def compiled(*, inner: bool = False, allocates: bool = False) -> Callable[[Function], Function]:
    """An `inner` function is called only by compiled ones. One that `allocates` no array need not count references.

    Both save much of the time that compiling takes.
    """

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{_VERSION}"
        options = {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True, "_nrt": allocates}
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if not inner:
            with contextlib.suppress(RuntimeError, AttributeError):  # no folder to write in, or Numba is switched off
                kernel.enable_caching()
        return cast(Function, kernel)

    return decorate
