"""Shortest paths through the areas' graphs, with a price on each quantity."""

from typing import NamedTuple

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, REACH, Floats, Ints
from fibreplan.solving.kernel.compiled import compiled

# Areas that are priced together: few enough to stay in the processor's cache.
CHUNK = 512


class Graph(NamedTuple):
    """The arrays of a `Problem`, and room for its shortest paths."""

    origin: Ints
    target: Ints
    cost: Floats  # [period, arc, area]
    capex: Floats
    effort: Floats
    reach: Floats
    start: Ints
    scope: Ints  # [area], its place in a grid of prices, which is [scope, quantity, period]
    lowest: Ints  # [period, area], the states that a path may use
    highest: Ints
    onward: Floats  # [period, state, area], the priced cost from arriving there to the end
    choice: Ints  # [period, state, area], the best arc for an area that enters the period in that state
    least: Floats  # [area], the priced cost of its best path


@compiled(allocates=True)
def find_paths(graph: Graph, grid: Floats) -> float:
    """Fill in the graph's last three arrays, and return the sum of the last. A tie goes to building less and later."""
    periods, states, areas = graph.onward.shape
    leaving, price, total = np.empty((states, min(CHUNK, areas))), np.empty((grid.shape[1], min(CHUNK, areas))), 0.0
    for first in range(0, areas, CHUNK):
        last = min(first + CHUNK, areas)
        count, scope = last - first, graph.scope[first:last]
        leaving[:] = 0.0
        for period in range(periods - 1, -1, -1):
            for quantity in range(len(price)):
                if len(grid) == 1:
                    price[quantity] = grid[0, quantity, period]
                else:
                    for area in range(count):
                        price[quantity, area] = grid[scope[area], quantity, period]
            lowest, highest = graph.lowest[period, first:last], graph.highest[period, first:last]
            for state in range(states):
                onward, after = graph.onward[period, state, first:last], leaving[state]
                for area in range(count):
                    onward[area] = after[area] if (lowest[area] <= state) & (state <= highest[area]) else np.inf
                    after[area] = np.inf
                for measure in range(len(graph.reach)):
                    reach, worth = graph.reach[measure, state, first:last], price[REACH + measure]
                    for area in range(count):
                        onward[area] += worth[area] * reach[area]
            money, crews = price[CAPEX], price[EFFORT]
            for arc in range(len(graph.origin)):
                cost, onward = graph.cost[period, arc, first:last], graph.onward[period, graph.target[arc], first:last]
                capex, effort = graph.capex[arc, first:last], graph.effort[arc, first:last]
                best, choice = leaving[graph.origin[arc]], graph.choice[period, graph.origin[arc], first:last]
                for area in range(count):
                    value = cost[area] + money[area] * capex[area] + crews[area] * effort[area] + onward[area]
                    before, chosen = best[area], choice[area]
                    best[area] = value if value < before else before
                    choice[area] = arc if value < before else chosen
        for area in range(count):
            graph.least[first + area] = leaving[graph.start[first + area], area]
            total += graph.least[first + area]
    return total


@compiled()
def add_up(graph: Graph, group: Ints, paths: Ints, costs: Floats, totals: Floats) -> None:
    """Write the best paths, and add their costs and quantities to those of each area's group."""
    periods, areas = paths.shape
    for period in range(periods):
        for area in range(areas):
            arc = graph.choice[period, paths[period - 1, area] if period else graph.start[area], area]
            paths[period, area] = state = graph.target[arc]
            costs[group[area]] += graph.cost[period, arc, area]
            if state != graph.origin[arc] or graph.capex[arc, area] or graph.effort[arc, area]:
                totals[CAPEX, period, group[area]] += graph.capex[arc, area]
                totals[EFFORT, period, group[area]] += graph.effort[arc, area]
            for measure in range(len(graph.reach)):
                totals[REACH + measure, period, group[area]] += graph.reach[measure, state, area]


@compiled(allocates=True)
def find_detours(graph: Graph, grid: Floats, detours: Floats, arrival: Ints) -> None:
    """After `find_paths`: how much dearer the best path through each [period, state, area] is, and its arc there."""
    periods, states, areas = detours.shape
    so_far = np.empty((states, areas))
    so_far[:] = np.inf
    for area in range(areas):
        so_far[graph.start[area], area] = -graph.least[area]
    for period in range(periods):
        here = detours[period]
        here[:] = np.inf
        for arc in range(len(graph.origin)):
            origin, target = graph.origin[arc], graph.target[arc]
            for area in range(areas):
                scope = graph.scope[area]
                value = so_far[origin, area] + graph.cost[period, arc, area]
                value += grid[scope, CAPEX, period] * graph.capex[arc, area]
                value += grid[scope, EFFORT, period] * graph.effort[arc, area]
                if value < here[target, area]:
                    here[target, area], arrival[period, target, area] = value, arc
        for state in range(states):
            for area in range(areas):
                value = here[state, area]
                here[state, area] += graph.onward[period, state, area]
                for measure in range(len(graph.reach)):
                    value += grid[graph.scope[area], REACH + measure, period] * graph.reach[measure, state, area]
                so_far[state, area] = value
