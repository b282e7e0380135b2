"""Work out why a problem has no plan. Every amount that is suggested comes from a plan that was really found."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fibreplan.analysis.ceilings import boldest_paths, offered_arcs, open_arcs, reach_ceilings
from fibreplan.analysis.diagnosis import (
    TRIFLE,
    Cause,
    Diagnosis,
    ImpossibleError,
    Increase,
    Miss,
    Remedy,
    rounded_extra,
)
from fibreplan.analysis.probes import Answer, Prober, UnansweredError
from fibreplan.errors import InfeasibleError, NoPlanError
from fibreplan.model.problem import CAPEX, EVERYWHERE, TOLERANCE, Bools, Floats, Problem, RowKind, Rows
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.lots.relaxation import lots_without_calendar
from fibreplan.solving.methods import auto_is_exact

# Each costs a solve, so only the goals that are missed by most are tried on their own.
GOALS_TRIED_ALONE, AT_NATIONAL_SCALE, NATIONAL_AREAS = 12, 3, 2000
ROWS_SIFTED = 24


def diagnose(problem: Problem, options: SolveOptions, budgets: Mapping[int, float] | None = None) -> NoPlanError:
    """The error to raise for a problem on which a method reported that there is no plan.

    With the scenario's `budgets`, running totals are told as each year's own.
    """
    if problem.lots is not None:
        return _with_lots(problem, options, budgets)
    diagnosis = Diagnosis(obliged_by=_obligations(problem), budgets=dict(budgets or {}))
    problem = replace(problem, rows=problem.rows[~problem.rows.is_soft])
    diagnosis.out_of_reach, problem = _lower_to_ceilings(problem)
    try:
        solvable = problem.allows(boldest_paths(problem)) or _examine_limits(
            Prober(problem, options.solver, Deadline(options.time_limit)), diagnosis
        )
    except UnansweredError as error:
        solvable = False
        diagnosis.give_up(f"The search for remedies was cut short, so there may be more to say: {error.why}.")
    if solvable and not diagnosis.out_of_reach:
        return NoPlanError(f"A plan exists, but this way of solving found none. {_another_way(problem, options)}")
    return ImpossibleError(diagnosis)


def _with_lots(problem: Problem, options: SolveOptions, budgets: Mapping[int, float] | None) -> NoPlanError:
    """The lots are to blame if there is a plan without them."""
    error = diagnose(replace(problem, lots=None), options, budgets)
    if isinstance(error, ImpossibleError):
        error.diagnosis.remarks += ("The remedies were worked out without the lots, which may need more.",)
        return error
    return lots_without_calendar(problem) or InfeasibleError(
        "No plan meets the rules while the areas of each lot keep together, though there is one without lots. "
        "Use smaller lots, raise lots.campaigns, or ease a goal or a limit."
    )


def _another_way(problem: Problem, options: SolveOptions) -> str:
    if options.horizon != "full":
        return "Use `horizon: full`."
    if options.solver != "highs":
        return "Use `solver: highs`."
    tiny = options.method == "auto" and auto_is_exact(problem)
    return f"Use `method: {'exact' if options.method in ('auto', 'decompose') and not tiny else 'decompose'}`."


def _obligations(problem: Problem) -> str:
    """What makes areas build before any goal does."""
    causes = ["open orders"] * ("orders" in problem.rules)
    if problem.rules & {"commitments", "switch_off"}:
        causes += ["commitments", "switch-offs"]
    if (problem.rows.by_period < 0).any():
        causes.append("the work that crews must be kept on")
    *others, last = causes or ["commitments", "switch-offs"]
    return f"{', '.join(others)} and {last}" if others else last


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
        diagnosis.overrun = next(iter(_remedies(prober, diagnosis, goals=np.zeros_like(goals))), ())
        diagnosis.remedies = _remedies(prober, diagnosis, goals) if goals.any() else (diagnosis.overrun,)
        return False
    try:
        closest = prober.nearest(soft=goals, hard=limits)
    except UnansweredError as error:
        closest = None
        diagnosis.give_up(f"The search for lower goals has no answer: {error.why}.")
    if closest:
        if not closest.missed.any() or (not closest.unavoidable and _holds(prober, goals | limits)):
            return True
        suspects = _worst_first(rows, closest.activity, closest.missed)
        diagnosis.closest = tuple(_miss(rows, row, closest.activity) for row in suspects)
    diagnosis.remedies = _remedies(prober, diagnosis, goals)
    if () in diagnosis.remedies:
        diagnosis.remedies, diagnosis.closest = (), ()
        return True
    if diagnosis.remedies and closest:
        wanted = {more.kind for remedy in diagnosis.remedies for more in remedy}
        tried = suspects[: GOALS_TRIED_ALONE if prober.problem.areas < NATIONAL_AREAS else AT_NATIONAL_SCALE]
        diagnosis.too_dear = tuple(miss for row in tried if (miss := _alone(prober, row, wanted)))
    if not diagnosis.too_dear:
        conflict = _conflict(prober)
        diagnosis.together = (*rows.name[conflict & limits].tolist(), *rows.name[conflict & goals].tolist())
    return False


def _holds(prober: Prober, hard: Bools) -> bool | None:
    """None where the search has no answer, which need not end the diagnosis."""
    try:
        return prober.can_hold(hard)
    except UnansweredError:
        return None


def _remedies(prober: Prober, diagnosis: Diagnosis, goals: Bools) -> tuple[Remedy, ...]:
    """Extra budget alone and extra crews alone, where they would do; failing those, both."""
    rows = prober.problem.rows
    limits = ~rows.is_goal
    kinds = [rows.quantity == quantity for quantity in dict.fromkeys(rows.quantity[limits].tolist())]
    answers = []
    for soft in kinds if len(kinds) > 1 else ():
        try:
            answers.append(prober.nearest(soft, hard=goals | (limits & ~soft)))
        except UnansweredError as error:
            kind = _kind(rows, int(soft.argmax()))
            diagnosis.give_up(f"Extra {kind} alone may do. The search for that has no answer: {error.why}.")
    if not any(answers):
        answers = [prober.nearest(limits, hard=goals)]
    return tuple(_increases(prober.problem, _without_trifles(prober, answer, goals)) for answer in answers if answer)


def _without_trifles(prober: Prober, answer: Answer, goals: Bools) -> Answer:
    """A large problem's search stops early, and may leave some limits passed by a hair. Try again, keeping those."""
    rows = prober.problem.rows
    extra = rows.miss(answer.activity) * answer.missed
    trifles = answer.missed & (extra < TRIFLE * np.minimum(rows.limit, extra.max()))
    trifles &= rows.kind != RowKind.CUMULATIVE_BUDGET  # the wording moves those to an earlier year
    if prober.is_small or not trifles.any():
        return answer
    soft = answer.missed & ~trifles
    try:
        tidy = prober.nearest(soft, hard=goals | (~rows.is_goal & ~soft))
    except UnansweredError:
        return answer
    is_as_cheap = tidy and (rows.miss(tidy.activity) * tidy.missed).sum() <= (1 + 3 * TRIFLE) * extra.sum()
    return tidy if tidy and is_as_cheap else answer


