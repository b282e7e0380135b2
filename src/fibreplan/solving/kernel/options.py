"""The paths that a search has met so far, each with what it costs and adds to the rows."""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Floats, Ints
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import sink
from fibreplan.solving.kernel.paths import Graph
from fibreplan.solving.kernel.simplex import Menu, weigh

NONE = -1
# Each cost is raised by up to this share of its area's size, so that like areas do not tie.
NOISE = 1e-8


class Ties(NamedTuple):
    """Rows that each read: use <= limit, in a unit of about the largest area's use."""

    quantity: Ints  # [row]
    scope: Ints  # [row], or EVERYWHERE
    weights: Floats  # [row, period]
    limit: Floats
    low: Floats  # as in a `Menu`
    high: Floats
    charged: Floats  # [scope, quantity, period], the prices of other rows, which count as costs


class Options(NamedTuple):
    """Paths, linked area by area."""

    order: Ints  # the areas, from the largest
    size: Floats  # [area], in the objective's unit
    latest: Ints  # [area], an option or NONE
    earlier: Ints  # [option], another of the same area, or NONE
    path: Ints  # [option, period]
    cost: Floats  # [option]
    use: Floats  # [row, option]
    filled: Ints  # [1], how many there are
    cheapest: Ints  # [area], its best option at the prices of the last menu
    narrowed: Ints  # [area], how many branchings limit its states


@compiled(allocates=True)
def grid_at(ties: Ties, prices: Floats) -> Floats:
    scopes, quantities, periods = ties.charged.shape
    grid = np.empty((scopes, quantities, periods))
    for scope in range(scopes):
        for quantity in range(quantities):
            for period in range(periods):
                grid[scope, quantity, period] = ties.charged[scope, quantity, period]
        for row in range(len(prices)):
            if ties.scope[row] == EVERYWHERE or ties.scope[row] == scope:
                for period in range(periods):
                    grid[scope, ties.quantity[row], period] += prices[row] * ties.weights[row, period]
    return grid


@compiled(inner=True)
def add_option(graph: Graph, ties: Ties, options: Options, area: int, arcs: Ints, amounts: Floats) -> int:
    """The option that takes these arcs, which is added if it is new. NONE if there is no room for it."""
    periods, option, scope = len(arcs), options.latest[area], graph.scope[area]
    while option != NONE:
        period = 0
        while period < periods and options.path[option, period] == graph.target[arcs[period]]:
            period += 1
        if period == periods:
            return option
        option = options.earlier[option]
    option = options.filled[0]
    if option == len(options.cost):
        return NONE
    options.filled[0] += 1
    options.earlier[option], options.latest[area] = options.latest[area], option
    cost = NOISE * options.size[area] * (option * option % 65_521 * 40_503 % 65_521) / 65_521
    for period in range(periods):
        arc = arcs[period]
        options.path[option, period] = graph.target[arc]
        cost += graph.cost[period, arc, area]
        amounts[CAPEX, period], amounts[EFFORT, period] = graph.capex[arc, area], graph.effort[arc, area]
        for measure in range(len(graph.reach)):
            amounts[REACH + measure, period] = graph.reach[measure, graph.target[arc], area]
        for quantity in range(len(amounts)):
            cost += ties.charged[scope, quantity, period] * amounts[quantity, period]
    options.cost[option] = cost
    for row in range(len(ties.limit)):
        use = 0.0
        if ties.scope[row] == EVERYWHERE or ties.scope[row] == scope:
            for period in range(periods):
                use += ties.weights[row, period] * amounts[ties.quantity[row], period]
        options.use[row, option] = use
    return option


@compiled(allocates=True)
def add_paths(graph: Graph, ties: Ties, options: Options, areas: Ints, arcs: Ints, added: Ints) -> None:
    """Add paths that are given by their arcs, as [path, period]."""
    amounts = np.empty(ties.charged.shape[1:])
    for each in range(len(areas)):
        added[each] = add_option(graph, ties, options, areas[each], arcs[each], amounts)


@compiled(allocates=True)
def add_shortest(graph: Graph, ties: Ties, options: Options, prices: Floats) -> int:
    """After `find_paths` at these prices, add each best path that beats its area's options. Returns how many."""
    before, amounts = options.filled[0], np.empty(ties.charged.shape[1:])
    priced, arcs = _priced(options, prices), np.empty(options.path.shape[1], np.int64)
    for area in range(len(graph.start)):
        known = _cheapest(graph, options, priced, area)
        if known == NONE or graph.least[area] < priced[known] - 2 * NOISE * options.size[area]:
            state = graph.start[area]
            for period in range(len(arcs)):
                arcs[period] = graph.choice[period, state, area]
                state = graph.target[arcs[period]]
            add_option(graph, ties, options, area, arcs, amounts)
    return options.filled[0] - before


