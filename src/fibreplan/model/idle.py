"""Moves that change nothing, as in an area that is fibred already. A solver may take them on a tie."""

from dataclasses import replace

import numpy as np

from fibreplan.model.plan import Plan
from fibreplan.model.problem import Ints, Problem, leading_on


def without_idle_moves(problem: Problem, plan: Plan) -> Plan:
    """The plan with each area staying put wherever that is allowed, costs no more and leaves every row as it is."""
    paths, technology = plan.paths.copy(), np.unique(problem.technologies, return_inverse=True)[1]
    everywhere = np.arange(problem.areas)
    for period in range(problem.periods):
        before = paths[period - 1] if period else problem.start
        is_free = problem.capex[problem.arc_between[before, paths[period]], everywhere] == 0
        if len(areas := np.flatnonzero(is_free & (technology[before] != technology[paths[period]]))):
            wanted = technology[paths[:, areas]]
            wanted = np.where(wanted == wanted[period], technology[before[areas]], wanted)
            paths[:, areas] = _if_no_worse(problem.subset(areas, problem.rows), paths[:, areas], technology, wanted)
    if np.array_equal(paths, plan.paths):
        return plan
    if problem.lots is not None and (problem.calendars(paths) > problem.calendars(plan.paths)).any():
        return plan
    value = problem.value(paths)
    return replace(plan, paths=paths, objective=value, bound=plan.bound and min(plan.bound, value))


def paths_on(problem: Problem, technology: Ints, wanted: Ints, otherwise: Ints) -> Ints:
    """For each area, the path with the `wanted` technologies, given as [period, area], if the rules allow it."""
    is_open = np.isfinite(problem.cost) & (technology[problem.target][:, None] == wanted[:, None, :])
    starts = leading_on(problem.origin, problem.target, problem.states, is_open)
    others = problem.first_paths(np.where(is_open, problem.cost, np.inf))
    return np.where(starts[problem.start, np.arange(problem.areas)], others, otherwise)


def _if_no_worse(problem: Problem, paths: Ints, technology: Ints, wanted: Ints) -> Ints:
    """For each area, the path with the `wanted` technologies, or else the one that it has."""
    others = paths_on(problem, technology, wanted, otherwise=paths)
    cost = problem.area_costs(paths)
    no_dearer = problem.area_costs(others) <= cost + 1e-12 * np.abs(cost)
    the_same = (problem.quantities(others) == problem.quantities(paths)).all(axis=(0, 1))
    return np.where(no_dearer & the_same, others, paths)
