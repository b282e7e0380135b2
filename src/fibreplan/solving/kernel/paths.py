"""Shortest paths through the areas' graphs, with a price on each quantity.

An area's graph has a layer of states for each period, so one backward pass of dynamic programming finds the priced
cost from each state to the end. A forward pass adds the cost of getting there, which gives each state's reduced cost.
The innermost loops run over areas, which lie side by side in memory, so that the processor does several at once.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, REACH, Bools, Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.kernel.compiled import compiled


class Graph(NamedTuple):
    """The arrays of a `Problem`, and room for its shortest paths."""

    origin: Ints  # [arc]
    target: Ints  # [arc]
    cost: Floats  # [period, arc, area]
    is_open: Bools  # [period, arc], whether any area can take it
    capex: Floats  # [arc, area]
    effort: Floats  # [arc, area]
    reach: Floats  # [measure, state, area]
    further: Floats  # [quantity, arc, area]
    start: Ints  # [area]
    cell: Ints  # [area], its place in a grid of prices, which is [cell, quantity, period]
    # The first area that `find_paths` and `add_up` look at, and the one after the last.
    # `onward` and `choice` are for those areas alone, so that a batch needs little memory.
    span: Ints
    lowest: Ints  # [period, area], the first state that a path may use
    highest: Ints  # [period, area], the last
    onward: Floats  # [period, state, area], the priced cost from arriving there to the end
    choice: Ints  # [period, state, area], the best arc for an area that enters the period in that state
    least: Floats  # [area], the priced cost of its best path


@compiled(allocates=True)
def find_paths(graph: Graph, grid: Floats) -> float:
    """Fill in the graph's last three arrays, and return the sum of the last. A tie goes to building less and later."""
    periods, states, areas = graph.onward.shape
    chunk = min(tuning.CHUNK, areas)
    to_go = np.empty((states, chunk))  # the priced cost from the end of the period in hand
    price = np.empty((grid.shape[1], chunk))  # [quantity, area]
    charged = np.empty(chunk)  # an arc's cost with the charges for its further quantities
    total = 0.0
    for first in range(graph.span[0], graph.span[1], tuning.CHUNK):
        last = min(first + tuning.CHUNK, graph.span[1])
        count, cell = last - first, graph.cell[first:last]
        to_go[:] = 0.0
        for period in range(periods - 1, -1, -1):
            _spread_prices(grid, period, cell, price)
            _price_states(graph, period, first, last, price, to_go)
            _choose_arcs(graph, period, first, last, price, to_go, charged)
        for area in range(count):
            graph.least[first + area] = to_go[graph.start[first + area], area]
            total += graph.least[first + area]
    return total


@compiled(inner=True)
def _spread_prices(grid: Floats, period: int, cell: Ints, price: Floats) -> None:
    """Fill in a period's `price`, as [quantity, area], for some areas given by their `cell`."""
    for quantity in range(len(price)):
        if len(grid) == 1:
            price[quantity] = grid[0, quantity, period]
        else:
            for area in range(len(cell)):
                price[quantity, area] = grid[cell[area], quantity, period]


@compiled(inner=True)
def _price_states(graph: Graph, period: int, first: int, last: int, price: Floats, to_go: Floats) -> None:
    """Fill in a period of `graph.onward` for some areas, and reset `to_go` to infinity."""
    lowest, highest = graph.lowest[period, first:last], graph.highest[period, first:last]
    begin, end = first - graph.span[0], last - graph.span[0]
    for state in range(len(to_go)):
        onward, after = graph.onward[period, state, begin:end], to_go[state]
        for area in range(last - first):
            is_allowed = (lowest[area] <= state) & (state <= highest[area])
            onward[area] = after[area] if is_allowed else np.inf
            after[area] = np.inf
        for measure in range(len(graph.reach)):
            _add_charges(price[REACH + measure], graph.reach[measure, state, first:last], onward)


@compiled(inner=True)
def _choose_arcs(
    graph: Graph, period: int, first: int, last: int, price: Floats, to_go: Floats, charged: Floats
) -> None:
    """Fill in a period of `graph.choice` for some areas, and `to_go` for the period before."""
    capex_price, effort_price = price[CAPEX], price[EFFORT]
    begin, end = first - graph.span[0], last - graph.span[0]
    for arc in range(len(graph.origin)):
        if not graph.is_open[period, arc]:
            continue
        cost = graph.cost[period, arc, first:last]
        for quantity in range(-len(graph.further), 0):
            amounts, further_price = graph.further[quantity, arc, first:last], price[quantity]
            for area in range(last - first):
                charged[area] = cost[area] + further_price[area] * amounts[area]
            cost = charged
        capex, effort = graph.capex[arc, first:last], graph.effort[arc, first:last]
        onward = graph.onward[period, graph.target[arc], begin:end]
        best = to_go[graph.origin[arc]]
        choice = graph.choice[period, graph.origin[arc], begin:end]
        for area in range(last - first):
            value = cost[area] + capex_price[area] * capex[area] + effort_price[area] * effort[area] + onward[area]
            before, chosen = best[area], choice[area]
            best[area] = value if value < before else before
            choice[area] = arc if value < before else chosen


