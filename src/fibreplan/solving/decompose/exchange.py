"""A local search that repairs and polishes a rounded plan by moving one or two areas at a time.

It takes milliseconds, and on a national problem it usually leaves the integer solver nothing to do.
"""

import numpy as np

from fibreplan.model.problem import TOLERANCE, Floats, Ints, Problem
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.alternatives import Alternatives

MAX_STEPS, MAX_ROWS = 300, 150
# Pairs are tried among as many first moves as keep a step to this many numbers.
STEP_SIZE = 1_500_000


def exchange(problem: Problem, paths: Ints, offered: Alternatives, prices: Floats, deadline: Deadline) -> Ints | None:
    """The best plan met that keeps the hard rows, if any. Those may be missed on the way, at rising penalties."""
    options = offered + Alternatives(offered.area, paths[:, offered.area])
    if not 0 < len(options.area) * len(problem.rows) <= STEP_SIZE:
        return paths if problem.allows(paths) else None
    menu, activity = options.menu(problem), problem.activity(paths)
    owner, cost = menu.owner, menu.cost
    taken = np.flatnonzero((options.paths == paths[:, options.area]).all(axis=0))  # [area]
    excess = problem.rows.sign * (activity - problem.rows.limit)
    most = np.maximum.reduceat(menu.use - menu.use[taken[owner]], np.flatnonzero(np.diff(owner, prepend=-1)))
    can_bind = excess + most.sum(axis=0) > 0
    if can_bind.sum() > MAX_ROWS:
        return None
    rows, use, excess, prices = problem.rows[can_bind], menu.use[:, can_bind], excess[can_bind], prices[can_bind]
    typical = (np.ptp(cost) + (prices * np.ptp(use, axis=0)).max(initial=0) or 1.0) / np.maximum(
        np.ptp(use, axis=0), 1e-9
    )
    penalties = np.where(rows.is_soft, rows.weight, 1.5 * prices + 0.01 * typical)

    best, best_value = None, np.inf
    for _ in range(MAX_STEPS):
        broken = ~rows.is_soft & (excess > 0.9 * TOLERANCE * rows.scale)
        value = cost[taken].sum() + rows.weight @ np.maximum(excess, 0)
        if not broken.any() and value < best_value:
            best, best_value = taken.copy(), value
        moves = _best_moves(cost - cost[taken[owner]], use - use[taken[owner]], owner, excess, penalties)
        if deadline.passed or not (moves or broken.any()):
            break
        if not moves:
            penalties = np.where(broken, 2 * penalties, penalties)
        for move in moves:
            excess = excess + use[move] - use[taken[owner[move]]]
            taken[owner[move]] = move
    if best is None:
        return None
    found = paths.copy()
    found[:, options.area[best]] = options.paths[:, best]
    return found if problem.allows(found) else None


def _best_moves(cost: Floats, use: Floats, owner: Ints, excess: Floats, penalties: Floats) -> list[int]:
    """The one or two options that lower the penalised cost most, given what each would change."""
    after, change = (excess + use) * penalties, use * penalties
    now = np.maximum(excess * penalties, 0).sum()
    single = cost + np.maximum(after, 0).sum(axis=1)
    firsts = np.argsort(single, kind="stable")[: max(STEP_SIZE // max(use.size, 1), 1)]
    pairs = cost[firsts, None] + cost
    scratch = np.empty_like(pairs)
    for first, second in zip(after[firsts].T, np.ascontiguousarray(change.T), strict=True):
        pairs += np.maximum(np.add(first[:, None], second, out=scratch), 0, out=scratch)
    pairs[owner[firsts, None] == owner] = np.inf
    first, second = np.unravel_index(pairs.argmin(), pairs.shape)
    noise = 1e-10 * (now + np.abs(cost).max() + np.abs(change).max(initial=0))
    if pairs[first, second] < min(single[firsts[0]], now) - noise:
        return [int(firsts[first]), int(second)]
    return [int(firsts[0])] if single[firsts[0]] < now - noise else []
