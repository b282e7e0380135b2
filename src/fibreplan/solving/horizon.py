"""Planning with a limited view ahead: solve a few periods, keep the first, and move on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fibreplan.errors import InfeasibleError, NoPlanError, OutOfTimeError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import STATE_TYPE, Ints, Problem, Rows
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.lots.method import refuse_lots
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
    refuse_lots(problem, f"Horizon {options.horizon}", "horizon full")
    first = len(decided)
    end = min(first + periods_in_view(problem, options), problem.periods)
    window = replace(
        problem,
        years=problem.years[first:end],
        start=decided[-1] if first else problem.start,
        cost=problem.cost[first:end],
        rows=_rows_in_view(problem, decided, end),
    )
    try:
        plan = solve_at_once(window, options, deadline.share(1 / (problem.periods - end + 1)))
    except NoPlanError as error:
        if first == 0 or isinstance(error, OutOfTimeError):
            raise
        relax(problem, deadline)  # when no horizon would do, that is the thing to say
        raise _short_sighted(window, error) from error
    kept = plan.paths if end == problem.periods else plan.paths[:1]
    return Step(np.concatenate([decided.reshape(first, problem.areas), kept]).astype(STATE_TYPE), plan)


def _rows_in_view(problem: Problem, decided: Ints, end: int) -> Rows:
    """The rows of the periods in view, less what the decided periods have used.

    A later row that the view counts toward is kept too, such as a total budget, unless later work could mend it.
    """
    rows, first = problem.rows, len(decided)
    used = np.zeros(len(rows))
    if first:
        past = replace(rows, by_period=rows.by_period[:, :first])
        used = replace(problem, years=problem.years[:first], cost=problem.cost[:first], rows=past).activity(decided)
    weights = rows.by_period[:, first:end]
    begun = ~rows.is_goal & (weights > 0).any(axis=1) & (rows.by_period[:, end:] >= 0).all(axis=1)
    seen = replace(rows, period=np.minimum(rows.period, end - 1) - first, limit=rows.limit - used, by_period=weights)
    return seen[(rows.period >= first) & ((rows.period < end) | begun)]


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
    steps = [step(problem, options, np.empty((0, problem.areas), dtype=STATE_TYPE), deadline)]
    while len(steps[-1].decided) < problem.periods:
        steps.append(step(problem, options, steps[-1].decided, deadline))
    return join_steps(problem, steps)
