"""The pool of columns that a search has met so far, and the restricted program over them.

An area has too many paths to list. So the pool starts with each area's shortest path and some near ones, and gains a
path whenever that is shorter, at a node's prices, than all that its area has. The simplex sees only the part of the
pool that a node allows, less the areas that are left with a single column.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, REACH, Bools, Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.kernel.compiled import ZERO, compiled
from fibreplan.solving.kernel.heap import sink
from fibreplan.solving.kernel.paths import Graph
from fibreplan.solving.kernel.simplex import Program, add_priced_use

NONE = -1
_PRIME, _MULTIPLIER = 65_521, 40_503  # to scramble a column's number


class LinkingRows(NamedTuple):
    """Rows that each read: use <= limit, in a unit of about the largest area's use."""

    quantity: Ints  # [row]
    under: Bools  # [cell, row], whether the row covers the cell
    by_period: Floats  # [row, period], what a unit of the quantity uses
    limit: Floats  # [row]
    low: Floats  # [row], as in a `Program`
    high: Floats  # [row]
    fixed_prices: Floats  # [cell, quantity, period], those of other rows, which count as costs


class ColumnPool(NamedTuple):
    """Each area's columns are a linked list, from its `latest` through each `earlier`."""

    order: Ints  # [rank], the areas from the largest
    size: Floats  # [area], in the objective's unit
    latest: Ints  # [area], a column or NONE
    earlier: Ints  # [column], another of the same area, or NONE
    path: Ints  # [column, period]
    cost: Floats  # [column]
    use: Floats  # [row, column]
    filled: Ints  # [1], how many columns there are
    cheapest: Ints  # [area], its best column at the prices of the last `restrict`
    branched: Ints  # [area], 1 while a branch limits its states


class Restricted(NamedTuple):
    """A program over part of the pool. An area that is no block of it is fixed at its cheapest column."""

    program: Program
    areas: Ints  # [block]
    columns: Ints  # [column of the program], its number in the pool
    fixed_cost: float  # of the fixed areas


@compiled(allocates=True)
def grid_at(linking: LinkingRows, prices: Floats) -> Floats:
    """What a unit of each quantity costs at the rows' prices, as [cell, quantity, period]."""
    cells, quantities, periods = linking.fixed_prices.shape
    grid = np.empty((cells, quantities, periods))
    for cell in range(cells):
        for quantity in range(quantities):
            for period in range(periods):
                grid[cell, quantity, period] = linking.fixed_prices[cell, quantity, period]
        for row in range(len(prices)):
            if linking.under[cell, row]:
                for period in range(periods):
                    grid[cell, linking.quantity[row], period] += prices[row] * linking.by_period[row, period]
    return grid


@compiled(inner=True)
def _add_column(graph: Graph, linking: LinkingRows, pool: ColumnPool, area: int, arcs: Ints, amounts: Floats) -> int:
    """The column that takes these arcs, which is added if it is new. NONE if the pool is full.

    `amounts` is scratch, as [quantity, period].
    """
    periods, cell = len(arcs), graph.cell[area]
    column = pool.latest[area]
    while column != NONE:
        period = 0
        while period < periods and pool.path[column, period] == graph.target[arcs[period]]:
            period += 1
        if period == periods:
            return column
        column = pool.earlier[column]
    column = pool.filled[0]
    if column == len(pool.cost):
        return NONE
    pool.filled[0] += 1
    pool.earlier[column] = pool.latest[area]
    pool.latest[area] = column

    scrambled = column * column % _PRIME * _MULTIPLIER % _PRIME
    cost = tuning.PERTURBATION * pool.size[area] * scrambled / _PRIME
    for period in range(periods):
        arc = arcs[period]
        pool.path[column, period] = graph.target[arc]
        cost += graph.cost[period, arc, area]
        amounts[CAPEX, period] = graph.capex[arc, area]
        amounts[EFFORT, period] = graph.effort[arc, area]
        for measure in range(len(graph.reach)):
            amounts[REACH + measure, period] = graph.reach[measure, graph.target[arc], area]
        for quantity in range(-len(graph.further), 0):
            amounts[quantity, period] = graph.further[quantity, arc, area]
        for quantity in range(len(amounts)):
            cost += linking.fixed_prices[cell, quantity, period] * amounts[quantity, period]
    pool.cost[column] = cost
    for row in range(len(linking.limit)):
        use = 0.0
        if linking.under[cell, row]:
            for period in range(periods):
                use += linking.by_period[row, period] * amounts[linking.quantity[row], period]
        pool.use[row, column] = use
    return column


@compiled(allocates=True)
def add_paths(graph: Graph, linking: LinkingRows, pool: ColumnPool, areas: Ints, arcs: Ints, columns: Ints) -> None:
    """Add paths that are given by their arcs, as [path, period], and write their `columns`."""
    amounts = np.empty(linking.fixed_prices.shape[1:])
    for path in range(len(areas)):
        columns[path] = _add_column(graph, linking, pool, areas[path], arcs[path], amounts)