@compiled(allocates=True)
def add_up(graph: Graph, group: Ints, paths: Ints, costs: Floats, totals: Floats) -> None:
    """Write the best paths, and add their costs and quantities to those of each area's group."""
    first, last = graph.span[0], graph.span[1]
    groups, arcs, states = group[first:last], np.empty(last - first, np.uint32), np.empty(last - first, np.uint32)
    for area in range(last - first):
        states[area] = graph.start[first + area]
    for period in range(len(paths)):
        path = paths[period, first:last]
        for area in range(last - first):
            arcs[area] = graph.choice[period, states[area], area]
            path[area] = states[area] = graph.target[arcs[area]]
        _add_by_group(graph.cost[period], arcs, first, groups, costs)
        _add_by_group(graph.capex, arcs, first, groups, totals[CAPEX, period])
        _add_by_group(graph.effort, arcs, first, groups, totals[EFFORT, period])
        for measure in range(len(graph.reach)):
            _add_by_group(graph.reach[measure], states, first, groups, totals[REACH + measure, period])
        for quantity in range(-len(graph.further), 0):
            _add_by_group(graph.further[quantity], arcs, first, groups, totals[quantity, period])


@compiled(inner=True)
def _add_by_group(table: Floats, rows: Ints, first: int, groups: Ints, sums: Floats) -> None:
    """From a [row, area] table, for the areas from `first` on. Unsigned indices are quicker, as none counts back."""
    for area in range(len(rows)):
        sums[np.uint64(groups[area])] += table[rows[area], np.uint64(first + area)]


@compiled(allocates=True)
def find_reduced_costs(graph: Graph, grid: Floats, reduced_costs: Floats, arrival: Ints) -> None:
    """After `find_paths`: the reduced cost of the best path through each [period, state, area], and its arc there."""
    periods, states, areas = reduced_costs.shape
    chunk = min(tuning.CHUNK, areas)
    so_far = np.empty((states, chunk))  # the priced cost up to the period in hand, less that of the best path
    price, through = np.empty((grid.shape[1], chunk)), np.empty(chunk)
    for first in range(0, areas, tuning.CHUNK):
        last = min(first + tuning.CHUNK, areas)
        so_far[:] = np.inf
        for area in range(last - first):
            so_far[graph.start[first + area], area] = -graph.least[first + area]
        for period in range(periods):
            _spread_prices(grid, period, graph.cell[first:last], price)
            for state in range(states):
                reduced_costs[period, state, first:last] = np.inf
            for arc in range(len(graph.origin)):
                if graph.is_open[period, arc]:
                    _cost_through(graph, period, arc, first, last, price, so_far[graph.origin[arc]], through)
                    best = reduced_costs[period, graph.target[arc], first:last]
                    chosen = arrival[period, graph.target[arc], first:last]
                    for area in range(last - first):
                        value, before, earlier_arc = through[area], best[area], chosen[area]
                        best[area] = value if value < before else before
                        chosen[area] = arc if value < before else earlier_arc
            for state in range(states):
                here, onward = reduced_costs[period, state, first:last], graph.onward[period, state, first:last]
                arrived = so_far[state]
                for area in range(last - first):
                    arrived[area] = here[area]
                    here[area] += onward[area]
                for measure in range(len(graph.reach)):
                    _add_charges(price[REACH + measure], graph.reach[measure, state, first:last], arrived)


@compiled(inner=True)
def _cost_through(
    graph: Graph, period: int, arc: int, first: int, last: int, price: Floats, before: Floats, through: Floats
) -> None:
    """Write the priced cost up to the end of an arc, for some areas."""
    cost = graph.cost[period, arc, first:last]
    for area in range(last - first):
        through[area] = before[area] + cost[area]
    _add_charges(price[CAPEX], graph.capex[arc, first:last], through)
    _add_charges(price[EFFORT], graph.effort[arc, first:last], through)
    for quantity in range(-len(graph.further), 0):
        _add_charges(price[quantity], graph.further[quantity, arc, first:last], through)


@compiled(inner=True)
def _add_charges(price: Floats, amounts: Floats, costs: Floats) -> None:
    for area in range(len(amounts)):
        costs[area] += price[area] * amounts[area]
