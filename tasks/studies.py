"""The tasks of `compare` and `sweep`."""

from collections.abc import Sequence
from typing import Any

from prefect import Task, task

from fibreplan.case import Case
from fibreplan.results.studies import Comparison, Sweep
from fibreplan.studies import compare, sweep
from fibreplan.studies.trial import Trial, failed
from fibreplan.studies.variations import Variant
from fibreplan.tasks.cache import CACHED, do_not_cache
from fibreplan.tasks.parallel import Job, run_in_parallel
from fibreplan.tasks.retries import RETRIED
from fibreplan.tasks.stages import FRESH, named


def try_all(solve: Task[..., Trial], jobs: Sequence[Job], case: Case, dask_address: str | None) -> list[Trial]:
    trials: list[Any] = run_in_parallel(solve, jobs, dask_address, case=case)
    return [failed(trial) if isinstance(trial, BaseException) else trial for trial in trials]


@task(name="Try a method", task_run_name="Try {job.label}", **FRESH)  # its time is part of the answer
def try_method(case: Case, job: compare.Contender) -> Trial:
    return compare.run_job(case, job)


@task(name="Try a case", task_run_name="Try {job.label}", **CACHED, **RETRIED)
def try_case(case: Case, job: Variant) -> Trial:
    trial = sweep.run_job(case, job)
    if trial.status in ("time_limit", "out_of_time", "failed", "refused"):
        do_not_cache()
    return trial


@task(**named("Write the comparison"), **FRESH, **RETRIED)
def write_comparison(case: Case, jobs: list[compare.Contender], trials: list[Trial], out: str) -> Comparison:
    return compare.gather(case, jobs, trials, out)


@task(**named("Write the sweep"), **FRESH, **RETRIED)
def write_sweep(case: Case, solved: list[sweep.Solved], out: str, order_year: int) -> Sweep:
    return sweep.gather(case, solved, out, order_year)
