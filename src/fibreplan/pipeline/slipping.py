"""What gives way when little of a period is left, so that the passing of days alone never stops a run.

Work that is ordered, begun or committed keeps its crew-days, even beyond those of the remaining days. A goal that only
the lack of time puts out of reach slips: it is lowered to what can still be reached, and is published as missed.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from fibreplan.case import EASED, Case
from fibreplan.errors import InfeasibleError, NoPlanError
from fibreplan.ledger.paced import is_short_of_time
from fibreplan.ledger.stage import PricedLedger
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan
from fibreplan.model.problem import EVERYWHERE, REACH, TOLERANCE, Bools, Floats, Problem, RowKind
from fibreplan.pipeline.continuity import previous_paths
from fibreplan.scenario.solving import SolveOptions
from fibreplan.scenario.timing import first_service
from fibreplan.solving.solve import solve

SEARCH = SolveOptions(gap=1e-3, time_limit=60)
# Of the premises that can still be added. Asking for the very last one would leave the solver a single plan to find.
SHARE_ASKED = 0.99


def within_time_left(case: Case, priced: PricedLedger) -> tuple[Case, Problem | None]:
    """The case with `inputs.eased`, if anything has to give way. And the problem before that, if it was needed."""
    scenario, inputs = case.scenario, case.inputs
    if not is_short_of_time(case):
        return case, None
    shares = [goal.share for goal in scenario.goals] + [goal.share for goal in scenario.closure_goals]
    goal_years = {year for share in shares for year in share}
    has_goals = scenario.objective != "shortfall" and not goal_years.isdisjoint(_short_periods(case))
    rules = scenario.commitments, scenario.switch_off, inputs.commitments is not None, inputs.switch_off is not None
    if not has_goals and not any(rules) and inputs.work["built"].all():
        return case, None

    try:
        problem = compile_problem(case)
    except InfeasibleError:  # it is raised again where the plan is made
        return case, None
    limits = np.maximum(problem.rows.limit, _crews_of_work_that_is_due(problem))
    eased = replace(problem, rows=replace(problem.rows, limit=limits))
    paths = previous_paths(eased, priced) if has_goals else None
    if has_goals and (paths is None or not eased.allows(paths)):
        limits = _goals_within_reach(case, eased)
    if np.array_equal(limits, problem.rows.limit):
        return case, problem
    return replace(case, inputs=replace(inputs, eased=_eased(problem, limits))), problem


def _short_periods(case: Case) -> list[int]:
    """The current period, and those that the lead time reaches into."""
    current, *later = case.scenario.open_years
    service = first_service(case.scenario)
    return [current, *(year for year in later if service and year <= service.year)]


def _crews_of_work_that_is_due(problem: Problem) -> Floats:
    """For each limit on the current crews, what no plan can do without, as far as the whole period has it."""
    rows = problem.rows
    is_open = np.isfinite(problem.cost[0]) & (problem.origin[:, None] == problem.start)
    due = problem.in_regions(np.where(is_open, problem.effort, np.inf).min(axis=0))[rows.region]
    is_current = (rows.kind == RowKind.CAPACITY) & (rows.period == 0)
    return np.where(is_current, np.minimum(due, rows.given - rows.spent), -np.inf)


def _goals_within_reach(case: Case, problem: Problem) -> Floats:
    """The rows' limits. A goal that the whole of its period could not meet either is left to be explained as usual."""
    rows, periods = problem.rows, len(_short_periods(case))
    nearest = _nearest_to_goals(problem, periods)
    if nearest is None:
        return rows.limit
    reached = problem.activity(nearest.paths)
    slips = _early_goals(problem, periods) & (rows.miss(reached) > TOLERANCE * rows.scale)
    if not slips.any() or not _time_would_mend(case, periods):
        return rows.limit
    today = problem.activity(np.tile(problem.start, (problem.periods, 1)))
    return np.where(slips, np.minimum(reached, today + SHARE_ASKED * (reached - today)), rows.limit)


def _time_would_mend(case: Case, periods: int) -> bool:
    from_the_start = {"as_of": date(case.scenario.open_years[0], 1, 1), "lead_months": 0}
    if case.scenario.pace:  # its open orders, and their lots, may have been put back for the same lack of time
        built = case.inputs.work.filter("built")
        case = replace(case, inputs=replace(case.inputs, work=built, periods_left=None))
    try:
        whole = compile_problem(replace(case, scenario=case.scenario.model_copy(update=from_the_start)))
    except InfeasibleError:  # the earlier date conflicts with a rule, which tells nothing about the goals
        return True
    nearest = _nearest_to_goals(whole, periods)
    return nearest is None or (nearest.bound or 0.0) <= TOLERANCE


def _early_goals(problem: Problem, periods: int) -> Bools:
    return problem.rows.is_goal & (problem.rows.period < periods)


def _nearest_to_goals(problem: Problem, periods: int) -> Plan | None:
    """The plan with the least shortfall in the goals of the first periods, within all limits."""
    rows, is_early = problem.rows, _early_goals(problem, periods)
    soft = replace(rows, weight=is_early / rows.scale)[is_early | ~(rows.is_goal | rows.is_soft)]
    try:
        return solve(replace(problem, objective="shortfall", rows=soft), SEARCH)
    except NoPlanError:
        return None


def _eased(problem: Problem, limits: Floats) -> pl.DataFrame:
    rows, found = problem.rows, []
    for row in np.flatnonzero(limits != rows.limit).tolist():
        goal = problem.measures[rows.quantity[row] - REACH] if rows.is_goal[row] else None
        place = (None, None) if rows.region[row] == EVERYWHERE else problem.regions[rows.region[row]]
        found.append((goal, *place, problem.years[rows.period[row]], limits[row], rows.limit[row]))
    return pl.DataFrame(found, EASED, orient="row")
