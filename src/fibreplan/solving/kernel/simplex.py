"""A dual simplex method for the linear program in which each block takes a weighted mean of its columns.

    minimise    the columns' costs times their weights, plus each row's charge for ending over or under its limit
    subject to  the weights of each block are not negative, and sum to one

The sums to one are generalised upper bounds, and stay out of the basis. Each block has a key instead, which is its
cheapest column at the present prices. So the basis has just one place for each row. A place holds the row's slack, or
a column less its block's key.

Any prices within their ranges give a lower bound: the keys' priced costs, less the priced limits. Each pivot raises
it. The place with the most infeasible value leaves (by dual steepest edge), which gives a direction for the prices.
Along it the bound is concave and piecewise linear, with a breakpoint wherever a column overtakes its block's key. The
long-step ratio test passes breakpoints, changing keys, for as long as the bound rises, and the column at which it stops
enters. On thousands of small blocks that saves nearly all the pivots of a general solver.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import sink

# What a place of the basis holds if not a column. An artificial variable has to leave unless its value is zero.
SLACK, ARTIFICIAL = -1, -2


class Program(NamedTuple):
    """Columns, of which each block takes one. The largest blocks come first."""

    first: Ints  # [block + 1], where its columns begin
    size: Floats  # [block], in the objective's unit
    cost: Floats  # [column]
    use: Floats  # [row, column]
    limit: Floats  # [row]
    low: Floats  # [row], the least price: what each unit under the limit earns
    high: Floats  # [row], the highest price: what each unit over it costs; infinite for a hard row


class Basis(NamedTuple):
    key: Ints  # [block], a column
    places_held: Ints  # [block], how many of its other columns are in the basis
    member: Ints  # [place], a column, SLACK or ARTIFICIAL
    block: Ints  # [place], that of its column
    inverse: Floats  # [row, place]
    residual: Floats  # [row], the limit less the keys' use
    value: Floats  # [place], the weight of its column, or its slack
    entering: Floats  # [row], the variable that enters: a slack, or a column's use less its key's
    scratch: Floats  # [place]


class Ray(NamedTuple):
    """The line along which the prices move in one pivot."""

    direction: Floats  # [row]
    priced: Floats  # [column], its priced cost at the start
    slope: Floats  # [column], how fast that rises
    breakpoints: Floats  # [heap entry], the step at which a block's key is overtaken
    blocks: Ints  # [heap entry], that block


@compiled(inner=True)
def add_priced_use(use: Floats, begin: int, end: int, prices: Floats, values: Floats) -> None:
    """Add to the `values` of the columns from `begin` to `end`."""
    these = values[begin:end]
    for row in range(len(prices)):
        price, amounts = prices[row], use[row, begin:end]
        if price != 0:
            for column in range(len(these)):
                these[column] += price * amounts[column]


@compiled(allocates=True)
def dual_simplex(
    program: Program, begin: int, prices: Floats, cutoff: float, weights: Floats
) -> tuple[float, bool, int]:
    """Raise the bound on the blocks from `begin` on, by moving `prices`, until it is at its highest or at `cutoff`.

    Returns the bound, whether the columns' `weights` are optimal, and the work done.
    The cutoff must be finite if the hard rows may be impossible to keep.
    """
    rows, blocks = len(prices), len(program.size)
    start, end = program.first[begin], program.first[blocks]
    basis = Basis(
        key=np.empty(blocks, np.int64),
        places_held=np.empty(blocks, np.int64),
        member=np.empty(rows, np.int64),
        block=np.empty(rows, np.int64),
        inverse=np.empty((rows, rows)),
        residual=np.empty(rows),
        value=np.empty(rows),
        entering=np.empty(rows),
        scratch=np.empty(rows),
    )
    ray = Ray(
        direction=np.empty(rows),
        priced=np.empty(end),
        slope=np.empty(end),
        breakpoints=np.empty(blocks),
        blocks=np.empty(blocks, np.int64),
    )
    for column in range(start, end):
        ray.priced[column] = program.cost[column]
        weights[column] = 0.0
    bound = _slack_basis(program, basis, prices)
    add_priced_use(program.use, start, end, prices, ray.priced)
    bound = _choose_keys(program, basis, begin, ray.priced, bound)

    pivots, optimal = 0, False
    while True:
        _times_inverse(basis.inverse, basis.residual, basis.value)
        if pivots > tuning.BASE_PIVOTS + tuning.PIVOTS_PER_ROW * rows or bound >= cutoff:
            break
        _swap_negative_keys(program.use, basis, weights)
        leaving = _choose_leaving(basis)
        if leaving < 0:
            optimal = True
            break
        pivots += 1
        rise = _leave(basis, leaving, ray.direction)
        ray.slope[start:end] = 0.0
        add_priced_use(program.use, start, end, ray.direction, ray.slope)
        bound = _long_step(program, basis, ray, begin, prices, leaving, bound, rise, cutoff)
        if basis.member[leaving] != ARTIFICIAL:
            _times_inverse(basis.inverse, basis.entering, basis.scratch)
            _pivot(basis.inverse, basis.scratch, leaving)

    _write_weights(basis, begin, weights)
    pivot_work = (end - start) * (rows + 24) // 8 + rows * rows
    return bound, optimal, (pivots + 2) * pivot_work + rows**3 // 4 + 500


@compiled(inner=True)
def _slack_basis(program: Program, basis: Basis, prices: Floats) -> float:
    """A slack for each price at an end of its range, else an artificial. Returns the limits' part of the bound."""
    basis.inverse[:] = 0.0
    bound = 0.0
    for row in range(len(prices)):
        low, high = program.low[row], program.high[row]
        prices[row] = min(max(prices[row], low), high)
        basis.inverse[row, row] = -1.0 if prices[row] == high else 1.0
        basis.member[row] = ARTIFICIAL if low < prices[row] < high else SLACK
        bound -= prices[row] * program.limit[row]
    return bound


