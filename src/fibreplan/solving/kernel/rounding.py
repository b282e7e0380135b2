"""From fractional weights to one column for each block: a dive, and then a local search.

The dive fixes the blocks from the largest down. Where a block is fractional it tries the heaviest columns in turn,
solves the linear program of the smaller blocks again for each, and keeps the best. So the smaller make up for the
larger, and what is left over at the end is small.

The local search, `exchange`, then makes the best move of one or two blocks to other columns, again and again. Hard rows
may be missed on the way, at penalties that rise whenever no move helps.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import sink
from fibreplan.solving.kernel.simplex import Program, dual_simplex


class Moves(NamedTuple):
    """Where the local search stands, and what moving a block to each of its columns would change."""

    taken: Ints  # [block], its column
    excess: Floats  # [row], use less limit
    block: Ints  # [column]
    added_cost: Floats  # [column], with its use at the rows' least prices
    added_use: Floats  # [row, column]
    most_added: Floats  # [row], no move adds more
    values: Floats  # [column], scratch
    leaders: Ints  # [heap entry], the best single moves, which are tried as the first of a pair; or -1
    merits: Floats  # [heap entry], their values, negated


@compiled()
def objective_value(program: Program, taken: Ints) -> float:
    """The value of one column for each block: infinite if that breaks a hard row."""
    value = 0.0
    for column in taken:
        value += program.cost[column]
    for row in range(len(program.limit)):
        excess = -program.limit[row]
        for column in taken:
            excess += program.use[row, column]
        value += excess * (program.high[row] if excess > 0 else program.low[row])
    return value


@compiled(inner=True)
def heaviest(first: Ints, weights: Floats, block: int) -> int:
    """A block's column with the most weight."""
    best = first[block]
    for column in range(best + 1, first[block + 1]):
        best = column if weights[column] > weights[best] else best
    return best


@compiled(allocates=True)
def dive(program: Program, prices: Floats, taken: Ints) -> int:
    """Write a column for each block in `taken`. Returns the work done.

    The program must have a finite price for missing each row. Its limits and the prices are overwritten.
    """
    rows, columns = len(prices), len(program.cost)
    weights, trial_weights, best_weights = np.empty(columns), np.empty(columns), np.empty(columns)
    trial_prices, best_prices = np.empty(rows), np.empty(rows)
    limit = np.empty(rows)
    work = dual_simplex(program, ZERO, prices, np.inf, weights)[2]
    for block in range(len(taken)):
        taken[block] = heaviest(program.first, weights, block)
        for row in range(rows):
            limit[row] = program.limit[row]
        if weights[taken[block]] < tuning.WHOLE_WEIGHT:
            least = np.inf
            for _ in range(tuning.DIVE_CANDIDATES):
                column = heaviest(program.first, weights, block)
                if weights[column] <= 1 - tuning.WHOLE_WEIGHT:
                    break
                weights[column] = 0.0
                for row in range(rows):
                    trial_prices[row] = prices[row]
                    program.limit[row] = limit[row] - program.use[row, column]
                cutoff = least - program.cost[column]
                value, _, more = dual_simplex(program, block + 1, trial_prices, cutoff, trial_weights)
                work += more
                if value < cutoff:
                    least = value + program.cost[column]
                    taken[block] = column
                    trial_weights, best_weights = best_weights, trial_weights
                    trial_prices, best_prices = best_prices, trial_prices
            weights, best_weights = best_weights, weights
            prices, best_prices = best_prices, prices
        for row in range(rows):
            program.limit[row] = limit[row] - program.use[row, taken[block]]
    return work


