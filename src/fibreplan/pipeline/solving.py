"""The choice between solving whole, step by step and region by region."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from fibreplan.analysis.diagnose import diagnose
from fibreplan.analysis.diagnosis import ImpossibleError
from fibreplan.analysis.oversize import oversize_causes
from fibreplan.errors import InfeasibleError, NoPlanError, OutOfTimeError
from fibreplan.model.idle import without_idle_moves
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.pipeline.partition import Batch, Outcome, merge, solve_batch, split
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.horizon import SolveStep, is_rolling, solve_rolling, solve_step
from fibreplan.solving.solve import load_solvers_for, solve
from fibreplan.solving.solve_log import watched


class Pieces(NamedTuple):
    """Who does each piece of a solve: a plain function, or in a flow the task around it."""

    whole: Callable[[Problem, SolveOptions], Plan] = solve
    step: SolveStep = solve_step
    batches: Callable[[Sequence[Batch]], Iterable[list[Outcome]]] = partial(map, solve_batch)
    merge: Callable[[Problem, SolveOptions, Sequence[Batch], Sequence[list[Outcome]]], Plan] = merge


def solve_scenario(
    problem: Problem, scenario: Scenario, pieces: Pieces | None = None, progress: Callable[[str], object] | None = None
) -> Plan:
    """A long solve of the whole problem tells `progress` of its best plan and gap."""
    options, pieces = scenario.options, pieces or Pieces()
    load_solvers_for(problem, options, progress)
    with _naming_oversize(problem, scenario.currency), diagnosed(problem, options, scenario.budget):
        if scenario.partition_by:
            batches = split(problem, options)
            plan = pieces.merge(problem, options, batches, list(pieces.batches(batches)))
        elif is_rolling(problem, options):
            plan = solve_rolling(problem, options, Deadline(options.time_limit), pieces.step)
        else:
            with watched(progress):
                plan = pieces.whole(problem, options)
    return without_idle_moves(problem, plan)


@contextmanager
def diagnosed(problem: Problem, options: SolveOptions, budgets: Mapping[int, float] | None = None) -> Iterator[None]:
    """Turn a solver's bare proof that there is no plan into an explanation."""
    try:
        yield
    except InfeasibleError as error:
        raise diagnose(problem, options, budgets) from error


@contextmanager
def _naming_oversize(problem: Problem, currency: str) -> Iterator[None]:
    """Where there is no plan, add the areas and lots that fit no period's limits."""
    try:
        yield
    except NoPlanError as error:
        if isinstance(error, ImpossibleError):
            error.diagnosis.remarks += tuple(oversize_causes(problem, currency))
        elif not isinstance(error, OutOfTimeError):
            error.args = ("\n".join([str(error), *oversize_causes(problem, currency)]),)
        raise
