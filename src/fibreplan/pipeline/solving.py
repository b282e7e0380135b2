"""The choice between solving whole, step by step and region by region."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from fibreplan.analysis.diagnose import diagnose
from fibreplan.errors import InfeasibleError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.pipeline.partition import Batch, Outcome, merge, solve_batches, split
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.horizon import SolveStep, is_rolling, solve_rolling, solve_step
from fibreplan.solving.solve import solve


@dataclass(frozen=True)
class Pieces:
    """Who does each piece of a solve: a plain function, or in a flow the task around it."""

    whole: Callable[[Problem, SolveOptions], Plan] = solve
    step: SolveStep = solve_step
    batches: Callable[[Sequence[Batch]], list[list[Outcome]]] = solve_batches
    merge: Callable[[Problem, SolveOptions, Sequence[Batch], Sequence[list[Outcome]]], Plan] = merge


def solve_scenario(problem: Problem, scenario: Scenario, pieces: Pieces | None = None) -> Plan:
    options, pieces = scenario.options, pieces or Pieces()
    with diagnosed(problem, options):
        if scenario.partition_by:
            batches = split(problem, options)
            return pieces.merge(problem, options, batches, pieces.batches(batches))
        if is_rolling(problem, options):
            return solve_rolling(problem, options, Deadline(options.time_limit), pieces.step)
        return pieces.whole(problem, options)


@contextmanager
def diagnosed(problem: Problem, options: SolveOptions) -> Iterator[None]:
    """Turn a solver's bare proof that there is no plan into an explanation."""
    try:
        yield
    except InfeasibleError as error:
        raise diagnose(problem, options) from error
