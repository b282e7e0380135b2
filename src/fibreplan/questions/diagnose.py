"""Work out why a problem has no plan. Every amount that is suggested comes from a plan that was really found."""

import math
from dataclasses import replace

import numpy as np

from fibreplan.errors import NoPlanError
from fibreplan.model.problem import CAPEX, TOLERANCE, Bools, Floats, Problem, Rows
from fibreplan.questions.ceilings import boldest_paths, offered_arcs, open_arcs, reach_ceilings
from fibreplan.questions.diagnosis import Cause, Diagnosis, ImpossibleError, Increase, Miss, Remedy
from fibreplan.questions.probes import Answer, Prober, UnansweredError
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline

# Each costs a solve, so only the goals that are missed by most are tried on their own.
GOALS_TRIED_ALONE, AT_NATIONAL_SCALE, NATIONAL_AREAS = 12, 3, 2000
ROWS_SIFTED = 24


def diagnose(problem: Problem, options: SolveOptions) -> NoPlanError:
    """The error to raise for a problem on which a method reported that there is no plan."""
    diagnosis = Diagnosis()
    problem = replace(problem, rows=problem.rows[~problem.rows.is_soft])
    diagnosis.out_of_reach, problem = _lower_to_ceilings(problem)
    try:
        solvable = problem.allows(boldest_paths(problem)) or _examine_limits(
            Prober(problem, options.solver, Deadline(options.time_limit)), diagnosis
        )
    except UnansweredError:
        solvable, diagnosis.complete = False, False
    if solvable and not diagnosis.out_of_reach:
        return NoPlanError(
            "A plan exists, but this way of solving found none. "
            "Use `method: auto` and `horizon: full`, without `partition_by`."
        )
    return ImpossibleError(diagnosis)


def _lower_to_ceilings(problem: Problem) -> tuple[tuple[Miss, ...], Problem]:
    """The goals that no money can meet, worst first, and the problem with those goals lowered."""
    rows, ceilings = problem.rows, reach_ceilings(problem, open_arcs(problem))
    slack = TOLERANCE * rows.scale
    beyond = rows.limit > ceilings + slack
    if not beyond.any():
        return (), problem
    without_rules = reach_ceilings(problem, offered_arcs(problem))
    causes: dict[Cause, Bools] = {
        "technologies": rows.limit > without_rules + slack,
        "rules": without_rules > ceilings + slack,
    }
    misses, limit = [], rows.limit.copy()
    for row in _worst_first(rows, ceilings, beyond):
        misses.append(_miss(rows, row, ceilings, tuple(cause for cause, holds in causes.items() if holds[row])))
        limit[row] = misses[-1].reached * rows.scale[row]
    return tuple(misses), replace(problem, rows=replace(rows, limit=limit))


def _examine_limits(prober: Prober, diagnosis: Diagnosis) -> bool:
    """Fill in what the budget, the crews and the other goals hold back. True if there is a plan after all."""
    rows = prober.problem.rows
    goals, limits = rows.is_goal, ~rows.is_goal
    closest = prober.nearest(soft=goals, hard=limits)
    if closest is None:
        diagnosis.overrun = _remedies(prober, goals=np.zeros_like(goals))[0]
        diagnosis.remedies = _remedies(prober, goals) if goals.any() else (diagnosis.overrun,)
        return False
    if not closest.missed.any() or (not closest.unavoidable and prober.nearest(np.zeros_like(goals), goals | limits)):
        return True
    worst = _worst_first(rows, closest.activity, closest.missed)
    diagnosis.closest = tuple(_miss(rows, row, closest.activity) for row in worst)
    diagnosis.remedies = _remedies(prober, goals)
    if diagnosis.remedies:
        wanted = {more.kind for remedy in diagnosis.remedies for more in remedy}
        tried = worst[: GOALS_TRIED_ALONE if prober.problem.areas < NATIONAL_AREAS else AT_NATIONAL_SCALE]
        diagnosis.too_dear = tuple(miss for row in tried if (miss := _alone(prober, row, wanted)))
    if not diagnosis.too_dear:
        diagnosis.together = tuple(rows.name[_conflict(prober, closest)].tolist())
    return False


def _remedies(prober: Prober, goals: Bools) -> tuple[Remedy, ...]:
    """Extra budget alone and extra crews alone, where they would do; failing those, both."""
    rows = prober.problem.rows
    limits = ~rows.is_goal
    kinds = [soft for soft in (rows.quantity == CAPEX, limits & (rows.quantity != CAPEX)) if soft.any()]
    answers = [prober.nearest(soft, hard=goals | (limits & ~soft)) for soft in kinds]
    if len(kinds) > 1 and not any(answers):
        answers = [prober.nearest(limits, hard=goals)]
    return tuple(_increases(rows, answer) for answer in answers if answer and answer.missed.any())


def _increases(rows: Rows, answer: Answer) -> Remedy:
    extra = rows.miss(answer.activity)
    return tuple(
        Increase(str(rows.name[row]), _kind(rows, row), float(rows.limit[row]), _rounded_up(extra[row]))
        for row in np.flatnonzero(answer.missed).tolist()
    )


def _alone(prober: Prober, row: int, wanted: set[Cause]) -> Miss | None:
    """The most that a goal reaches within the limits when it is the only one, if that is proved too little."""
    rows = prober.problem.rows
    goal, limits = np.arange(len(rows)) == row, ~rows.is_goal
    answer = prober.nearest(soft=goal, hard=limits)
    if answer is None or not answer.unavoidable:
        return None
    binding = np.flatnonzero(limits & (answer.blame > 0.01 * answer.blame[limits].max()))
    causes = {_kind(rows, limit) for limit in binding.tolist()} & wanted or wanted
    return _miss(rows, row, answer.activity, tuple(sorted(causes)))


def _conflict(prober: Prober, closest: Answer) -> Bools:
    """Rows that cannot all hold. In a small problem, none of them can be left out."""
    rows = prober.problem.rows
    if not prober.is_small or len(rows) > ROWS_SIFTED:
        return closest.blame > 0 if closest.blame.any() else np.ones(len(rows), dtype=bool)
    conflict = np.ones(len(rows), dtype=bool)
    for row in range(len(rows)):
        conflict[row] = False
        conflict[row] = prober.nearest(soft=np.zeros_like(conflict), hard=conflict) is not None
    return conflict


def _worst_first(rows: Rows, activity: Floats, which: Bools) -> list[int]:
    index = np.flatnonzero(which)
    return index[np.argsort((activity - rows.limit)[index] / rows.scale[index], kind="stable")].tolist()


def _miss(rows: Rows, row: int, activity: Floats, causes: tuple[Cause, ...] = ()) -> Miss:
    """The share reached is rounded down, so that it can be asked for as it is printed."""
    reached = math.floor(1e4 * activity[row] / rows.scale[row] + 1e-7) / 1e4
    return Miss(str(rows.name[row]), round(float(rows.limit[row] / rows.scale[row]), 12), reached, causes)


def _kind(rows: Rows, row: int) -> Cause:
    return "budget" if rows.quantity[row] == CAPEX else "crews"


def _rounded_up(amount: float) -> float:
    """To three figures, and to a whole unit at least."""
    step = 10 ** max(math.floor(math.log10(amount)) - 2, 0)
    return float(math.ceil(amount / step) * step)
