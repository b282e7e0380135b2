"""What each goal could reach with unlimited money and crews. No solver is needed for that."""

import numpy as np

from fibreplan.model.problem import REACH, Bools, Floats, Ints, Problem


def open_arcs(problem: Problem) -> Bools:
    """The arcs that exist under the rules, as [period, arc, area]."""
    return np.isfinite(problem.cost)


def offered_arcs(problem: Problem) -> Bools:
    """The arcs that would exist without commitments and switch-offs, as [period, arc, area]."""
    offered = problem.stays[:, None] | (problem.capex > 0) | (problem.effort > 0) | open_arcs(problem).any(axis=0)
    return np.broadcast_to(offered, problem.cost.shape)


def reach_ceilings(problem: Problem, arcs: Bools) -> Floats:
    """The most premises that each goal row can count along these arcs; infinite for the other rows."""
    rows, possible = problem.rows, problem.nodes(problem.reached_along(arcs))
    ceilings = np.full(len(rows), np.inf)
    for quantity, period in set(zip(rows.quantity[rows.is_goal], rows.period[rows.is_goal], strict=True)):
        best = np.where(possible[period], problem.reach[quantity - REACH], 0.0).max(axis=0)
        these = (rows.quantity == quantity) & (rows.period == period)
        ceilings[these] = problem.in_regions(best)[rows.region[these]]
    return ceilings


def boldest_paths(problem: Problem) -> Ints:
    """Every area on the latest technology open to it, as early as it can, as [period, area]."""
    return problem.first_paths(np.where(open_arcs(problem), -problem.target[:, None].astype(np.float32), np.inf))
