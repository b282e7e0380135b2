"""Branch and price: split on whether an area is past some state in some period, always at the lowest bound.

A node's linear program is solved over the paths met so far. Its bound is then taken from true shortest paths at
those prices, so it holds whatever paths are missing and however roughly the program was solved.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import REACH, Floats, Ints
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import push, sink
from fibreplan.solving.kernel.options import NONE, Options, Ties, add_shortest, grid_at, menu_at
from fibreplan.solving.kernel.paths import Graph, find_paths
from fibreplan.solving.kernel.rounding import WHOLE, heaviest, worth
from fibreplan.solving.kernel.simplex import Menu, mix

# The columns of `Nodes.links`: the side that a node is of its parent's split, and then its own split.
# The split is past STATE, and NEXT is the first state that its mix has beyond that.
PARENT, SIDE, AREA, PERIOD, STATE, NEXT = range(6)
# The entries of `Nodes.values`: the best plan's, how far below it a node is closed, the least bound of a closed node.
BEST, SLACK, CLOSED = range(3)
MADE, OPEN = range(2)
# The prices of a node move until its bound has risen by this share of the largest area, and are then checked.
FIRST_RISE = 0.05
# Its first program leaves out the paths with a detour of more than this share of their area.
FIRST_DETOUR = 0.1
MAX_ROUNDS = 60
# What all splits have gained counts, in each period, as this many splits of the largest area.
PRIOR = 0.3


class Nodes(NamedTuple):
    """A tree, and the best plan that it knows."""

    links: Ints  # [node, column]
    prices: Floats  # [node, row]
    moved: Floats  # [node, side], how much each side of its split changes the mix
    bounds: Floats  # a heap, with `queue`, of the open nodes
    queue: Ints
    counts: Ints
    values: Floats
    best: Ints  # [area], options
    gains: Floats  # [area + 1, period, side, 2], the rises in bound from splitting there, and their moves; last, of all
    stakes: Floats  # [period], how much a split there is favoured


@compiled()
def narrow(graph: Graph, options: Options, nodes: Nodes, node: int, side: int) -> None:
    """Limit the areas' states to one side of a node's split and to all that led there."""
    while node != NONE:
        area, period, state = nodes.links[node, AREA], nodes.links[node, PERIOD], nodes.links[node, STATE]
        options.narrowed[area] = 1
        if side == 0:
            graph.highest[period, area] = min(graph.highest[period, area], state)
        elif side == 1:
            graph.lowest[period, area] = max(graph.lowest[period, area], state + 1)
        node, side = nodes.links[node, PARENT], nodes.links[node, SIDE]


@compiled()
def widen(graph: Graph, options: Options, nodes: Nodes, node: int) -> None:
    """Undo `narrow`."""
    while node != NONE:
        area, period, node = nodes.links[node, AREA], nodes.links[node, PERIOD], nodes.links[node, PARENT]
        options.narrowed[area], graph.lowest[period, area] = 0, 0
        graph.highest[period, area] = graph.onward.shape[1] - 1


@compiled(allocates=True)
def grow(graph: Graph, ties: Ties, options: Options, nodes: Nodes, root: float, allowed: int) -> int:
    """Split nodes until none is open, the work allowed is done or the arrays are full. Returns the work done.

    The first call solves the root, from the prices of node 0 and the bound `root` that they give.
    """
    work, rows, counts, values = ZERO, len(ties.limit), nodes.counts, nodes.values
    centre, largest = np.empty(rows), options.size[options.order[0]]
    while not counts[MADE] or (counts[OPEN] and work < allowed and counts[MADE] + 2 <= len(nodes.links)):
        parent, floor = ZERO + NONE, root
        if counts[MADE]:
            parent, floor = nodes.queue[0], nodes.bounds[0]
            if floor >= values[BEST] - values[SLACK]:
                values[CLOSED], counts[OPEN] = min(values[CLOSED], floor), 0
                break
            counts[OPEN] -= 1
            nodes.bounds[0], nodes.queue[0] = nodes.bounds[counts[OPEN]], nodes.queue[counts[OPEN]]
            sink(nodes.bounds, nodes.queue, counts[OPEN], ZERO)
        for side in range(1 if parent == NONE else 2):
            node, bound, rise, idle = counts[MADE], floor, FIRST_RISE * largest, 0
            prices, cutoff = nodes.prices[node], values[BEST] - values[SLACK]
            for row in range(rows):
                centre[row] = nodes.prices[max(parent, 0), row]
            narrow(graph, options, nodes, parent, side)
            for turn in range(MAX_ROUNDS):
                for row in range(rows):
                    prices[row] = centre[row]
                level = min(bound + rise, cutoff + 0.3 * (cutoff - floor) + 1e-6 * largest)
                menu, areas, listed, held = menu_at(
                    graph, ties, options, prices, np.inf, np.inf if turn else FIRST_DETOUR
                )
                weights = np.empty(len(listed))
                promised, optimal, more = mix(menu, ZERO, prices, level - held, weights)
                proved = find_paths(graph, grid_at(ties, prices))
                work += more + graph.cost.size * 2 // 3 + options.filled[0] * (rows + 32) // 6 + menu.use.size + 3000
                for row in range(rows):
                    proved -= prices[row] * ties.limit[row]
                promised += held
                if proved - bound > 0.3 * rise:
                    rise *= 4
                if proved >= bound:
                    bound = proved
                    for row in range(rows):
                        centre[row] = prices[row]
                near = max(0.05 * values[SLACK], 0.02 * min(cutoff - floor, bound - floor), 1e-7 * largest)
                if bound >= cutoff or (optimal and (promised - proved <= near or idle > 1)):
                    break
                if promised - proved > 1e-7 * largest and not add_shortest(graph, ties, options, prices):
                    idle += 1
            if parent != NONE:
                for area in (nodes.links[parent, AREA], len(nodes.best)):
                    gains = nodes.gains[area, nodes.links[parent, PERIOD], side]
                    gains[0] += min(bound, cutoff, floor + largest) - floor
                    gains[1] += nodes.moved[parent, side]
            if bound < cutoff:
                _round(options, nodes, menu, areas, listed, held, weights)
            if bound < values[BEST] - values[SLACK] and _split(options, nodes, node, menu, areas, listed, weights):
                _shift_split(graph, grid_at(ties, prices), nodes.links[node])
                nodes.links[node, PARENT], nodes.links[node, SIDE] = parent, side
                push(nodes.bounds, nodes.queue, counts[OPEN], bound, node)
                counts[OPEN] += 1
                counts[MADE] += 1
            else:
                values[CLOSED], counts[MADE] = min(values[CLOSED], bound), max(counts[MADE], 1)
            widen(graph, options, nodes, parent)
    return work


@compiled(inner=True, allocates=True)
def _round(options: Options, nodes: Nodes, menu: Menu, areas: Ints, listed: Ints, held: float, weights: Floats) -> None:
    """Keep the mix's heaviest options if they make the best plan so far."""
    taken = np.empty(len(areas), np.int64)
    for owner in range(len(areas)):
        taken[owner] = heaviest(menu, weights, owner)
    value = held + worth(menu, taken)
    if value < nodes.values[BEST]:
        nodes.values[BEST] = value
        for area in range(len(nodes.best)):
            nodes.best[area] = options.cheapest[area]
        for owner in range(len(areas)):
            nodes.best[areas[owner]] = listed[taken[owner]]