@compiled(inner=True)
def _choose_keys(program: Program, basis: Basis, begin: int, priced: Floats, bound: float) -> float:
    """Find each block's key, and return the bound with them. Columns that tie with it replace artificials."""
    first, use, rows = program.first, program.use, len(program.limit)
    for block in range(begin, len(program.size)):
        key = first[block]
        for column in range(key + 1, first[block + 1]):
            key = column if priced[column] < priced[key] else key
        basis.key[block] = key
        basis.places_held[block] = 0
        bound += priced[key]
        for column in range(first[block], first[block + 1]):
            if priced[column] - priced[key] <= tuning.TIE * program.size[block] and column != key:
                for row in range(rows):
                    basis.entering[row] = use[row, column] - use[row, key]
                _times_inverse(basis.inverse, basis.entering, basis.scratch)
                place = _best_artificial(basis.member, basis.scratch)
                if place >= 0:
                    _pivot(basis.inverse, basis.scratch, place)
                    basis.member[place] = column
                    basis.block[place] = block
                    basis.places_held[block] += 1
    for row in range(rows):
        left = program.limit[row]
        for block in range(begin, len(program.size)):
            left -= use[row, basis.key[block]]
        basis.residual[row] = left
    return bound


@compiled(inner=True)
def _best_artificial(member: Ints, pivots: Floats) -> int:
    """The place of the artificial with the largest pivot, or -1 if none is large enough."""
    best, largest = -1, tuning.LEAST_FIRST_PIVOT
    for place in range(len(member)):
        if member[place] == ARTIFICIAL and abs(pivots[place]) > largest:
            best, largest = place, abs(pivots[place])
    return best


