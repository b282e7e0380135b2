"""Searches in parallel. The kernel lets go of Python's lock, so threads do."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fibreplan import machine

Result = TypeVar("Result")

THREADS = min(machine.cores(), 4)


def in_parallel(jobs: Iterable[Callable[[], Result]]) -> list[Result]:
    """The jobs must share nothing that changes, so that their results do not depend on the threads."""
    jobs = list(jobs)
    if len(jobs) == 1:
        return [jobs[0]()]
    with ThreadPoolExecutor(THREADS) as threads:
        return list(threads.map(lambda job: job(), jobs))
