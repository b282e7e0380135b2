"""Solving as tasks: one for the whole problem, for each step of a rolling horizon, or for each batch of regions."""

from collections.abc import Sequence
from functools import partial

from prefect import task

from fibreplan.errors import OutOfTimeError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Ints, Problem
from fibreplan.pipeline import partition
from fibreplan.pipeline.solving import Pieces, solve_scenario
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import horizon
from fibreplan.solving import solve as solving
from fibreplan.solving.clock import Deadline
from fibreplan.tasks.cache import CACHED, do_not_cache
from fibreplan.tasks.parallel import run_in_parallel
from fibreplan.tasks.retries import RETRIED
from fibreplan.tasks.run_log import say
from fibreplan.tasks.stages import named


def solve(problem: Problem, scenario: Scenario, dask_address: str | None) -> Plan:
    pieces = Pieces(solve_whole, _named_step, partial(_batches_in_parallel, dask_address), merge_regions)
    return solve_scenario(problem, scenario, pieces, say)


def _named_step(problem: Problem, options: SolveOptions, decided: Ints, deadline: Deadline) -> horizon.Step:
    return solve_step(problem, options, decided, deadline, problem.years[len(decided)])


def _batches_in_parallel(dask_address: str | None, batches: Sequence[partition.Batch]) -> list[list[partition.Outcome]]:
    solved = []
    for outcomes in run_in_parallel(solve_regions, batches, dask_address):
        if isinstance(outcomes, BaseException):
            raise outcomes
        solved.append(outcomes)
    return solved


def skip_cache_if_timed_out(*outcomes: partition.Outcome) -> None:
    """What the time limit cut short depends on how busy the machine was."""
    if any(outcome.status in ("time_limit", OutOfTimeError.status) for outcome in outcomes):
        do_not_cache()


@task(**named("Solve"), **CACHED, **RETRIED)
def solve_whole(problem: Problem, options: SolveOptions) -> Plan:
    plan = solving.solve(problem, options)
    skip_cache_if_timed_out(plan)
    return plan


@task(name="Solve a step", task_run_name="Solve from {year}", **CACHED, **RETRIED)
def solve_step(problem: Problem, options: SolveOptions, decided: Ints, deadline: Deadline, year: int) -> horizon.Step:
    step = horizon.solve_step(problem, options, decided, deadline)
    skip_cache_if_timed_out(step.plan)
    return step


@task(name="Solve regions", task_run_name="Solve {job.label}", **CACHED, **RETRIED)
def solve_regions(job: partition.Batch) -> list[partition.Outcome]:
    outcomes = partition.solve_batch(job)
    skip_cache_if_timed_out(*outcomes)
    return outcomes


@task(**named("Merge the regions"), **CACHED, **RETRIED)
def merge_regions(
    problem: Problem,
    options: SolveOptions,
    batches: Sequence[partition.Batch],
    solved: Sequence[list[partition.Outcome]],
) -> Plan:
    if options.time_limit:  # it may have cut the second round or the bound short, without a trace in the plan
        do_not_cache()
    return partition.merge(problem, options, batches, solved)
