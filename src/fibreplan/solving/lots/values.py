"""Every calendar that a lot may have, and what each is worth to each lot at given prices.

An area's value under a calendar is a shortest path with some arcs barred. Calendars share their beginnings and their
ends, so paths are followed forward to the middle period once for each beginning, and back once for each end.
"""

import math
from itertools import combinations, product

import numpy as np

from fibreplan.errors import InputError
from fibreplan.model.lots import BUILDING, CLOSING, Lots
from fibreplan.model.problem import Bools, Floats, Ints, Problem
from fibreplan.solving.decompose.pricing import priced_arcs

MOST_CALENDARS = 5_000
# Areas are taken a few at a time: no more than stay in the processor's cache, and with no more path costs than this.
AREAS_AT_ONCE, COSTS_AT_ONCE = 4096, 20_000_000

Mode = tuple[bool, ...]  # whether a period is open for each kind of work


class Calendars:
    """The calendars are `every`, as [work, period, calendar]. A lot has its running periods beside any of them."""

    def __init__(self, problem: Problem, lots: Lots) -> None:
        self._problem, self._lots = problem, lots
        self.every = _every_calendar(problem, lots)
        self._modes = [tuple(map(tuple, calendar)) for calendar in self.every.T.tolist()]
        setup = self.every[BUILDING].T @ (lots.setup * ~lots.running[BUILDING]) + lots.setup_costs(lots.running)
        is_allowed = (self.every.sum(axis=1)[:, :, None] <= lots.left[:, None, :]).all(axis=0)
        self.setup = np.where(is_allowed, setup * (problem.objective != "shortfall"), np.inf)  # [calendar, lot]
        # Areas with few arcs are kept together, so that the arcs which they lack are passed over.
        order = np.argsort(np.isfinite(problem.cost).sum(axis=(0, 1)), kind="stable")
        size = max(min(AREAS_AT_ONCE, COSTS_AT_ONCE // (len(self._modes) * problem.states)), 1)
        self._batches = [np.sort(order[first : first + size]) for first in range(0, problem.areas, size)]

    def values(self, prices: Floats) -> Floats:
        """The least priced cost, as [calendar, lot]. It is infinite where the lot cannot keep the calendar."""
        problem, lots = self._problem, self._lots
        arcs, values, middle = priced_arcs(problem, prices), self.setup.copy(), problem.periods // 2
        for areas in self._batches:
            lot = lots.of_area[areas]
            paths = _HalfPaths(problem, areas, arcs.take(areas, axis=2), lots.running[..., lot])
            for calendar, modes in enumerate(self._modes):
                least = (paths.so_far(modes[:middle]) + paths.to_go(modes[middle:])).min(axis=0)
                values[calendar] += np.bincount(lot, least, len(lots))
        return values


def _every_calendar(problem: Problem, lots: Lots) -> Bools:
    """A calendar with fewer periods than a lot may have is of use only if that saves setting up."""
    periods = problem.periods
    sizes = [np.unique(np.minimum(left, periods)).tolist() for left in lots.left]
    if lots.setup.any():
        sizes[BUILDING] = list(range(max(sizes[BUILDING]) + 1))
    if not problem.work[CLOSING].any():
        sizes[CLOSING] = [0]
    count = math.prod(sum(math.comb(periods, size) for size in each) for each in sizes)
    if count > MOST_CALENDARS:
        raise InputError(
            f"lots.campaigns: over {periods} periods a lot has {count:,} calendars, and the limit is "
            f"{MOST_CALENDARS:,}. Use fewer campaigns, fewer or longer periods, or method exact."
        )
    choices = [[chosen for size in each[::-1] for chosen in combinations(range(periods), size)] for each in sizes]
    every = np.zeros((2, periods, count), np.bool_)
    for calendar, (building, closing) in enumerate(product(*choices)):
        every[BUILDING, list(building), calendar] = every[CLOSING, list(closing), calendar] = True
    return every


class _HalfPaths:
    """Some areas' least costs, as [state, area]: up to the end of some first periods, and through some last ones."""

    def __init__(self, problem: Problem, areas: Ints, arcs: Floats, running: Bools) -> None:
        self._problem, self._arcs = problem, arcs
        self._work, self._running = problem.work.take(areas, axis=2), running
        at_start = np.where(problem.start[areas] == np.arange(problem.states)[:, None], 0.0, np.inf)
        self._so_far: dict[tuple[Mode, ...], Floats] = {(): at_start}
        self._to_go: dict[tuple[Mode, ...], Floats] = {(): np.zeros_like(at_start)}
        self._layers: dict[tuple[int, Mode], list[tuple[int, Floats]]] = {}

    def so_far(self, modes: tuple[Mode, ...]) -> Floats:
        if modes not in self._so_far:
            layer = self._layer(len(modes) - 1, modes[-1])
            self._so_far[modes] = _along(layer, self.so_far(modes[:-1]), self._problem.origin, self._problem.target)
        return self._so_far[modes]

    def to_go(self, modes: tuple[Mode, ...]) -> Floats:
        if modes not in self._to_go:
            layer = self._layer(self._problem.periods - len(modes), modes[0])
            self._to_go[modes] = _along(layer, self.to_go(modes[1:]), self._problem.target, self._problem.origin)
        return self._to_go[modes]

    def _layer(self, period: int, mode: Mode) -> list[tuple[int, Floats]]:
        """The arcs that are open to any of the areas, each with its costs."""
        if (period, mode) not in self._layers:
            shut = ~(np.array(mode)[:, None] | self._running[:, period])
            costs = np.where((self._work & shut[:, None, :]).any(axis=0), np.inf, self._arcs[period])
            open_arcs = np.flatnonzero(costs.min(axis=1) < np.inf).tolist()
            self._layers[period, mode] = [(arc, costs[arc]) for arc in open_arcs]
        return self._layers[period, mode]


def _along(layer: list[tuple[int, Floats]], before: Floats, tail: Ints, head: Ints) -> Floats:
    """One period of the shortest paths, in either direction."""
    after = np.full_like(before, np.inf)
    for arc, costs in layer:
        least = after[head[arc]]
        np.minimum(least, before[tail[arc]] + costs, out=least)
    return after
