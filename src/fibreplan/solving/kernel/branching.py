"""Branch and price: branch on whether an area is past some state in some period, always at the lowest bound.

A node's linear program is solved over the columns met so far. Its bound is then taken from true shortest paths at
those prices, so it holds whatever columns are missing and however roughly the program was solved. Shortest paths that
beat the pool join it, and the two steps repeat until they agree. To keep the prices from swinging, each round starts
from the best so far, and stops the simplex once its bound has risen by a set amount.

Branches are chosen by pseudocosts: the rise in the bound for each unit of weight moved, as seen in earlier branches on
the same area and period, and in all areas where there are few of those.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import REACH, STATE_TYPE, Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.kernel.columns import NONE, ColumnPool, LinkingRows, Restricted, add_shortest, grid_at, restrict
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import push, sink
from fibreplan.solving.kernel.paths import Graph, find_paths
from fibreplan.solving.kernel.rounding import heaviest, objective_value
from fibreplan.solving.kernel.simplex import dual_simplex

# The fields of `Nodes.links`: the side that a node is of its parent's branch, and then its own branch.
# That is on being past STATE. NEXT_STATE is the first beyond it that has any weight.
PARENT, SIDE, AREA, PERIOD, STATE, NEXT_STATE = range(6)
# The sides of a branch: at most its state, past it, or not yet either.
DOWN, UP, BOTH_SIDES = range(3)
# The entries of `Nodes.values`: the best plan's, how far below it a node is closed, the least bound of a closed node.
BEST, ABSOLUTE_GAP, CLOSED = range(3)
# The entries of `Nodes.counts`.
MADE, OPEN = range(2)
# The sums that make a pseudocost.
RISE, MOVED = range(2)
_PAST_ALL_STATES = int(np.iinfo(STATE_TYPE).max)


class Nodes(NamedTuple):
    """A tree, and the best plan that it knows."""

    links: Ints  # [node, field]
    prices: Floats  # [node, row]
    moved: Floats  # [node, side], the weight that each side of its branch moves, times the area's relative size
    bounds: Floats  # [heap entry], of the open nodes
    queue: Ints  # [heap entry], those nodes
    counts: Ints  # [MADE or OPEN]
    values: Floats  # [BEST, ABSOLUTE_GAP or CLOSED]
    best: Ints  # [area], its column in the best plan
    pseudocosts: Floats  # [area + 1, period, side, RISE or MOVED]; the last is of all areas
    priority: Floats  # [period], how much a branch there is favoured


@compiled()
def apply_branches(graph: Graph, pool: ColumnPool, nodes: Nodes, node: int, side: int) -> None:
    """Limit the areas' states to one side of a node's branch and to all that led there."""
    while node != NONE:
        link = nodes.links[node]
        area, period, state = link[AREA], link[PERIOD], link[STATE]
        pool.branched[area] = 1
        if side == DOWN:
            graph.highest[period, area] = min(graph.highest[period, area], state)
        elif side == UP:
            graph.lowest[period, area] = max(graph.lowest[period, area], state + 1)
        node, side = link[PARENT], link[SIDE]


@compiled()
def undo_branches(graph: Graph, pool: ColumnPool, nodes: Nodes, node: int) -> None:
    while node != NONE:
        link = nodes.links[node]
        area, period = link[AREA], link[PERIOD]
        pool.branched[area] = 0
        graph.lowest[period, area] = 0
        graph.highest[period, area] = graph.onward.shape[1] - 1
        node = link[PARENT]


@compiled(allocates=True)
def grow(graph: Graph, linking: LinkingRows, pool: ColumnPool, nodes: Nodes, root_bound: float, allowed: int) -> int:
    """Branch until no node is open, the work allowed is done or the arrays are full. Returns the work done.

    The first call solves the root, from the prices of node 0 and the `root_bound` that they give.
    """
    work, counts, values = ZERO, nodes.counts, nodes.values
    largest = pool.size[pool.order[0]]
    while not counts[MADE] or (counts[OPEN] and work < allowed and counts[MADE] + 2 <= len(nodes.links)):
        parent, parent_bound = ZERO + NONE, root_bound
        if counts[MADE]:
            parent, parent_bound = nodes.queue[0], nodes.bounds[0]
            if parent_bound >= values[BEST] - values[ABSOLUTE_GAP]:
                values[CLOSED] = min(values[CLOSED], parent_bound)
                counts[OPEN] = 0
                break
            counts[OPEN] -= 1
            nodes.bounds[0], nodes.queue[0] = nodes.bounds[counts[OPEN]], nodes.queue[counts[OPEN]]
            sink(nodes.bounds, nodes.queue, counts[OPEN], ZERO)
        for side in range(1 if parent == NONE else 2):
            node = counts[MADE]
            cutoff = values[BEST] - values[ABSOLUTE_GAP]
            apply_branches(graph, pool, nodes, parent, side)
            bound, restricted, weights, more = _solve_node(graph, linking, pool, nodes, parent, parent_bound, cutoff)
            work += more
            if parent != NONE:
                _update_pseudocosts(nodes, parent, side, min(bound, cutoff, parent_bound + largest) - parent_bound)
            if bound < cutoff:
                _try_heaviest(pool, nodes, restricted, weights)
            if bound < values[BEST] - values[ABSOLUTE_GAP] and _choose_branch(pool, nodes, node, restricted, weights):
                _shift_branch(graph, grid_at(linking, nodes.prices[node]), nodes.links[node])
                nodes.links[node, PARENT] = parent
                nodes.links[node, SIDE] = side
                push(nodes.bounds, nodes.queue, counts[OPEN], bound, node)
                counts[OPEN] += 1
                counts[MADE] += 1
            else:
                values[CLOSED] = min(values[CLOSED], bound)
                counts[MADE] = max(counts[MADE], 1)
            undo_branches(graph, pool, nodes, parent)
    return work


@compiled(inner=True, allocates=True)
def _solve_node(
    graph: Graph, linking: LinkingRows, pool: ColumnPool, nodes: Nodes, parent: int, parent_bound: float, cutoff: float
) -> tuple[float, Restricted, Floats, int]:
    """Generate columns for the next node. Returns its bound, its last program with the weights, and the work done."""
    rows, largest = len(linking.limit), pool.size[pool.order[0]]
    prices, best_prices = nodes.prices[nodes.counts[MADE]], np.empty(rows)
    for row in range(rows):
        best_prices[row] = nodes.prices[max(parent, 0), row]
    bound, rise = parent_bound, tuning.FIRST_RISE * largest
    to_close = cutoff - parent_bound
    past_cutoff = cutoff + tuning.OVERSHOOT * to_close + tuning.LEAST_OVERSHOOT * largest
    negligible = tuning.NEGLIGIBLE_RISE * largest
    work = idle_rounds = 0
    for turn in range(tuning.NODE_ROUNDS):
        for row in range(rows):
            prices[row] = best_prices[row]
        restricted = restrict(graph, linking, pool, prices, np.inf, np.inf if turn else tuning.FIRST_REDUCED_COST)
        weights = np.empty(len(restricted.columns))
        target = min(bound + rise, past_cutoff) - restricted.fixed_cost
        promised, optimal, more = dual_simplex(restricted.program, ZERO, prices, target, weights)
        promised += restricted.fixed_cost

        proved = find_paths(graph, grid_at(linking, prices))
        for row in range(rows):
            proved -= prices[row] * linking.limit[row]
        work += more + graph.cost.size * 2 // 3
        work += pool.filled[0] * (rows + 32) // 6 + restricted.program.use.size + 3000

        if proved - bound > tuning.GOOD_RISE * rise:
            rise *= tuning.RISE_GROWTH
        if proved >= bound:
            bound = proved
            for row in range(rows):
                best_prices[row] = prices[row]
        tolerance = max(
            tuning.NODE_GAP_SHARE * nodes.values[ABSOLUTE_GAP],
            tuning.NODE_RISE_SHARE * min(to_close, bound - parent_bound),
            negligible,
        )
        if bound >= cutoff or (optimal and (promised - proved <= tolerance or idle_rounds >= tuning.IDLE_ROUNDS)):
            break
        if promised - proved > negligible and not add_shortest(graph, linking, pool, prices):
            idle_rounds += 1
    return bound, restricted, weights, work


@compiled(inner=True)
def _update_pseudocosts(nodes: Nodes, parent: int, side: int, rise: float) -> None:
    period, all_areas = nodes.links[parent, PERIOD], len(nodes.best)
    for area in (nodes.links[parent, AREA], all_areas):
        nodes.pseudocosts[area, period, side, RISE] += rise
        nodes.pseudocosts[area, period, side, MOVED] += nodes.moved[parent, side]


@compiled(inner=True, allocates=True)
def _try_heaviest(pool: ColumnPool, nodes: Nodes, restricted: Restricted, weights: Floats) -> None:
    """Keep each block's heaviest column if they make the best plan so far."""
    taken = np.empty(len(restricted.areas), np.int64)
    for block in range(len(taken)):
        taken[block] = heaviest(restricted.program.first, weights, block)
    value = restricted.fixed_cost + objective_value(restricted.program, taken)
    if value < nodes.values[BEST]:
        nodes.values[BEST] = value
        for area in range(len(nodes.best)):
            nodes.best[area] = pool.cheapest[area]
        for block in range(len(taken)):
            nodes.best[restricted.areas[block]] = restricted.columns[taken[block]]


