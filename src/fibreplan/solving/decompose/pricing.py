"""At given prices for the rows, each area's best path is a shortest path."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, STATE_TYPE, Floats, Ints, Problem
from fibreplan.solving import tuning
from fibreplan.solving.decompose.threads import in_parallel
from fibreplan.solving.kernel.paths import Graph, add_up, find_paths, find_reduced_costs

ARCS_AT_ONCE = 500_000


def is_tiny(problem: Problem) -> bool:
    return problem.areas * problem.periods <= tuning.TINY_SIZE


def batches(problem: Problem, areas: Ints) -> Iterator[Ints]:
    """Areas a few at a time, so that their priced arcs need little memory."""
    step = max(ARCS_AT_ONCE // (problem.periods * len(problem.origin)), 1)
    return (areas[first : first + step] for first in range(0, len(areas), step))


def price_grid(problem: Problem, prices: Floats) -> Floats:
    """What a unit of each quantity costs, as [cell, quantity, period]."""
    rows = problem.rows
    by_region = np.zeros((len(problem.regions) + 1, len(problem.tables), problem.periods))
    np.add.at(by_region, (rows.region, rows.quantity), (rows.sign * prices)[:, None] * rows.by_period)
    national = by_region[EVERYWHERE].copy()
    by_region[EVERYWHERE] = 0.0
    grid: Floats = by_region[problem.cells.region].sum(axis=0) + national
    return grid


def arc_costs(problem: Problem) -> Floats:
    """What each arc adds to the objective: nothing, when only the shortfall counts."""
    return np.where(np.isfinite(problem.cost), 0.0, np.inf) if problem.objective == "shortfall" else problem.cost


def priced_arcs(problem: Problem, prices: Floats) -> Floats:
    """Each arc's cost with the rows' prices added, as [period, arc, area]."""
    arcs = arc_costs(problem).copy()
    for period, price in enumerate(price_grid(problem, prices).T.take(problem.cells.of_area, axis=2)):
        arcs[period] += price[CAPEX] * problem.capex + price[EFFORT] * problem.effort
        arcs[period] += (price[problem.reaches, None, :] * problem.reach).sum(axis=0)[problem.target]
        for further_price, amounts in zip(price[problem.reaches.stop :], problem.further, strict=True):
            arcs[period] += further_price * amounts
    return arcs


def lower_to(least: Floats, states: Ints, by_arc: Floats) -> None:
    """Lower each [state, area] to the least [arc, area] with that end. `np.minimum.at` is far slower on long rows."""
    for state, costs in zip(states.tolist(), by_arc, strict=True):
        np.minimum(least[state], costs, out=least[state])


def _costs_to_go(problem: Problem, arcs: Floats) -> tuple[Floats, Floats]:
    """The least priced cost to the end: by each [period, arc, area], and from each [period + 1, state, area]."""
    by_arc = np.empty_like(arcs)
    onward = np.zeros((problem.periods + 1, problem.states, problem.areas))
    onward[:-1] = np.inf
    for period in reversed(range(problem.periods)):
        by_arc[period] = arcs[period] + onward[period + 1, problem.target]
        lower_to(onward[period], problem.origin, by_arc[period])
    return by_arc, onward


def arc_reduced_costs(problem: Problem, prices: Floats) -> Floats:
    """How much dearer than its best path an area's best path through each arc is, as [period, arc, area]."""
    arcs = priced_arcs(problem, prices)
    _, onward = _costs_to_go(problem, arcs)
    best = onward[0, problem.start, np.arange(problem.areas)]
    so_far = np.where(problem.start == np.arange(problem.states)[:, None], -best, np.inf)
    for period in range(problem.periods):
        arcs[period] += so_far[problem.origin]
        so_far[:] = np.inf
        lower_to(so_far, problem.target, arcs[period])
        arcs[period] += onward[period + 1, problem.target]
    return arcs


def state_reduced_costs(problem: Problem, graph: Graph, prices: Floats) -> Floats:
    """The same through each state, as [period, state, area]."""
    grid = price_grid(problem, prices)
    reduced_costs = np.empty(graph.onward.shape)
    find_paths(graph, grid)
    find_reduced_costs(graph, grid, reduced_costs, np.empty_like(graph.choice))
    return reduced_costs


def graph_of(problem: Problem) -> Graph:
    """Always of the same types, since each other would be compiled anew."""

    def laid_out(array: np.ndarray, kind: type = np.float64) -> np.ndarray:
        return np.require(array, kind, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])

    periods, states, areas = problem.periods, problem.states, problem.areas
    cost = laid_out(arc_costs(problem))
    return Graph(
        origin=laid_out(problem.origin, np.int64),
        target=laid_out(problem.target, np.int64),
        cost=cost,
        is_open=cost.min(axis=2, initial=np.inf) < np.inf,
        capex=laid_out(problem.capex),
        effort=laid_out(problem.effort),
        reach=laid_out(problem.reach),
        further=laid_out(problem.further),
        start=laid_out(problem.start, np.int64),
        cell=laid_out(problem.cells.of_area, np.int64),
        span=np.array([0, areas], np.int64),
        lowest=np.zeros((periods, areas), STATE_TYPE),
        highest=np.full((periods, areas), states - 1, STATE_TYPE),
        onward=np.empty((periods, states, areas)),
        choice=np.zeros((periods, states, areas), np.int32),
        least=np.empty(areas),
    )


def best_paths(problem: Problem, graph: Graph, prices: Floats, group: Ints) -> tuple[Ints, Floats, Floats]:
    """The shortest paths, and for each group of areas their cost and their [quantity, period, group].

    A tiny problem does without the kernel, so that a first run on one need not compile it.
    """
    groups = int(group.max(initial=0)) + 1
    if is_tiny(problem):
        paths = problem.first_paths(_costs_to_go(problem, priced_arcs(problem, prices))[0])
        in_group = group[:, None] == np.arange(groups)
        return paths, problem.path_objectives(paths) @ in_group, problem.quantities(paths) @ in_group
    grid = price_grid(problem, prices)
    paths = np.empty_like(graph.lowest)

    def of_batch(areas: Ints) -> tuple[Floats, Floats]:
        span, nodes = np.array([areas[0], areas[-1] + 1], np.int64), (problem.periods, problem.states, len(areas))
        part = graph._replace(span=span, onward=np.empty(nodes), choice=np.zeros(nodes, np.int32))
        costs, totals = np.zeros(groups), np.zeros((*grid.shape[1:], groups))
        find_paths(part, grid)
        add_up(part, group, paths, costs, totals)
        return costs, totals

    sums = in_parallel(partial(of_batch, areas) for areas in batches(problem, np.arange(problem.areas)))
    costs, totals = (np.sum(each, axis=0) for each in zip(*sums, strict=True))
    return paths, costs, totals


def paths_serving(problem: Problem, prices: Floats) -> Ints:
    """The paths that serve the priced rows best, whatever they cost."""
    costless = replace(problem, objective="shortfall")
    return best_paths(costless, graph_of(costless), prices, np.zeros(problem.areas, np.int64))[0]


def plain_plans(problem: Problem) -> list[Ints]:
    """The paths that spend least, and those that reach most."""
    return [paths_serving(problem, side.astype(float)) for side in (~problem.rows.is_goal, problem.rows.is_goal)]
