"""Work out why a problem has no plan. Every amount that is suggested comes from a plan that was really found."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fibreplan.analysis.ceilings import boldest_paths, offered_arcs, open_arcs, reach_ceilings
from fibreplan.analysis.diagnosis import Cause, Diagnosis, ImpossibleError, Increase, Miss, Remedy
from fibreplan.analysis.probes import Answer, Prober, UnansweredError, is_crowded
from fibreplan.errors import NoPlanError
from fibreplan.model.problem import CAPEX, EVERYWHERE, TOLERANCE, Bools, Floats, Problem, Rows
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
    if not prober.can_hold(limits):
        diagnosis.overrun = next(iter(_remedies(prober, goals=np.zeros_like(goals))), ())
        diagnosis.remedies = _remedies(prober, goals) if goals.any() else (diagnosis.overrun,)
        return False
    # With hundreds of goals the closest plan takes as long as a run, and a list of them all helps nobody.
    closest = None if is_crowded(goals | limits) else prober.nearest(soft=goals, hard=limits)
    if closest:
        if not closest.missed.any() or (not closest.unavoidable and prober.can_hold(goals | limits)):
            return True
        suspects = _worst_first(rows, closest.activity, closest.missed)
        diagnosis.closest = tuple(_miss(rows, row, closest.activity) for row in suspects)
    diagnosis.remedies = _remedies(prober, goals)
    if () in diagnosis.remedies:
        diagnosis.remedies, diagnosis.closest = (), ()
        return True
    if diagnosis.remedies:
        suspects = suspects if closest else _regional_suspects(rows, diagnosis.remedies)
        wanted = {more.kind for remedy in diagnosis.remedies for more in remedy}
        tried = suspects[
            : GOALS_TRIED_ALONE if closest and prober.problem.areas < NATIONAL_AREAS else AT_NATIONAL_SCALE
        ]
        diagnosis.too_dear = tuple(miss for row in tried if (miss := _alone(prober, row, wanted)))
    if not diagnosis.too_dear:
        conflict = _conflict(prober, closest)
        diagnosis.together = (*rows.name[conflict & limits].tolist(), *rows.name[conflict & goals].tolist())
    return False


def _remedies(prober: Prober, goals: Bools) -> tuple[Remedy, ...]:
    """Extra budget alone and extra crews alone, where they would do; failing those, both."""
    rows = prober.problem.rows
    limits = ~rows.is_goal
    kinds = [soft for soft in (rows.quantity == CAPEX, limits & (rows.quantity != CAPEX)) if soft.any()]
    answers = []
    for soft in kinds if len(kinds) > 1 else ():
        with suppress(UnansweredError):
            answers.append(prober.nearest(soft, hard=goals | (limits & ~soft)))
    if not any(answers):
        answers = [prober.nearest(limits, hard=goals)]
    return tuple(_increases(rows, answer) for answer in answers if answer)


def _regional_suspects(rows: Rows, remedies: tuple[Remedy, ...]) -> list[int]:
    """The regional goals, from the largest, those of regions that need more crews first."""
    short = rows.region[np.isin(rows.name, [more.row for remedy in remedies for more in remedy])]
    order = np.lexsort((-rows.limit, ~np.isin(rows.region, short)))
    return order[(rows.is_goal & (rows.region != EVERYWHERE))[order]].tolist()


def _increases(rows: Rows, answer: Answer) -> Remedy:
    extra, missed = rows.miss(answer.activity), np.flatnonzero(answer.missed)
    national_then_largest = sorted(
        missed.tolist(), key=lambda row: -np.inf if rows.region[row] == EVERYWHERE else -extra[row]
    )
    return tuple(
        Increase(str(rows.name[row]), _kind(rows, row), float(rows.limit[row]), _rounded_up(extra[row]))
        for row in national_then_largest
    )


def _alone(prober: Prober, row: int, wanted: set[Cause]) -> Miss | None:
    """The most that a goal reaches within the limits when it is the only one, if that is proved too little."""
    rows = prober.problem.rows
    goal, limits = np.arange(len(rows)) == row, ~rows.is_goal
    if is_crowded(limits):  # other regions' crews have no part in a regional goal
        limits &= np.isin(rows.region, [EVERYWHERE, rows.region[row]])
    answer = prober.nearest(soft=goal, hard=limits)
    if answer is None or not answer.unavoidable:
        return None
    binding = np.flatnonzero(limits & (answer.blame > 0.01 * answer.blame[limits].max(initial=0)))
    causes = {_kind(rows, limit) for limit in binding.tolist()} & wanted or wanted
    miss = _miss(rows, row, answer.activity, tuple(sorted(causes)))
    at_most = math.ceil(1e4 * (miss.asked - answer.bound)) / 1e4
    return replace(miss, at_most=at_most) if at_most - miss.reached > 1.2e-3 else miss


def _conflict(prober: Prober, closest: Answer | None) -> Bools:
    """Rows that cannot all hold. In a small problem, none of them can be left out."""
    rows = prober.problem.rows
    if not prober.is_small or len(rows) > ROWS_SIFTED:
        return closest.blame > 0 if closest and closest.blame.any() else np.ones(len(rows), dtype=bool)
    conflict = np.ones(len(rows), dtype=bool)
    for row in range(len(rows)):
        conflict[row] = False
        conflict[row] = prober.can_hold(conflict)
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
