"""From a mix of options to one for each owner: a dive, and then exchanges."""

import numpy as np

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import sink
from fibreplan.solving.kernel.simplex import Menu, mix

WHOLE = 1 - 1e-7
# Pairs are tried among as many first moves as keep a step of the exchange to this many numbers.
STEP_SIZE = 1_000_000
MAX_STEPS = 200


@compiled()
def worth(menu: Menu, taken: Ints) -> float:
    """The value of one option for each owner: infinite if that breaks a hard row."""
    value = 0.0
    for option in taken:
        value += menu.cost[option]
    for row in range(len(menu.limit)):
        excess = -menu.limit[row]
        for option in taken:
            excess += menu.use[row, option]
        value += excess * (menu.high[row] if excess > 0 else menu.low[row])
    return value


@compiled(inner=True)
def heaviest(menu: Menu, weights: Floats, owner: int) -> int:
    best = menu.first[owner]
    for option in range(best + 1, menu.first[owner + 1]):
        best = option if weights[option] > weights[best] else best
    return best


@compiled(allocates=True)
def dive(menu: Menu, prices: Floats, taken: Ints) -> int:
    """Settle the owners from the largest down, so that the smaller make up for each. Returns the work done.

    The menu must have a finite price for missing each row, and its limits are used up.
    """
    rows, count = len(prices), len(menu.cost)
    weights, trial, kept = np.empty(count), np.empty(count), np.empty(count)
    tried, chosen, limit = np.empty(rows), np.empty(rows), np.empty(rows)
    work = mix(menu, ZERO, prices, np.inf, weights)[2]
    for owner in range(len(taken)):
        taken[owner] = heaviest(menu, weights, owner)
        for row in range(rows):
            limit[row] = menu.limit[row]
        if weights[taken[owner]] < WHOLE:
            least = np.inf
            for _ in range(3):
                option = heaviest(menu, weights, owner)
                if weights[option] <= 1 - WHOLE:
                    break
                weights[option] = 0.0
                for row in range(rows):
                    tried[row], menu.limit[row] = prices[row], limit[row] - menu.use[row, option]
                level = least - menu.cost[option]
                value, _, more = mix(menu, owner + 1, tried, level, trial)
                work += more
                if value < level:
                    least, taken[owner] = value + menu.cost[option], option
                    trial, kept, tried, chosen = kept, trial, chosen, tried
            weights, kept, prices, chosen = kept, weights, chosen, prices
        for row in range(rows):
            menu.limit[row] = limit[row] - menu.use[row, taken[owner]]
    return work


@compiled(allocates=True)
def exchange(menu: Menu, penalties: Floats, taken: Ints) -> int:
    """Move one or two owners at a time, and leave the best choice met in `taken`. Returns the work done.

    Hard rows may be missed on the way, at `penalties` that rise until they hold.
    """
    (rows, count), owners = menu.use.shape, len(taken)
    now, owner_of = np.empty(owners, np.int64), np.empty(count, np.int64)
    change, cost, values = np.empty((rows, count)), np.empty(count), np.empty(count)
    excess, widest = np.empty(rows), np.empty(rows)
    firsts = max(min(STEP_SIZE // max(rows * count, 1), count), min(count, 3))
    keys, leaders = np.empty(firsts), np.empty(firsts, np.int64)
    widest[:] = 0.0
    for row in range(rows):
        excess[row] = -menu.limit[row]
    for owner in range(owners):
        now[owner] = taken[owner]
        owner_of[menu.first[owner] : menu.first[owner + 1]] = owner
        _take(menu, owner, now[owner], change, cost, widest)
        for row in range(rows):
            excess[row] += menu.use[row, now[owner]]
    best, work = worth(menu, taken), rows * count
    for _ in range(MAX_STEPS):
        present = 0.0
        for row in range(rows):
            present += (penalties[row] - menu.low[row]) * max(excess[row], 0.0)
        least, one, two = present * (1 - 1e-9) - 1e-10 * menu.size[0], ZERO - 1, ZERO - 1
        keys[:], leaders[:] = -np.inf, -1
        for turn in range(-1, firsts):
            leader = leaders[turn] if turn >= 0 else now[0]
            if leader < 0:
                continue
            for option in range(count):
                values[option] = cost[leader] + cost[option]
            for row in range(rows):
                over, penalty, amounts = excess[row] + change[row, leader], penalties[row] - menu.low[row], change[row]
                if over + widest[row] > 0:
                    work += count // 6
                    for option in range(count):
                        values[option] += penalty * max(over + amounts[option], 0.0)
            work += count
            for option in range(count):
                if values[option] < least and (turn < 0 or owner_of[option] != owner_of[leader]):
                    least, one, two = values[option], option, leader if turn >= 0 else -1
            for option in range(count if turn < 0 else 0):
                if -values[option] > keys[0] and option != now[owner_of[option]]:
                    keys[0], leaders[0] = -values[option], option
                    sink(keys, leaders, firsts, ZERO)
        if one < 0:
            broken = False
            for row in range(rows):
                if excess[row] > 0 and menu.high[row] == np.inf:
                    penalties[row], broken = 3 * penalties[row], penalties[row] < 1e6 * menu.size[0]
            if not broken:
                break
        for option in (one, two):
            if option >= 0:
                for row in range(rows):
                    excess[row] += change[row, option]
                now[owner_of[option]] = option
                _take(menu, owner_of[option], option, change, cost, widest)
        value = worth(menu, now)
        if value < best:
            best = value
            for owner in range(owners):
                taken[owner] = now[owner]
    return work


@compiled(inner=True)
def _take(menu: Menu, owner: int, taken: int, change: Floats, cost: Floats, widest: Floats) -> None:
    """What each of an owner's options would change, now that it has taken one."""
    for option in range(menu.first[owner], menu.first[owner + 1]):
        cost[option] = menu.cost[option] - menu.cost[taken]
        for row in range(len(widest)):
            change[row, option] = menu.use[row, option] - menu.use[row, taken]
            cost[option] += menu.low[row] * change[row, option]
            widest[row] = max(widest[row], change[row, option])
