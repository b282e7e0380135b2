"""Running one task for many jobs at once, on local processes or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from prefect import Task
from prefect.settings import get_current_settings
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner

from fibreplan import machine
from fibreplan.errors import SolverError
from fibreplan.tasks.dask import await_on_dask, dask_runner
from fibreplan.tasks.run_log import hush_console, say
from fibreplan.tasks.stages import FRESH

Result = TypeVar("Result")


class Job(Protocol):
    @property
    def label(self) -> str: ...


def run_in_parallel(
    task: Task[..., Result], jobs: Sequence[Job], dask_address: str | None, **common: Any
) -> list[Result | BaseException]:
    """For each job, the result of `task(job=job, **common)` or what it raised. One job's failure spares the others."""
    if dask_address:
        task = task.with_options(**FRESH)  # the cache is on this machine's disk, which the workers need not have
    done: dict[int, Result | BaseException] = {}
    for group in _attempts(len(jobs), done):
        with _runner(dask_address, len(group)) as runner:
            futures = [runner.submit(task, {"job": jobs[index], **common}) for index in group]
            for index, future in zip(group, futures, strict=True):
                if dask_address:
                    await_on_dask(runner, future)
                try:
                    done[index] = future.result()
                except Exception as error:
                    if _worker_died(error):
                        continue
                    done[index] = error
                say(f"  {len(done)} of {len(jobs)} finished: {jobs[index].label}")
    died = "The process that worked on {} died each time it was tried. It may need more memory."
    return [done[index] if index in done else SolverError(died.format(job.label)) for index, job in enumerate(jobs)]


def _worker_died(error: Exception) -> bool:
    """Whether the process or the cluster failed, and not the task. Dask may not be there to import its error from."""
    return isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker"


def _attempts(jobs: int, done: dict[int, Any]) -> Iterator[list[int]]:
    """A process that dies takes its whole pool along, so in the end each job that is left gets a pool of its own."""
    yield list(range(jobs))
    if left := [index for index in range(jobs) if index not in done]:
        say("A worker died. Starting its work again.")
        yield left
    yield from ([index] for index in range(jobs) if index not in done)


@contextmanager
def _runner(dask_address: str | None, jobs: int) -> Iterator[TaskRunner[Any]]:
    workers = min(jobs, get_current_settings().tasks.runner.process_pool_max_workers or machine.workers())
    others = set(multiprocessing.active_children())
    with (
        dask_runner(dask_address)
        if dask_address
        else ProcessPoolTaskRunner(workers, initializer=_prepare_process) as runner
    ):
        try:
            yield runner
        except KeyboardInterrupt:  # the pool would wait for its jobs
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _prepare_process() -> None:
    """Prepare a local process: its log goes to the server alone, and it ends when the run is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    hush_console()
    threading.Thread(target=end_with_parent, daemon=True).start()