@compiled(inner=True, allocates=True)
def _choose_branch(pool: ColumnPool, nodes: Nodes, node: int, restricted: Restricted, weights: Floats) -> bool:
    """Give a node the branch that should raise the bound most on both sides. False if none can."""
    program, largest = restricted.program, pool.size[pool.order[0]]
    usual = np.empty(len(nodes.priority))
    _usual_pseudocosts(nodes.pseudocosts[-1], largest, usual)
    # The columns of one block that have weight: at most its key and one for each row.
    columns, shares = np.empty(len(program.limit) + 1, np.int64), np.empty(len(program.limit) + 1)
    best = 0.0
    for block in range(len(restricted.areas)):
        count = ZERO
        for column in range(program.first[block], program.first[block + 1]):
            if weights[column] > 1 - tuning.WHOLE_WEIGHT:
                columns[count] = restricted.columns[column]
                shares[count] = weights[column]
                count += 1
        if count < 2:
            continue
        area, size = restricted.areas[block], program.size[block] / largest
        for period in range(len(usual)):
            for each in range(count):
                state = pool.path[columns[each], period]
                below, above, next_state = _weights_around(pool.path, columns, shares, count, period, state)
                if not above:
                    continue
                down = size * above / (below + above)
                up = size * below / (below + above)
                score = _expected_rise(nodes.pseudocosts[area, period, DOWN], down, size, usual[period])
                score *= _expected_rise(nodes.pseudocosts[area, period, UP], up, size, usual[period])
                score *= nodes.priority[period]
                if score >= best and score > 0:
                    best = score
                    nodes.moved[node, DOWN], nodes.moved[node, UP] = down, up
                    link = nodes.links[node]
                    link[AREA], link[PERIOD] = area, period
                    link[STATE], link[NEXT_STATE] = state, next_state
    return best > 0


