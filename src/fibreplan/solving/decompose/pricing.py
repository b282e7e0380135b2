"""At given prices for the rows, each area's best path is a shortest path. All areas are solved at once."""

from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Floats, Ints, Problem

# Areas priced together: enough to hide NumPy's overhead, few enough to stay in the processor's cache.
CHUNK = 8192


def price_grid(problem: Problem, prices: Floats) -> Floats:
    """What a unit of each quantity costs, as [period, quantity, region]. The last region is for areas without one."""
    rows = problem.rows
    regional = rows.region != EVERYWHERE
    grid = np.zeros((problem.periods, REACH + len(problem.reach), len(problem.regions) + 1 if regional.any() else 1))
    signed = rows.sign * prices
    np.add.at(grid, (rows.period[regional], rows.quantity[regional], rows.region[regional]), signed[regional])
    np.add.at(grid, (rows.period[~regional], rows.quantity[~regional]), signed[~regional, None])
    return grid


def arc_costs(problem: Problem) -> Floats:
    """What each arc adds to the objective: nothing, when only the shortfall counts."""
    return np.where(np.isfinite(problem.cost), 0.0, np.inf) if problem.objective == "shortfall" else problem.cost


def priced_arcs(problem: Problem, prices: Floats) -> Floats:
    """Each arc's cost with the rows' prices added, as [period, from, to, area]."""
    grid = price_grid(problem, prices)
    by_area = grid[:, :, problem.region] if grid.shape[2] > 1 else grid
    arcs = arc_costs(problem).copy()
    for period, price in enumerate(by_area):
        arcs[period] += price[CAPEX] * problem.capex + price[EFFORT] * problem.effort
        arcs[period] += (price[REACH:, None, :] * problem.reach).sum(axis=0)
    return arcs


def detours(problem: Problem, prices: Floats) -> Floats:
    """How much dearer than its best path an area's best path through each arc is, as [period, from, to, area]."""
    arcs = priced_arcs(problem, prices)
    size = len(problem.technologies)
    onward = np.zeros((problem.periods + 1, size, problem.areas))
    for period in reversed(range(problem.periods)):
        onward[period] = (arcs[period] + onward[period + 1]).min(axis=1)
    best = onward[0, problem.start, np.arange(problem.areas)]
    so_far = np.where(problem.start == np.arange(size)[:, None], -best, np.inf)
    for period in range(problem.periods):
        arcs[period] += so_far[:, None, :]
        so_far = arcs[period].min(axis=0)
        arcs[period] += onward[period + 1]
    return arcs


@dataclass(frozen=True)
class Walks:
    """One path for each area, with what it adds up to."""

    paths: Ints  # [period, area]
    cost: Floats  # [area]
    quantities: Floats  # [quantity, period, area]


class Pricer:
    """Shortest paths for a fixed set of areas, laid out for repeated calls."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._cost = arc_costs(problem)
        self._needed = set(problem.rows.quantity.tolist())
        usable = problem.arcs().any(axis=3)
        self._targets = [[np.flatnonzero(row).tolist() for row in period] for period in usable]

    def best_paths(self, grid: Floats) -> Ints:
        """The shortest paths under a `price_grid`. Of equal paths, the one that builds least and latest."""
        problem = self.problem
        size, areas = len(problem.technologies), problem.areas
        by_area = grid[:, :, problem.region] if grid.shape[2] > 1 else grid
        choice = np.zeros((problem.periods, size, areas), dtype=np.int8)
        onward = np.zeros((size, areas))
        candidate, scratch, better = np.empty(areas), np.empty(areas), np.empty(areas, dtype=np.bool_)
        for period in reversed(range(problem.periods)):
            price = by_area[period]
            for measure, reach in enumerate(problem.reach):
                if price[REACH + measure].any():
                    onward += price[REACH + measure] * reach
            charges = [
                (price[q], use) for q, use in ((CAPEX, problem.capex), (EFFORT, problem.effort)) if price[q].any()
            ]
            # Going up the list, `onward[origin]` is overwritten only after its last use as a target.
            for origin, targets in enumerate(self._targets[period]):
                best, chosen = onward[origin], choice[period, origin]
                for target in targets:
                    np.add(self._cost[period, origin, target], onward[target], out=candidate)
                    for charge, use in charges if target != origin else ():
                        candidate += np.multiply(use[origin, target], charge, out=scratch)
                    if target == targets[0]:
                        best[:], chosen[:] = candidate, target
                    else:
                        np.less(candidate, best, out=better)
                        np.minimum(candidate, best, out=best)
                        np.maximum(chosen, better.view(np.int8) * np.int8(target), out=chosen)
        paths = np.empty((problem.periods, areas), dtype=np.int8)
        current, area = problem.start, np.arange(areas)
        for period in range(problem.periods):
            current = paths[period] = choice[period].take(current.astype(np.intp) * areas + area)
        return paths

    def walk(self, paths: Ints) -> Walks:
        """Add up some paths. Quantities that no row limits are left at zero."""
        problem = self.problem
        size, areas = len(problem.technologies), problem.areas
        nodes = paths.astype(np.intp) * areas + np.arange(areas)
        arcs = problem.origins(paths).astype(np.intp) * (size * areas) + nodes
        quantities = np.zeros((REACH + len(problem.reach), problem.periods, areas))
        for quantity in self._needed:
            if quantity >= REACH:
                problem.reach[quantity - REACH].take(nodes, out=quantities[quantity], mode="clip")
            else:
                (problem.capex if quantity == CAPEX else problem.effort).take(
                    arcs, out=quantities[quantity], mode="clip"
                )
        cost = np.zeros(areas)
        if problem.objective != "shortfall":
            for period in range(problem.periods):
                cost += self._cost[period].take(arcs[period])
        return Walks(paths, cost, quantities)