@compiled(allocates=True)
def exchange(program: Program, penalties: Floats, taken: Ints) -> int:
    """Search from the columns `taken`, and leave there the best choice met. Returns the work done."""
    rows, columns = program.use.shape
    blocks = len(taken)
    affordable = tuning.EXCHANGE_STEP_SIZE // max(rows * columns, 1)
    leaders = min(max(affordable, tuning.LEAST_LEADERS), columns)
    moves = Moves(
        taken=np.empty(blocks, np.int64),
        excess=np.empty(rows),
        block=np.empty(columns, np.int64),
        added_cost=np.empty(columns),
        added_use=np.empty((rows, columns)),
        most_added=np.empty(rows),
        values=np.empty(columns),
        leaders=np.empty(leaders, np.int64),
        merits=np.empty(leaders),
    )
    for row in range(rows):
        moves.most_added[row] = 0.0
        moves.excess[row] = -program.limit[row]
    for block in range(blocks):
        _take(program, moves, block, taken[block])
        for row in range(rows):
            moves.excess[row] += program.use[row, taken[block]]

    best, work = objective_value(program, taken), rows * columns
    for _ in range(tuning.EXCHANGE_STEPS):
        one, other, more = _best_move(program, moves, penalties)
        work += more
        if one < 0 and not _raise_penalties(program, moves.excess, penalties):
            break
        for column in (one, other):
            if column >= 0:
                for row in range(rows):
                    moves.excess[row] += moves.added_use[row, column]
                _take(program, moves, moves.block[column], column)
        value = objective_value(program, moves.taken)
        if value < best:
            best = value
            for block in range(blocks):
                taken[block] = moves.taken[block]
    return work


@compiled(inner=True)
def _best_move(program: Program, moves: Moves, penalties: Floats) -> tuple[int, int, int]:
    """The one or two columns that lower the penalised cost most, with -1 for none, and the work done."""
    values, block = moves.values, moves.block
    present = 0.0
    for row in range(len(penalties)):
        present += (penalties[row] - program.low[row]) * max(moves.excess[row], 0.0)
    least = present * (1 - tuning.LEAST_RELATIVE_GAIN) - tuning.LEAST_GAIN * program.size[0]
    one = other = -1

    moves.merits[:] = -np.inf
    moves.leaders[:] = -1
    work = _value_pairs(program.low, moves, penalties, moves.taken[0])  # paired with a move that changes nothing
    for column in range(len(values)):
        if values[column] < least:
            least, one = values[column], column
        if -values[column] > moves.merits[0] and column != moves.taken[block[column]]:
            moves.merits[0] = -values[column]
            moves.leaders[0] = column
            sink(moves.merits, moves.leaders, len(moves.leaders), ZERO)

    for leader in moves.leaders:
        if leader >= 0:
            work += _value_pairs(program.low, moves, penalties, leader)
            for column in range(len(values)):
                if values[column] < least and block[column] != block[leader]:
                    least, one, other = values[column], column, leader
    return one, other, work


@compiled(inner=True)
def _value_pairs(low: Floats, moves: Moves, penalties: Floats, leader: int) -> int:
    """Write the added cost plus the penalties after moving to `leader` and to each column. Returns the work done."""
    values, added_cost = moves.values, moves.added_cost
    work, leader_cost = len(values), added_cost[leader]
    for column in range(len(values)):
        values[column] = leader_cost + added_cost[column]
    for row in range(len(penalties)):
        added = moves.added_use[row]
        excess = moves.excess[row] + added[leader]
        if excess + moves.most_added[row] > 0:
            penalty = penalties[row] - low[row]
            work += len(values) // 6
            for column in range(len(values)):
                values[column] += penalty * max(excess + added[column], 0.0)
    return work


@compiled(inner=True)
def _raise_penalties(program: Program, excess: Floats, penalties: Floats) -> bool:
    """Make each missed hard row dearer. False if there is none, or if the last of them was already at its dearest."""
    go_on = False
    for row in range(len(penalties)):
        if excess[row] > 0 and program.high[row] == np.inf:
            go_on = penalties[row] < tuning.MAX_EXCHANGE_PENALTY * program.size[0]
            penalties[row] *= tuning.EXCHANGE_PENALTY_GROWTH
    return go_on


@compiled(inner=True)
def _take(program: Program, moves: Moves, block: int, taken: int) -> None:
    """Give a block a column, and work out what each of its moves would change from there."""
    moves.taken[block] = taken
    for column in range(program.first[block], program.first[block + 1]):
        moves.block[column] = block
        cost = program.cost[column] - program.cost[taken]
        for row in range(len(program.limit)):
            added = program.use[row, column] - program.use[row, taken]
            cost += program.low[row] * added
            moves.added_use[row, column] = added
            moves.most_added[row] = max(moves.most_added[row], added)
        moves.added_cost[column] = cost