@compiled(allocates=True)
def near_paths(graph: Graph, detours: Floats, arrival: Ints, areas: Ints, arcs: Ints) -> int:
    """Write the best paths through the nodes with the least detours, and return how many there are.

    Where thousands of areas tie in one way, the cheapest are all alike. So each period and state gets an equal share,
    both of moves up to it and of moves down.
    """
    periods, states, count = detours.shape
    share, found = len(areas) // (2 * periods * states), 0
    keys, items, best = np.empty((2, share)), np.empty((2, share), np.int64), np.empty(count, np.int64)
    for period in range(periods):
        for area in range(count):
            best[area] = graph.target[graph.choice[period, best[area] if period else graph.start[area], area]]
        for state in range(states):
            keys[:] = -np.inf
            for area in range(count):
                side = int(best[area] > state)
                if -detours[period, state, area] > keys[side, 0] and best[area] != state:
                    keys[side, 0], items[side, 0] = -detours[period, state, area], area
                    sink(keys[side], items[side], share, ZERO)
            for each in range(2 * share):
                if keys[each % 2, each // 2] > -np.inf:
                    areas[found] = area = items[each % 2, each // 2]
                    arcs[found, period] = arrival[period, state, area]
                    for earlier in range(period - 1, -1, -1):
                        arcs[found, earlier] = arrival[earlier, graph.origin[arcs[found, earlier + 1]], area]
                    for later in range(period + 1, periods):
                        arcs[found, later] = graph.choice[later, graph.target[arcs[found, later - 1]], area]
                    found += 1
    return found


@compiled(inner=True, allocates=True)
def _priced(options: Options, prices: Floats) -> Floats:
    priced = np.empty(options.filled[0])
    for option in range(len(priced)):
        priced[option] = options.cost[option]
    weigh(options.use, ZERO, len(priced), prices, priced)
    return priced


@compiled(inner=True)
def _cheapest(graph: Graph, options: Options, priced: Floats, area: int) -> int:
    """An area's best option among those that the branchings allow. The others are priced out."""
    best, option = NONE, options.latest[area]
    while option != NONE:
        for period in range(len(graph.lowest) if options.narrowed[area] else 0):
            if not graph.lowest[period, area] <= options.path[option, period] <= graph.highest[period, area]:
                priced[option] = np.inf
                break
        if priced[option] < (np.inf if best == NONE else priced[best]):
            best = option
        option = options.earlier[option]
    return best


@compiled(allocates=True)
def menu_at(
    graph: Graph, ties: Ties, options: Options, prices: Floats, room: float, share: float
) -> tuple[Menu, Ints, Ints, float]:
    """The options whose detour at these prices is under `room`, and under a `share` of their area's size.

    Also the areas that this leaves a choice, those options, and the cost of the others at `options.cheapest`.
    """
    priced, rows, total = _priced(options, prices), len(prices), len(options.order)
    first, areas, size = np.empty(total + 1, np.int64), np.empty(total, np.int64), np.empty(total)
    listed, settled, limit = np.empty(len(priced), np.int64), np.empty(total, np.int64), np.empty(rows)
    owners = count = others = 0
    held = 0.0
    for area in options.order:
        options.cheapest[area] = best = _cheapest(graph, options, priced, area)
        first[owners], option = count, options.latest[area]
        while option != NONE:
            if priced[option] - priced[best] < min(room, share * options.size[area]) or option == best:
                listed[count] = option
                count += 1
            option = options.earlier[option]
        if count - first[owners] > 1:
            areas[owners], size[owners] = area, options.size[area]
            owners += 1
        else:
            settled[others], held = best, held + options.cost[best]
            count, others = count - 1, others + 1
    first[owners] = count
    cost, use = np.empty(count), np.empty((rows, count))
    for each in range(count):
        cost[each] = options.cost[listed[each]]
    for row in range(rows):
        left, amounts = ties.limit[row], options.use[row]
        for each in range(others):
            left -= amounts[settled[each]]
        limit[row] = left
        for each in range(count):
            use[row, each] = amounts[listed[each]]
    menu = Menu(first[: owners + 1], size[:owners], cost, use, limit, ties.low, ties.high)
    return menu, areas[:owners], listed[:count], held
