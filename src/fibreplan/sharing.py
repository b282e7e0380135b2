"""Working something out once for all who need it, and using every core for work that does not depend on other work.

Polars, NumPy, zlib and the solver's kernel let go of Python's lock, so threads are enough.
"""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Future, wait
from contextvars import copy_context
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from fibreplan import machine
from fibreplan.interrupting import CALL_THREAD

Owner, Result = TypeVar("Owner"), TypeVar("Result")
Keys = ParamSpec("Keys")

MOST_THREADS = 4  # each holds the working memory of its job
_LOOK_SECONDS = 0.1


def once_for_each(make: Callable[Concatenate[Owner, Keys], Result]) -> Callable[Concatenate[Owner, Keys], Result]:
    """Keep a function's results for as long as its first argument lives, such as a case or a run.

    A result must not refer to that argument, and nobody may change it. A second thread waits for the first.
    """
    owners: dict[int, tuple[threading.RLock, dict[Hashable, Result]]] = {}

    @wraps(make)
    def kept(owner: Owner, /, *args: Keys.args, **kwargs: Keys.kwargs) -> Result:
        new: Any = threading.RLock(), {}
        lock, results = entry = owners.setdefault(id(owner), new)
        if entry is new:
            weakref.finalize(owner, owners.pop, id(owner), None)
        key = args, tuple(kwargs.items())
        with lock:
            if key not in results:
                results[key] = make(owner, *args, **kwargs)
            return results[key]

    return kept


def side_by_side(jobs: Iterable[Callable[[], Any]]) -> list[Any]:
    """The jobs' results in their order, or the first one's error. The jobs must share nothing that changes.

    This thread takes the first job. Whichever thread is free then takes the next, so the long jobs should come first.
    """
    outcomes: list[tuple[Callable[[], Any], Future[Any]]] = [(job, Future()) for job in jobs]
    waiting = iter(outcomes)

    def work(job: tuple[Callable[[], Any], Future[Any]] | None) -> None:
        while job := job or next(waiting, None):
            (call, outcome), job = job, None
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)
                for _, skipped in waiting:
                    skipped.cancel()
                    skipped.set_running_or_notify_cancel()
                if threading.current_thread() is caller and not isinstance(error, Exception):
                    raise  # Ctrl-C does not wait for the other jobs

    caller, first = threading.current_thread(), next(waiting, None)
    for _ in range(min(len(outcomes), machine.cores(), MOST_THREADS) - 1):
        threading.Thread(target=copy_context().run, args=(work, None), name=CALL_THREAD, daemon=True).start()
    work(first)
    while wait([outcome for _, outcome in outcomes], _LOOK_SECONDS).not_done:
        pass
    return [outcome.result() for _, outcome in outcomes]