@compiled(allocates=True)
def add_shortest(graph: Graph, linking: LinkingRows, pool: ColumnPool, prices: Floats) -> int:
    """After `find_paths` at these prices, add each shortest path that beats its area's columns. Returns how many."""
    before = pool.filled[0]
    priced = _priced_costs(pool, prices)
    amounts = np.empty(linking.fixed_prices.shape[1:])
    arcs = np.empty(pool.path.shape[1], np.int64)
    for area in range(len(graph.start)):
        known = _cheapest(graph, pool, priced, area)
        if known == NONE or graph.least[area] < priced[known] - 2 * tuning.PERTURBATION * pool.size[area]:
            state = graph.start[area]
            for period in range(len(arcs)):
                arcs[period] = graph.choice[period, state, area]
                state = graph.target[arcs[period]]
            _add_column(graph, linking, pool, area, arcs, amounts)
    return pool.filled[0] - before


@compiled(allocates=True)
def near_paths(graph: Graph, reduced_costs: Floats, arrival: Ints, areas: Ints, arcs: Ints) -> int:
    """Write the `areas` and `arcs` of the paths through the states of least reduced cost. Returns how many there are.

    Where thousands of areas tie in one way, the cheapest are all alike. So each period and state gets an equal quota,
    both of moves up to it and of moves down.
    """
    periods, states, count = reduced_costs.shape
    quota, found = len(areas) // (2 * periods * states), 0
    # [side, heap entry]: the nearest areas so far, with the furthest of them on top
    nearness, nearest = np.empty((2, quota)), np.empty((2, quota), np.int64)
    best_state = np.empty(count, np.int64)
    for period in range(periods):
        for area in range(count):
            origin = best_state[area] if period else graph.start[area]
            best_state[area] = graph.target[graph.choice[period, origin, area]]
        for state in range(states):
            nearness[:] = -np.inf
            for area in range(count):
                side = int(best_state[area] > state)
                if -reduced_costs[period, state, area] > nearness[side, 0] and best_state[area] != state:
                    nearness[side, 0] = -reduced_costs[period, state, area]
                    nearest[side, 0] = area
                    sink(nearness[side], nearest[side], quota, ZERO)
            for entry in range(quota):
                for side in range(2):
                    if nearness[side, entry] > -np.inf:
                        areas[found] = nearest[side, entry]
                        _trace_through(graph, arrival, period, state, areas[found], arcs[found])
                        found += 1
    return found


@compiled(inner=True)
def _trace_through(graph: Graph, arrival: Ints, period: int, state: int, area: int, arcs: Ints) -> None:
    """Write the `arcs` of an area's shortest path through a state in a period."""
    arcs[period] = arrival[period, state, area]
    for earlier in range(period - 1, -1, -1):
        arcs[earlier] = arrival[earlier, graph.origin[arcs[earlier + 1]], area]
    for later in range(period + 1, len(arcs)):
        arcs[later] = graph.choice[later, graph.target[arcs[later - 1]], area]


@compiled(inner=True, allocates=True)
def _priced_costs(pool: ColumnPool, prices: Floats) -> Floats:
    priced = np.empty(pool.filled[0])
    for column in range(len(priced)):
        priced[column] = pool.cost[column]
    add_priced_use(pool.use, ZERO, len(priced), prices, priced)
    return priced


@compiled(inner=True)
def _cheapest(graph: Graph, pool: ColumnPool, priced: Floats, area: int) -> int:
    """An area's best column among those that the branches allow. The others get an infinite priced cost."""
    best, column = NONE, pool.latest[area]
    while column != NONE:
        for period in range(len(graph.lowest) if pool.branched[area] else 0):
            if not graph.lowest[period, area] <= pool.path[column, period] <= graph.highest[period, area]:
                priced[column] = np.inf
                break
        if priced[column] < (np.inf if best == NONE else priced[best]):
            best = column
        column = pool.earlier[column]
    return best


@compiled(allocates=True)
def restrict(
    graph: Graph, linking: LinkingRows, pool: ColumnPool, prices: Floats, most: float, share: float
) -> Restricted:
    """The columns whose reduced cost at these prices is under `most`, and under a `share` of their area's size."""
    rows, all_areas = len(prices), len(pool.order)
    priced = _priced_costs(pool, prices)
    first = np.empty(all_areas + 1, np.int64)
    areas = np.empty(all_areas, np.int64)
    size = np.empty(all_areas)
    columns = np.empty(len(priced), np.int64)
    fixed_columns = np.empty(all_areas, np.int64)
    blocks = count = fixed = 0
    fixed_cost = 0.0
    for area in pool.order:
        best = _cheapest(graph, pool, priced, area)
        pool.cheapest[area] = best
        first[blocks] = count
        column = pool.latest[area]
        while column != NONE:
            if priced[column] - priced[best] < min(most, share * pool.size[area]) or column == best:
                columns[count] = column
                count += 1
            column = pool.earlier[column]
        if count - first[blocks] > 1:
            areas[blocks] = area
            size[blocks] = pool.size[area]
            blocks += 1
        else:
            fixed_columns[fixed] = best
            fixed_cost += pool.cost[best]
            fixed += 1
            count -= 1
    first[blocks] = count

    cost, use, limit = np.empty(count), np.empty((rows, count)), np.empty(rows)
    for each in range(count):
        cost[each] = pool.cost[columns[each]]
    for row in range(rows):
        left, amounts = linking.limit[row], pool.use[row]
        for each in range(fixed):
            left -= amounts[fixed_columns[each]]
        limit[row] = left
        for each in range(count):
            use[row, each] = amounts[columns[each]]
    program = Program(first[: blocks + 1], size[:blocks], cost, use, limit, linking.low, linking.high)
    return Restricted(program, areas[:blocks], columns[:count], fixed_cost)