@compiled(inner=True)
def _swap_negative_keys(use: Floats, basis: Basis, weights: Floats) -> None:
    """A key with a negative weight changes places with a column of its block in the basis, so that it can leave."""
    key, member, rows = basis.key, basis.member, len(basis.member)
    for place in range(rows):
        if member[place] >= 0:
            weights[key[basis.block[place]]] = 1.0
    for place in range(rows):
        if member[place] >= 0:
            weights[key[basis.block[place]]] -= basis.value[place]
    for place in range(rows):
        if member[place] < 0:
            continue
        block = basis.block[place]
        old_key = key[block]
        weight = weights[old_key]
        weights[old_key] = 0.0
        if weight < -tuning.WEIGHT_TOLERANCE:
            key[block], member[place] = member[place], old_key
            basis.value[place] = weight
            for row in range(rows):
                basis.residual[row] += use[row, old_key] - use[row, key[block]]
                total = 0.0
                for other in range(rows):
                    if member[other] >= 0 and basis.block[other] == block:
                        total += basis.inverse[row, other]
                basis.inverse[row, place] = -total


@compiled(inner=True)
def _choose_leaving(basis: Basis) -> int:
    """The place with the steepest edge, or -1 if all are feasible. Leaves the edges' squared norms in the scratch."""
    inverse, norms, rows = basis.inverse, basis.scratch, len(basis.member)
    norms[:] = 0.0
    for row in range(rows):
        for place in range(rows):
            norms[place] += inverse[row, place] * inverse[row, place]
    leaving, steepest = -1, 0.0
    for place in range(rows):
        member, value = basis.member[place], basis.value[place]
        violation = abs(value) if member == ARTIFICIAL else -value
        tolerance = tuning.WEIGHT_TOLERANCE if member >= 0 else tuning.ROW_TOLERANCE
        if violation > tolerance and violation * violation > steepest * norms[place]:
            leaving, steepest = place, violation * violation / norms[place]
    return leaving


@compiled(inner=True)
def _leave(basis: Basis, leaving: int, direction: Floats) -> float:
    """Empty the place just chosen, and write the prices' `direction`. Returns how fast the bound rises along it."""
    if basis.member[leaving] >= 0:
        basis.places_held[basis.block[leaving]] -= 1
    basis.member[leaving] = ARTIFICIAL
    sign = 1.0 if basis.value[leaving] < 0 else -1.0
    scale = sign / np.sqrt(basis.scratch[leaving])
    for row in range(len(direction)):
        move = scale * basis.inverse[row, leaving]
        direction[row] = move if abs(move) > tuning.ROUNDING_ERROR else 0.0
    return -scale * basis.value[leaving]


@compiled(inner=True)
def _long_step(
    program: Program,
    basis: Basis,
    ray: Ray,
    begin: int,
    prices: Floats,
    leaving: int,
    bound: float,
    rise: float,
    cutoff: float,
) -> float:
    """Move the prices along the ray while the bound rises, and return the bound.

    What stops them takes the `leaving` place: a column, or the slack of a price at an end of its range.
    If the cutoff does, the place stays empty.
    """
    first, use, key = program.first, program.use, basis.key
    longest, blocking_row = _longest_step(program.low, program.high, prices, ray.direction)
    waiting, longest = _queue_breakpoints(first, basis, ray, begin, longest)
    travelled = 0.0
    while True:
        at_breakpoint = waiting > 0 and ray.breakpoints[0] <= longest
        step = max(ray.breakpoints[0] if at_breakpoint else longest, travelled)
        reached = bound + rise * (step - travelled)
        if reached >= cutoff:
            travelled += (cutoff - bound) / rise
            bound = cutoff
            break
        travelled, bound = step, reached
        if not at_breakpoint:
            basis.entering[:] = 0.0
            basis.entering[blocking_row] = 1.0 if ray.direction[blocking_row] < 0 else -1.0
            basis.member[leaving] = SLACK
            break
        block = ray.blocks[0]
        column = _next_breakpoint(ray.priced, ray.slope, first[block], first[block + 1], key[block])[1]
        rise -= ray.slope[key[block]] - ray.slope[column]
        for row in range(len(prices)):
            basis.entering[row] = use[row, column] - use[row, key[block]]
        if rise <= 0 or basis.places_held[block]:
            basis.member[leaving] = column
            basis.block[leaving] = block
            basis.places_held[block] += 1
            break
        # The bound still rises: the column becomes the key, and its block waits for its next breakpoint.
        for row in range(len(prices)):
            basis.residual[row] -= basis.entering[row]
        key[block] = column
        ray.breakpoints[0] = _next_breakpoint(ray.priced, ray.slope, first[block], first[block + 1], column)[0]
        if ray.breakpoints[0] == np.inf:
            waiting -= 1
            ray.breakpoints[0], ray.blocks[0] = ray.breakpoints[waiting], ray.blocks[waiting]
        sink(ray.breakpoints, ray.blocks, waiting, ZERO)

    for row in range(len(prices)):
        moved = prices[row] + travelled * ray.direction[row]
        prices[row] = min(max(moved, program.low[row]), program.high[row])
    for column in range(first[begin], len(ray.priced)):
        ray.priced[column] += travelled * ray.slope[column]
    if basis.member[leaving] == SLACK:
        falling = ray.direction[blocking_row] < 0
        prices[blocking_row] = program.low[blocking_row] if falling else program.high[blocking_row]
    return bound


