"""Planning with a limited view ahead: solve a few periods, keep the first, and move on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fibreplan.errors import InfeasibleError, NoPlanError, OutOfTimeError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.methods import solve_at_once


@dataclass(frozen=True)
class Step:
    """The periods decided so far, and the plan of the periods that were in view."""

    decided: Ints  # [period, area]
    plan: Plan


SolveStep = Callable[[Problem, SolveOptions, Ints, Deadline], Step]


def periods_in_view(problem: Problem, options: SolveOptions) -> int:
    if options.horizon == "full":
        return problem.periods
    return 1 if options.horizon == "per-period" else options.horizon


def is_rolling(problem: Problem, options: SolveOptions) -> bool:
    return periods_in_view(problem, options) < problem.periods


def solve_step(problem: Problem, options: SolveOptions, decided: Ints, deadline: Deadline) -> Step:
    """Decide one more period, or all that remain once the last is in view."""
    first = len(decided)
    end = min(first + periods_in_view(problem, options), problem.periods)
    rows = problem.rows[(problem.rows.period >= first) & (problem.rows.period < end)]
    window = replace(
        problem,
        years=problem.years[first:end],
        start=decided[-1] if first else problem.start,
        cost=problem.cost[first:end],
        rows=replace(rows, period=rows.period - first),
    )
    try:
        plan = solve_at_once(window, options, deadline.share(1 / (problem.periods - end + 1)))
    except NoPlanError as error:
        if first == 0 or isinstance(error, OutOfTimeError):
            raise
        relax(problem, deadline)  # when no horizon would do, that is the thing to say
        raise _short_sighted(window, error) from error
    kept = plan.paths if end == problem.periods else plan.paths[:1]
    return Step(np.concatenate([decided.reshape(first, problem.areas), kept]).astype(np.int8), plan)


def _short_sighted(window: Problem, error: NoPlanError) -> NoPlanError:
    # The periods before the last were in view of the step before, which had a plan for them.
    cause = "leave no plan" if isinstance(error, InfeasibleError) else "leave the method without a plan"
    return NoPlanError(
        f"Looking {window.periods} period{'s' * (window.periods > 1)} ahead is too short-sighted: the builds chosen "
        f"before {window.years[0]} {cause} for {window.years[-1]}. Use a longer horizon, or horizon full."
    )


def join_steps(problem: Problem, steps: Sequence[Step]) -> Plan:
    """The plan of all the steps. A step's bound says nothing of the whole problem, so it has none."""
    paths, plans = steps[-1].decided, [step.plan for step in steps]
    timed_out = any(plan.status == "time_limit" for plan in plans)
    notes = tuple(dict.fromkeys(note for plan in plans for note in plan.notes))
    return Plan(paths, "time_limit" if timed_out else "feasible", plans[0].method, problem.value(paths), notes=notes)


def solve_rolling(problem: Problem, options: SolveOptions, deadline: Deadline, step: SolveStep = solve_step) -> Plan:
    steps = [step(problem, options, np.empty((0, problem.areas), dtype=np.int8), deadline)]
    while len(steps[-1].decided) < problem.periods:
        steps.append(step(problem, options, steps[-1].decided, deadline))
    return join_steps(problem, steps)
