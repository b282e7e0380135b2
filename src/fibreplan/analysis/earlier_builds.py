"""Spreading work over the periods, for a plan that was made at prices and not under its regional crew limits."""

import numpy as np

from fibreplan.model.problem import CAPEX, EVERYWHERE, Ints, Problem


def bring_forward(problem: Problem, paths: Ints) -> Ints:
    """Move builds out of periods that overrun a limit, into earlier ones with room. No goal loses by it."""
    rows, paths = problem.rows, paths.copy()
    spare = rows.limit - problem.activity(paths)
    for period in range(1, problem.periods):
        moving = np.flatnonzero(paths[period] != paths[period - 1])
        effort = problem.effort[problem.taken(paths)[period, moving], moving]
        for area in moving[np.argsort(-effort, kind="stable")]:
            origin, target = paths[period - 1 : period + 1, area]
            if (problem.reach[:, target, area] < problem.reach[:, origin, area]).any():
                continue
            own = np.flatnonzero(~rows.is_goal & ((rows.region == EVERYWHERE) | (rows.region == problem.region[area])))
            build = (problem.arc_between[origin, target], area)
            use = np.where(rows.quantity[own] == CAPEX, problem.capex[build], problem.effort[build])
            now = rows.period[own] == period
            for earlier in _earlier_periods(problem, paths, period, area) if (spare[own[now]] < 0).any() else ():
                then = rows.period[own] == earlier
                if (use <= spare[own])[then].all():
                    spare[own] += use * now - use * then
                    paths[earlier:period, area] = target
                    break
    return paths


def _earlier_periods(problem: Problem, paths: Ints, period: int, area: int) -> list[int]:
    """When else the area could make this period's migration, the latest first."""
    origin, target = paths[period - 1 : period + 1, area]
    entering = [problem.start[area], *paths[:period, area]]
    is_open = np.isfinite(problem.cost[..., area])[:, problem.arc_between] & (problem.arc_between >= 0)
    return [
        earlier
        for earlier in reversed(range(period))
        if entering[earlier] == origin
        and is_open[earlier, origin, target]
        and is_open[earlier + 1 : period + 1, target, target].all()
    ]
