"""At given prices for the rows, each area's best path is a shortest path. All areas are solved at once."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Floats, Ints, Problem

# Areas priced together: enough to hide NumPy's overhead, few enough to stay in the processor's cache.
CHUNK = 8192


def price_grid(problem: Problem, prices: Floats) -> Floats:
    """What a unit of each quantity costs, as [period, quantity, region]. The last region is for areas without one."""
    rows = problem.rows
    regional = rows.region != EVERYWHERE
    grid = np.zeros((problem.periods, REACH + len(problem.reach), len(problem.regions) + 1 if regional.any() else 1))
    signed = (rows.sign * prices)[:, None] * rows.by_period
    np.add.at(grid.T, (rows.region[regional], rows.quantity[regional]), signed[regional])
    np.add.at(grid.transpose(1, 0, 2), rows.quantity[~regional], signed[~regional, :, None])
    return grid


def arc_costs(problem: Problem) -> Floats:
    """What each arc adds to the objective: nothing, when only the shortfall counts."""
    return np.where(np.isfinite(problem.cost), 0.0, np.inf) if problem.objective == "shortfall" else problem.cost


def priced_arcs(problem: Problem, prices: Floats) -> Floats:
    """Each arc's cost with the rows' prices added, as [period, arc, area]."""
    grid = price_grid(problem, prices)
    by_area = grid[:, :, problem.region] if grid.shape[2] > 1 else grid
    arcs = arc_costs(problem).copy()
    for period, price in enumerate(by_area):
        arcs[period] += price[CAPEX] * problem.capex + price[EFFORT] * problem.effort
        arcs[period] += (price[REACH:, None, :] * problem.reach).sum(axis=0)[problem.target]
    return arcs


def detours(problem: Problem, prices: Floats) -> Floats:
    """How much dearer than its best path an area's best path through each arc is, as [period, from, to, area]."""
    size = len(problem.technologies)
    arcs = np.full((problem.periods, size, size, problem.areas), np.inf)
    arcs[:, problem.origin, problem.target] = priced_arcs(problem, prices)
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


class Pricer:
    """Shortest paths for a fixed set of areas, laid out for repeated calls.

    In single precision it is twice as quick, but may take the wrong one of two nearly equal paths.
    """

    def __init__(self, problem: Problem, precision: type[np.floating[Any]] = np.float64) -> None:
        self.problem, self._precision = problem, precision
        arrays = arc_costs(problem), problem.capex, problem.effort, problem.reach
        self._cost, self._capex, self._effort, self._reach = (array.astype(precision, copy=False) for array in arrays)
        usable = np.zeros((problem.periods, problem.states, problem.states), dtype=np.bool_)
        usable[:, problem.origin, problem.target] = problem.arcs().any(axis=2)
        self._targets = [[np.flatnonzero(row).tolist() for row in period] for period in usable]

    def best_paths(self, grid: Floats) -> Ints:
        """The shortest paths under a `price_grid`. Of equal paths, the one that builds least and latest."""
        problem = self.problem
        size, areas = len(problem.technologies), problem.areas
        by_area = (grid[:, :, problem.region] if grid.shape[2] > 1 else grid).astype(self._precision)
        choice = np.zeros((problem.periods, size, areas), dtype=np.int8)
        onward = np.zeros((size, areas), dtype=self._precision)
        for period in reversed(range(problem.periods)):
            self._step_back(period, by_area[period], onward, choice[period])
        paths = np.empty((problem.periods, areas), dtype=np.int8)
        current, area = problem.start, np.arange(areas)
        for period in range(problem.periods):
            current = paths[period] = choice[period].take(current.astype(np.intp) * areas + area)
        return paths

    def _step_back(self, period: int, price: Floats, onward: NDArray[Any], choice: Ints) -> None:
        """Turn the cost of going on from each technology after this period into that before it."""
        for measure, reach in enumerate(self._reach):
            if price[REACH + measure].any():
                onward += price[REACH + measure] * reach
        charges = [(price[CAPEX], self._capex), (price[EFFORT], self._effort)]
        charges = [(charge, use) for charge, use in charges if charge.any()]
        candidate, scratch, better = np.empty_like(onward[0]), np.empty_like(onward[0]), np.empty_like(choice[0])
        # Going up the list, `onward[origin]` is overwritten only after its last use as a target.
        for origin, targets in enumerate(self._targets[period]):
            best, chosen = onward[origin], choice[origin]
            for target in targets:
                arc = self.problem.arc_between[origin, target]
                np.add(self._cost[period, arc], onward[target], out=candidate)
                for charge, use in charges if target != origin else ():
                    candidate += np.multiply(use[arc], charge, out=scratch)
                if target == targets[0]:
                    best[:], chosen[:] = candidate, target
                else:
                    np.less(candidate, best, out=better.view(np.bool_))
                    np.minimum(candidate, best, out=best)
                    np.maximum(chosen, np.multiply(better, target, out=better), out=chosen)


def plain_plans(problem: Problem) -> list[Ints]:
    """The paths that spend least, and those that reach most."""
    pricer = Pricer(replace(problem, objective="shortfall"))
    sides = (~problem.rows.is_goal, problem.rows.is_goal)
    return [pricer.best_paths(price_grid(problem, side.astype(float))) for side in sides]
