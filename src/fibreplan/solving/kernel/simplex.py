"""The linear program in which each owner mixes its options under a few rows, by a dual simplex method.

Each owner has a key, which is its cheapest option at the present prices. So the basis has only a column for each
row: an option less its owner's key, or the row's own slack. A step of the prices passes over as many changes of key
as pay, which on thousands of small areas saves nearly all the pivots of a general solver.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import sink

# A column of the basis that is no option: a slack, or a stand-in that has to leave whatever its sign.
SLACK, STAND_IN = -1, -2
# Options tie within this share of their owner's size. Weights and pivots count from this size.
TIE, TINY = 1e-11, 1e-9


class Menu(NamedTuple):
    """Options, of which each owner takes one. The largest owners come first."""

    first: Ints  # [owner + 1], where its options begin
    size: Floats  # [owner], in the objective's unit
    cost: Floats  # [option]
    use: Floats  # [row, option]
    limit: Floats  # [row]
    low: Floats  # [row], what each unit under the limit earns
    high: Floats  # [row], what each unit over it costs; infinite for a hard row


@compiled(inner=True)
def weigh(use: Floats, begin: int, end: int, prices: Floats, values: Floats) -> None:
    """Add the priced use of some options to their values."""
    these = values[begin:end]
    for row in range(len(prices)):
        price, amounts = prices[row], use[row, begin:end]
        if price != 0:
            for option in range(len(these)):
                these[option] += price * amounts[option]


@compiled(inner=True)
def _times(inverse: Floats, column: Floats, result: Floats) -> None:
    """The inverse is held as [row, place in the basis]."""
    result[:] = 0.0
    for row in range(len(column)):
        amount = column[row]
        if amount != 0:
            for place in range(len(column)):
                result[place] += amount * inverse[row, place]


@compiled(inner=True)
def _pivot(inverse: Floats, entering: Floats, leaving: int) -> None:
    for row in range(len(entering)):
        factor = inverse[row, leaving] / entering[leaving]
        if factor != 0:
            for place in range(len(entering)):
                inverse[row, place] -= factor * entering[place]
            inverse[row, leaving] = factor


@compiled(allocates=True)
def mix(menu: Menu, begin: int, prices: Floats, level: float, weights: Floats) -> tuple[float, bool, int]:
    """Raise the bound on the owners from `begin` on, by moving `prices`, until it is at its highest or at `level`.

    Returns the bound, whether `weights` are an optimal mix, and the work done.
    """
    first, use, rows, owners = menu.first, menu.use, len(prices), len(menu.size)
    start, end = first[begin], first[owners]
    priced, slope_of, times = np.empty(end), np.empty(end), np.empty(owners)
    key, split, queue = np.empty(owners, np.int64), np.empty(owners, np.int64), np.empty(owners, np.int64)
    basis, owner_of = np.empty(rows, np.int64), np.empty(rows, np.int64)
    inverse, room, column = np.empty((rows, rows)), np.empty(rows), np.empty(rows)
    amounts, entering, direction = np.empty(rows), np.empty(rows), np.empty(rows)

    # The first basis is read off the prices: the slacks of those at an end of their range, and the options that tie.
    inverse[:], bound = 0.0, 0.0
    for row in range(rows):
        prices[row] = min(max(prices[row], menu.low[row]), menu.high[row])
        inverse[row, row] = -1.0 if prices[row] == menu.high[row] else 1.0
        basis[row] = STAND_IN if menu.low[row] < prices[row] < menu.high[row] else SLACK
        bound -= prices[row] * menu.limit[row]
    for option in range(start, end):
        priced[option], weights[option] = menu.cost[option], 0.0
    weigh(use, start, end, prices, priced)
    for owner in range(begin, owners):
        best, split[owner] = first[owner], 0
        for option in range(best + 1, first[owner + 1]):
            best = option if priced[option] < priced[best] else best
        key[owner] = best
        bound += priced[best]
        for option in range(first[owner], first[owner + 1]):
            if priced[option] - priced[best] <= TIE * menu.size[owner] and option != best:
                for row in range(rows):
                    column[row] = use[row, option] - use[row, best]
                _times(inverse, column, entering)
                leaving, largest = ZERO - 1, 100 * TINY
                for place in range(rows):
                    if basis[place] == STAND_IN and abs(entering[place]) > largest:
                        leaving, largest = place, abs(entering[place])
                if leaving >= 0:
                    _pivot(inverse, entering, leaving)
                    basis[leaving], owner_of[leaving] = option, owner
                    split[owner] += 1
    for row in range(rows):
        left = menu.limit[row]
        for owner in range(begin, owners):
            left -= use[row, key[owner]]
        room[row] = left

    pivots, optimal = 0, False
    while True:
        _times(inverse, room, amounts)
        if pivots > 50 + 20 * rows or bound >= level:
            break
        # A key with a negative weight changes places with an option of the basis, so that it can leave.
        for place in range(rows):
            if basis[place] >= 0:
                weights[key[owner_of[place]]] = 1.0
        for place in range(rows):
            if basis[place] >= 0:
                weights[key[owner_of[place]]] -= amounts[place]
        for place in range(rows):
            if basis[place] < 0:
                continue
            owner = owner_of[place]
            old, weight = key[owner], weights[key[owner]]
            weights[old] = 0.0
            if weight < -TINY:
                key[owner], basis[place], amounts[place] = basis[place], old, weight
                for row in range(rows):
                    room[row] += use[row, old] - use[row, key[owner]]
                    total = 0.0
                    for other in range(rows):
                        if basis[other] >= 0 and owner_of[other] == owner:
                            total += inverse[row, other]
                    inverse[row, place] = -total

        # The column that leaves is the one whose direction of prices is steepest.
        column[:] = 0.0
        for row in range(rows):
            for place in range(rows):
                column[place] += inverse[row, place] * inverse[row, place]
        leaving, steepest = ZERO - 1, 0.0
        for place in range(rows):
            wrong = abs(amounts[place]) if basis[place] == STAND_IN else -amounts[place]
            if wrong > (TINY if basis[place] >= 0 else 1e-3 * TINY) and wrong * wrong > steepest * column[place]:
                leaving, steepest = place, wrong * wrong / column[place]
        if leaving < 0:
            optimal = True
            break
        pivots += 1
        if basis[leaving] >= 0:
            split[owner_of[leaving]] -= 1
        basis[leaving] = STAND_IN
        scale = (1.0 if amounts[leaving] < 0 else -1.0) / np.sqrt(column[leaving])
        slope, longest, ending = -scale * amounts[leaving], np.inf, -1
        for row in range(rows):
            direction[row] = move = scale * inverse[row, leaving] if abs(scale * inverse[row, leaving]) > 1e-14 else 0.0
            if abs(move) > 1e-3 * TINY:
                step = ((menu.high[row] if move > 0 else menu.low[row]) - prices[row]) / move
                if step < longest:
                    longest, ending = step, row
        slope_of[start:end] = 0.0
        weigh(use, start, end, direction, slope_of)

        # Each owner waits in a queue for the step at which another option overtakes its key.
        waiting = ZERO
        for owner in range(begin, owners):
            step = _overtaken(priced, slope_of, first[owner], first[owner + 1], key[owner])[0]
            if step < longest:
                times[waiting], queue[waiting] = step, owner
                waiting += 1
                if split[owner]:
                    longest, ending = step, -1
        for place in range(waiting // 2 - 1, -1, -1):
            sink(times, queue, waiting, place)
        gone = 0.0
        while True:
            is_option = waiting > 0 and times[0] <= longest
            step = max(times[0] if is_option else longest, gone)
            if bound + slope * (step - gone) >= level:
                gone, bound = gone + (level - bound) / slope, level
                break
            gone, bound = step, bound + slope * (step - gone)
            if not is_option:
                column[:] = 0.0
                column[ending] = 1.0 if direction[ending] < 0 else -1.0
                basis[leaving] = SLACK
                break
            owner = queue[0]
            option = _overtaken(priced, slope_of, first[owner], first[owner + 1], key[owner])[1]
            slope -= slope_of[key[owner]] - slope_of[option]
            for row in range(rows):
                column[row] = use[row, option] - use[row, key[owner]]
            if slope <= 0 or split[owner]:
                basis[leaving], owner_of[leaving] = option, owner
                split[owner] += 1
                break
            for row in range(rows):
                room[row] -= column[row]
            key[owner] = option
            times[0] = _overtaken(priced, slope_of, first[owner], first[owner + 1], option)[0]
            if times[0] == np.inf:
                waiting -= 1
                times[0], queue[0] = times[waiting], queue[waiting]
            sink(times, queue, waiting, ZERO)

        for row in range(rows):
            prices[row] = min(max(prices[row] + gone * direction[row], menu.low[row]), menu.high[row])
        for option in range(start, end):
            priced[option] += gone * slope_of[option]
        if basis[leaving] == SLACK:
            prices[ending] = menu.low[ending] if direction[ending] < 0 else menu.high[ending]
        if basis[leaving] != STAND_IN:
            _times(inverse, column, entering)
            _pivot(inverse, entering, leaving)

    for owner in range(begin, owners):
        weights[key[owner]] = 1.0
    for place in range(rows):
        if basis[place] >= 0:
            weights[basis[place]] = amounts[place]
            weights[key[owner_of[place]]] -= amounts[place]
    return bound, optimal, (pivots + 2) * ((end - start) * (rows + 24) // 8 + rows * rows) + rows**3 // 4 + 500


@compiled(inner=True)
def _overtaken(priced: Floats, slope_of: Floats, begin: int, end: int, key: int) -> tuple[float, int]:
    """The step at which another of an owner's options becomes as cheap as its key, and that option."""
    soonest, which = np.inf, key
    for option in range(begin, end):
        closing = slope_of[key] - slope_of[option]
        step = (priced[option] - priced[key]) / closing if closing > 1e-2 * TINY else np.inf
        if step < soonest:
            soonest, which = step, option
    return soonest, which