def _increases(problem: Problem, answer: Answer) -> Remedy:
    rows = problem.rows
    extra, missed = rows.miss(answer.activity), np.flatnonzero(answer.missed)
    national_then_largest = sorted(
        missed.tolist(), key=lambda row: -np.inf if rows.region[row] == EVERYWHERE else -extra[row]
    )
    increases = []
    for row in national_then_largest:
        name, left = str(rows.name[row]), float(rows.limit[row])
        spent = float(rows.spent[row])
        is_cut_short = rows.kind[row] == RowKind.CAPACITY and rows.period[row] == 0 and problem.share_left < 1
        given = float(rows.given[row]) if spent or is_cut_short else left
        needed = left + extra[row] + spent
        if is_cut_short:
            needed = max(needed, (left + extra[row]) / problem.share_left)
        up_to = problem.years[rows.period[row]] if rows.kind[row] == RowKind.CUMULATIVE_BUDGET else None
        more = rounded_extra(given, needed - given)
        increases.append(Increase(name, _kind(rows, row), given, more, max(spent, 0.0), up_to))
    return tuple(increases)


def _alone(prober: Prober, row: int, wanted: set[Cause]) -> Miss | None:
    """The most that a goal reaches within the limits when it is the only one, if that is proved too little."""
    rows = prober.problem.rows
    goal, limits = np.arange(len(rows)) == row, ~rows.is_goal
    answer = prober.nearest(soft=goal, hard=limits)
    if answer is None or not answer.unavoidable:
        return None
    binding = np.flatnonzero(limits & (answer.blame > 0.01 * answer.blame[limits].max(initial=0)))
    causes = {_kind(rows, limit) for limit in binding.tolist()} & wanted or wanted
    miss = _miss(rows, row, answer.activity, tuple(sorted(causes)))
    at_most = math.ceil(1e4 * (miss.asked - answer.bound)) / 1e4
    return replace(miss, at_most=at_most) if at_most - miss.reached > 1.2e-3 else miss


def _conflict(prober: Prober) -> Bools:
    """Rows that cannot all hold. In a small problem none of them can be left out, and in a large one no kind of them.

    Where only whole areas make a large problem impossible, or a search has no answer, no rows can be singled out.
    """
    rows = prober.problem.rows
    if not prober.is_small or len(rows) > ROWS_SIFTED:
        if (found := prober.refutation(np.ones(len(rows), dtype=bool))) is None:
            return np.zeros(len(rows), dtype=bool)
        kinds, asked = rows.quantity + (rows.region != EVERYWHERE) * 1000, np.ones(len(rows), dtype=bool)
        for kind in np.unique(kinds)[::-1]:
            fewer = asked & (kinds != kind)
            without = prober.refutation(fewer) if found[kinds == kind].any() and fewer.any() else found
            if without is not None and fewer.any():
                asked, found = fewer, without
        return found
    conflict = np.ones(len(rows), dtype=bool)
    for row in range(len(rows)):
        conflict[row] = False
        if (holds := _holds(prober, conflict)) is None:
            return np.zeros(len(rows), dtype=bool)
        conflict[row] = holds
    return conflict


def _worst_first(rows: Rows, activity: Floats, which: Bools) -> list[int]:
    index = np.flatnonzero(which)
    return index[np.argsort((activity - rows.limit)[index] / rows.scale[index], kind="stable")].tolist()


def _miss(rows: Rows, row: int, activity: Floats, causes: tuple[Cause, ...] = ()) -> Miss:
    """The share reached is rounded down, so that it can be asked for as it is printed."""
    reached = math.floor(1e4 * activity[row] / rows.scale[row] + 1e-7) / 1e4
    wanted = round(float(rows.limit[row] / rows.scale[row]), 12)
    return Miss(str(rows.name[row]), wanted, reached, causes)


def _kind(rows: Rows, row: int) -> Cause:
    if rows.kind[row] == RowKind.CUSTOMERS_MOVED:
        return "closures"
    return "budget" if rows.quantity[row] == CAPEX else "crews"
