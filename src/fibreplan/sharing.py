"""Working something out once for all who need it, and using every core for work that does not depend on other work.

Polars, NumPy, zlib and the solver's kernel let go of Python's lock, so threads are enough.
"""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from fibreplan import machine

Owner = TypeVar("Owner")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")

MOST_THREADS = 4  # each holds the working memory of its job


def once_for_each(
    make: Callable[Concatenate[Owner, Arguments], Result],
) -> Callable[Concatenate[Owner, Arguments], Result]:
    """Keep a function's results for as long as its first argument lives, such as a case or a run.

    Further arguments are told apart by value if they are texts or numbers, and else by identity. Neither they nor the
    result may refer to the first, and nobody may change the result. A second thread waits for the first.
    """
    owners: dict[int, tuple[threading.RLock, dict[Hashable, tuple[Result, object]]]] = {}

    @wraps(make)
    def kept(owner: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        new: Any = threading.RLock(), {}
        lock, results = entry = owners.setdefault(id(owner), new)
        if entry is new:
            weakref.finalize(owner, owners.pop, id(owner), None)
        key = (*map(_key, (*args, *kwargs.values())), *kwargs)
        with lock:
            if key not in results:  # the arguments are held, so that no others get their identity
                results[key] = make(owner, *args, **kwargs), (args, kwargs)
            return results[key][0]

    return kept


def _key(argument: object) -> Hashable:
    return argument if isinstance(argument, str | int | float) else (id(argument),)


def begin(kept: Callable[..., object], *args: object) -> None:
    """Start a function that keeps its result on a spare core. If it fails there, it is tried again when needed."""

    def work() -> None:
        with suppress(BaseException):
            kept(*args)

    if machine.cores() > 1:
        threading.Thread(target=copy_context().run, args=(work,)).start()


def side_by_side(jobs: Iterable[Callable[[], Any]]) -> list[Any]:
    """The jobs' results in their order, or the first one's error. They must share nothing that changes.

    Whichever thread is free takes the next job, so the long ones should come first.
    """
    threads = ThreadPoolExecutor(min(machine.cores(), MOST_THREADS))
    try:
        return [outcome.result() for outcome in [threads.submit(copy_context().run, job) for job in jobs]]
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