@compiled(inner=True)
def _usual_pseudocosts(sums: Floats, largest: float, usual: Floats) -> None:
    """From the `sums` over all areas, write each period's pseudocost, drawn toward that of all periods."""
    all_rise, all_moved = 1e-9 * largest, 1e-9  # so that there is a ratio before the first branch
    for period in range(len(usual)):
        all_rise += sums[period, DOWN, RISE] + sums[period, UP, RISE]
        all_moved += sums[period, DOWN, MOVED] + sums[period, UP, MOVED]
    for period in range(len(usual)):
        rise = sums[period, DOWN, RISE] + sums[period, UP, RISE]
        moved = sums[period, DOWN, MOVED] + sums[period, UP, MOVED]
        usual[period] = (rise + tuning.PERIOD_PRIOR * all_rise / all_moved) / (moved + tuning.PERIOD_PRIOR)


@compiled(inner=True)
def _weights_around(
    paths: Ints, columns: Ints, weights: Floats, count: int, period: int, state: int
) -> tuple[float, float, int]:
    """Of the first `count` columns: the weight up to a state, the weight past it, and the first state past it."""
    below, above, next_state = 0.0, 0.0, _PAST_ALL_STATES
    for each in range(count):
        its_state = paths[columns[each], period]
        if its_state <= state:
            below += weights[each]
        else:
            above += weights[each]
            next_state = min(next_state, its_state)
    return below, above, next_state


@compiled(inner=True)
def _expected_rise(sums: Floats, moved: float, size: float, usual: float) -> float:
    """On one side of a branch, from the area's own `sums` drawn toward the `usual` pseudocost."""
    prior = tuning.AREA_PRIOR * size
    rise = sums[RISE] + prior * usual * np.sqrt(size)
    return moved * rise / (sums[MOVED] + prior) + tuning.LEAST_EXPECTED_RISE * usual * size


@compiled(inner=True)
def _shift_branch(graph: Graph, grid: Floats, link: Ints) -> None:
    """Branch where the priced reach jumps most. Else a state that is much like one side stands in on the other."""
    area, widest = link[AREA], -1.0
    for state in range(link[STATE], link[NEXT_STATE]):
        jump = 0.0
        for measure in range(len(graph.reach)):
            more = graph.reach[measure, state + 1, area] - graph.reach[measure, state, area]
            for period in range(link[PERIOD], grid.shape[2]):
                jump += abs(grid[graph.cell[area], REACH + measure, period] * more)
        if jump >= widest:
            link[STATE], widest = state, jump
