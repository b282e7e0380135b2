"""Measuring as tasks, one for each batch of areas. It has a cache of its own, by area, so Prefect keeps no points."""

from collections.abc import Iterator
from functools import partial

import polars as pl
from prefect import task

from fibreplan.case import Inputs
from fibreplan.measuring import batches
from fibreplan.measuring.measure import FEW_BATCHES
from fibreplan.pipeline import measuring
from fibreplan.scenario.schema import Scenario
from fibreplan.tasks.parallel import run_in_parallel
from fibreplan.tasks.run_log import say
from fibreplan.tasks.stages import FRESH


def measure(scenario: Scenario, inputs: Inputs, dask_address: str | None) -> Inputs:
    return measuring.measure(scenario, inputs, say, partial(_batches_in_parallel, dask_address))


def _batches_in_parallel(dask_address: str | None, waiting: Iterator[batches.Batch]) -> Iterator[pl.DataFrame]:
    """What was measured is handed on before a failure is raised, so that it need not be measured again."""
    jobs = list(waiting)
    if len(jobs) <= FEW_BATCHES and not dask_address:
        yield from map(measure_batch, jobs)
        return
    results = run_in_parallel(measure_batch, jobs, dask_address)
    yield from (result for result in results if isinstance(result, pl.DataFrame))
    for result in results:
        if isinstance(result, BaseException):
            raise result


@task(name="Measure areas", task_run_name="Measure {job.label}", **FRESH)
def measure_batch(job: batches.Batch) -> pl.DataFrame:
    return batches.measure_batch(job)