@compiled(inner=True, allocates=True)
def _split(options: Options, nodes: Nodes, node: int, menu: Menu, areas: Ints, listed: Ints, weights: Floats) -> bool:
    """Choose the split that should raise the bound most on both sides, going by earlier ones. False if none can."""
    best, overall, gained, moved = 0.0, nodes.gains[-1], 1e-9 * options.size[options.order[0]], 1e-9
    for period in range(len(overall)):
        gained += overall[period, 0, 0] + overall[period, 1, 0]
        moved += overall[period, 0, 1] + overall[period, 1, 1]
    mixed = np.empty(len(menu.limit) + 1, np.int64)
    for owner in range(len(areas)):
        count, area = 0, areas[owner]
        for option in range(menu.first[owner], menu.first[owner + 1]):
            if weights[option] > 1 - WHOLE:
                mixed[count] = option
                count += 1
        size = menu.size[owner] / options.size[options.order[0]]
        for period in range(options.path.shape[1] if count > 1 else 0):
            here = overall[period]
            usual = (here[0, 0] + here[1, 0] + PRIOR * gained / moved) / (here[0, 1] + here[1, 1] + PRIOR)
            for pivot in mixed[:count]:
                state, beyond, below, above = options.path[listed[pivot], period], 127, 0.0, 0.0
                for option in mixed[:count]:
                    if options.path[listed[option], period] <= state:
                        below += weights[option]
                    else:
                        above, beyond = above + weights[option], min(beyond, options.path[listed[option], period])
                if not above:
                    continue
                down, up, gains = (
                    size * above / (below + above),
                    size * below / (below + above),
                    nodes.gains[area, period],
                )
                prior = 0.1 * size
                score = (
                    down * (gains[0, 0] + prior * usual * np.sqrt(size)) / (gains[0, 1] + prior) + 1e-6 * usual * size
                ) * (up * (gains[1, 0] + prior * usual * np.sqrt(size)) / (gains[1, 1] + prior) + 1e-6 * usual * size)
                score *= nodes.stakes[period]
                if score >= best and score > 0:
                    best, nodes.moved[node, 0], nodes.moved[node, 1] = score, down, up
                    nodes.links[node, AREA], nodes.links[node, PERIOD], nodes.links[node, STATE] = area, period, state
                    nodes.links[node, NEXT] = beyond
    return best > 0


@compiled(inner=True)
def _shift_split(graph: Graph, grid: Floats, link: Ints) -> None:
    """Split where the worth of the reach jumps most. Else a state that is much like one side stands in on the other."""
    area, widest = link[AREA], -1.0
    for state in range(link[STATE], link[NEXT]):
        jump = 0.0
        for measure in range(len(graph.reach)):
            more = graph.reach[measure, state + 1, area] - graph.reach[measure, state, area]
            for period in range(link[PERIOD], grid.shape[2]):
                jump += abs(grid[graph.scope[area], REACH + measure, period] * more)
        if jump >= widest:
            link[STATE], widest = state, jump