@compiled(inner=True)
def _longest_step(low: Floats, high: Floats, prices: Floats, direction: Floats) -> tuple[float, int]:
    """The step at which the first price reaches an end of its range, and its row."""
    longest, blocking_row = np.inf, -1
    for row in range(len(prices)):
        move = direction[row]
        if abs(move) > tuning.ROW_TOLERANCE:
            end = high[row] if move > 0 else low[row]
            step = (end - prices[row]) / move
            if step < longest:
                longest, blocking_row = step, row
    return longest, blocking_row


@compiled(inner=True)
def _queue_breakpoints(first: Ints, basis: Basis, ray: Ray, begin: int, longest: float) -> tuple[int, float]:
    """Make a heap of the blocks' first breakpoints. Returns its size, and the longest step.

    A block with a column in the basis cannot change its key, so no step goes past its breakpoint.
    """
    waiting = ZERO
    for block in range(begin, len(basis.key)):
        step = _next_breakpoint(ray.priced, ray.slope, first[block], first[block + 1], basis.key[block])[0]
        if step < longest:
            ray.breakpoints[waiting] = step
            ray.blocks[waiting] = block
            waiting += 1
            if basis.places_held[block]:
                longest = step
    for entry in range(waiting // 2 - 1, -1, -1):
        sink(ray.breakpoints, ray.blocks, waiting, entry)
    return waiting, longest


@compiled(inner=True)
def _next_breakpoint(priced: Floats, slope: Floats, begin: int, end: int, key: int) -> tuple[float, int]:
    """The step at which another of a block's columns becomes as cheap as its key, and that column."""
    soonest, which = np.inf, key
    for column in range(begin, end):
        closing = slope[key] - slope[column]
        step = (priced[column] - priced[key]) / closing if closing > tuning.LEAST_PIVOT else np.inf
        if step < soonest:
            soonest, which = step, column
    return soonest, which


@compiled(inner=True)
def _times_inverse(inverse: Floats, by_row: Floats, by_place: Floats) -> None:
    """Express a vector in the basis."""
    by_place[:] = 0.0
    for row in range(len(by_row)):
        amount = by_row[row]
        if amount != 0:
            for place in range(len(by_row)):
                by_place[place] += amount * inverse[row, place]


@compiled(inner=True)
def _pivot(inverse: Floats, entering: Floats, leaving: int) -> None:
    """Update the inverse for a variable, expressed in the basis, that takes the `leaving` place."""
    for row in range(len(entering)):
        factor = inverse[row, leaving] / entering[leaving]
        if factor != 0:
            for place in range(len(entering)):
                inverse[row, place] -= factor * entering[place]
            inverse[row, leaving] = factor


@compiled(inner=True)
def _write_weights(basis: Basis, begin: int, weights: Floats) -> None:
    """Each key has what the other columns of its block leave."""
    for block in range(begin, len(basis.key)):
        weights[basis.key[block]] = 1.0
    for place in range(len(basis.member)):
        if basis.member[place] >= 0:
            weights[basis.member[place]] = basis.value[place]
            weights[basis.key[basis.block[place]]] -= basis.value[place]
