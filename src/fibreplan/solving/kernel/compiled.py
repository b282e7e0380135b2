"""Compiling a function on its first call, and keeping the result for later runs.

Every use of Numba is here, since some are of its internals: the options that leave out wrappers and reference counts,
its code libraries, its cache files and its compile events. pyproject.toml caps Numba at the version that they are
tested on. There is no `fastmath`, so that every processor rounds alike.
"""

import contextlib
import hashlib
import pickle
import re
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, codegen, compiler, event, serialize
from numba.core.runtime import rtsys

from fibreplan.model.problem import CAPEX, EFFORT, REACH, STATE_TYPE
from fibreplan.solving import tuning

Function = TypeVar("Function", bound=Callable[..., Any])

# A plain 0 as an argument would have the function compiled once more, for that very number.
ZERO = cast(int, np.int64(0))
FUNCTIONS: list[Any] = []  # all that are `compiled`


@dataclass
class CacheFaults:
    """What has gone wrong with the cache in this process."""

    damaged: list[Path] = field(default_factory=list)
    failed_writes: list[OSError] = field(default_factory=list)


FAULTS = CacheFaults()


def _fingerprint() -> str:
    """Of all that is compiled in. Numba notices a change to a function's own file, but to no other."""
    source = "".join(path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py")))
    numbers = [getattr(tuning, name) for name in re.findall(r"\btuning\.([A-Z_]+)", source)]
    constants = CAPEX, EFFORT, REACH, STATE_TYPE
    return hashlib.sha256(repr((source, numbers, constants, numba.__version__)).encode()).hexdigest()[:12]


_FINGERPRINT = _fingerprint()


class _CheckedFiles:
    """In place of Numba's cache files, which it loads unchecked, so that a damaged one crashes the process.

    Each file is a checksum and then the code. It is named for the argument types and the processor, and needs no index.
    """

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name

    def exist(self) -> bool:
        return any(self._folder.glob(f"{self._name}.*.nbc"))

    def load(self, key: Any) -> Any:
        path = self._path(key)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, code = content[:32], content[32:]
        if checksum != hashlib.sha256(code).digest():
            FAULTS.damaged.append(path)
            return None
        return pickle.loads(code)

    def save(self, key: Any, data: Any) -> None:
        path, code = self._path(key), serialize.dumps(data)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
        try:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc"


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import all that it takes to compile, which is half the time of loading."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            FAULTS.failed_writes.append(error)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba would optimise each function alone before the whole module, which gains nothing here."""
        module.data_layout = self._codegen._data_layout


class _InnerLibrary(_Library):
    """Code that is only copied into its callers, and so is neither optimised nor turned into machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_final_module()


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        kind = _InnerLibrary if self.state.flags.no_cpython_wrapper else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def compiled(*, inner: bool = False, allocates: bool = False) -> Callable[[Function], Function]:
    """An `inner` function is called only by compiled ones. One that `allocates` no array need not count references.

    Both save much of the time that compiling takes. Inner functions are inlined, as passing tuples of arrays is slow.
    """

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{_FINGERPRINT}"  # Numba names the cache's files after it
        options = {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True, "_nrt": allocates, "forceinline": inner}
        kernel: Any = numba.njit(nogil=True, error_model="numpy", pipeline_class=_Compiler, **options)(function)
        if kernel is not function and not inner:  # it is the same if Numba is switched off
            with contextlib.suppress(RuntimeError):  # no folder to write in
                kernel._cache = _Cache(function)
        FUNCTIONS.append(kernel)
        return cast(Function, kernel)

    return decorate


def has_cache_folder(function: Any) -> bool:
    """Whether there is somewhere to keep a compiled function for later runs."""
    return isinstance(getattr(function, "_cache", None), _Cache)


def is_in_cache(function: Any) -> bool:
    """Whether an earlier run has kept this function. It may still prove damaged, or be for another processor."""
    return has_cache_folder(function) and function._cache._cache_file.exist()


def share_compiled() -> float:
    """Of the functions that Python calls, by this process or by another."""
    outer = [function for function in FUNCTIONS if not function.targetoptions["no_cpython_wrapper"]]
    return sum(bool(function.signatures) or is_in_cache(function) for function in outer) / len(outer)


class _Listener(event.Listener):
    def __init__(self, notify: Callable[[Any], object]) -> None:
        self._notify = notify

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"] in FUNCTIONS:
            self._notify(event.data["dispatcher"])

    def on_end(self, event: Any) -> None:
        pass


@contextlib.contextmanager
def on_compile(notify: Callable[[Any], object]) -> Iterator[None]:
    """Give `notify` each function as its compiling begins. Loading from the cache does not count."""
    with event.install_listener("numba:compile", _Listener(notify)):
        yield
