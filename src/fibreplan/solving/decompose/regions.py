"""Rows for hundreds of regions: price only the national rows, and solve each region in whole areas.

Every region's own rows let the relaxation split a few of its areas, so with many small regions its bound is off by
per cents. Solving each region exactly at the national prices closes that gap, and gives plans that keep its rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fibreplan.model.problem import EVERYWHERE, REACH, Bools, Floats, Ints, Problem, leading_on
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.alternatives import Alternatives, all_paths
from fibreplan.solving.decompose.beam import KEPT, Beam, Menu, beam_search
from fibreplan.solving.decompose.groups import row_regions
from fibreplan.solving.decompose.pool import Pool
from fibreplan.solving.decompose.pricing import Pricer, detours, plain_plans, price_grid
from fibreplan.solving.decompose.relaxation import ColumnGeneration

PATHS = 64  # the most that an area is offered
LOOSE_AREAS = 20  # areas without a regional row are taken this many at a time
ROUNDS, QUICK_ROUNDS = 10, 12
FIRST_STEP = 0.05  # the share by which a national price may move in a round
# The beam for a region while the prices move. Then wider ones, each for so many of the regions with the widest gaps.
NARROW = Beam(100, 48)
WIDER = ((Beam(600, 128), 1000), (Beam(2500, 256, seed=1), 100), (Beam(12_000, 256, seed=2), 25))


class Region:
    """Some areas under their own rows, with the national rows priced."""

    def __init__(self, problem: Problem, areas: Ints, plain: list[Ints]) -> None:
        rows, self.areas = problem.rows, areas
        own = np.flatnonzero((rows.region == problem.region[areas[0]]) & (rows.region != EVERYWHERE))
        self._own, self._rows = rows[own], np.append(own, np.flatnonzero(rows.region == EVERYWHERE))
        self._part = problem.subset(areas, rows[self._rows])
        owners = np.tile(np.arange(len(areas)), len(plain))
        self._plain = Alternatives(owners, np.hstack([paths[:, areas] for paths in plain]))

    def solve(
        self, prices: Floats, detours: Floats, known: float, beam: Beam, deadline: Deadline
    ) -> tuple[Ints, float]:
        """Plans better than `known`, as [period, plan, area], and a bound on the best."""
        own, price = len(self._own), prices[self._rows]
        offered, left_out = all_paths(self._part.start, detours[..., self.areas], PATHS)
        offered += self._plain
        menu = offered.menu(self._part)
        priced = Menu(menu.owner, menu.cost + menu.use[:, own:] @ price[own:], menu.use[:, :own])
        kept = _undominated(priced)
        found = beam_search(priced[kept], self._own, price[:own], known, beam, deadline)
        return offered.paths[:, kept[found.choices]], min(found.bound, found.floor + float(left_out.min()))


@dataclass(frozen=True)
class Progress:
    """A bound on the whole problem, a plan for it, and an easier problem whose plans are plans for it too."""

    bound: float
    paths: Ints | None = None
    national: Problem | None = None


class RegionalSearch:
    """Column generation in which a column is a plan in whole areas for one region."""

    def __init__(self, relaxed: ColumnGeneration, rounded: Ints, deadline: Deadline) -> None:
        problem = self._problem = relaxed.problem
        self._deadline, self._relaxed_prices = deadline, relaxed.prices
        self._national = problem.rows.region == EVERYWHERE
        parts, plain = _partition(problem), plain_plans(problem)
        self._regions = [Region(problem, areas, plain) for areas in parts]
        self._pricer, self._pool = Pricer(problem), Pool(problem, parts, relaxed.units)
        self._pool.add(rounded)

    def run(self, tolerance: float) -> Iterator[Progress]:
        """Bounds and plans: first while the national prices move, then from a harder look at the best of them."""
        pool, step = self._pool, FIRST_STEP
        centre = prices = self._relaxed_prices[self._national]
        for _ in range(ROUNDS):
            bounds = self._solve_regions(prices, NARROW)
            if np.isinf(pool.best(prices)).any():
                yield Progress(pool.lagrangian(bounds, prices))
                return
            best, tried = (pool.lagrangian(pool.best(each), each) for each in (centre, prices))
            if tried >= best:
                centre, best, centre_bounds, step = prices, tried, bounds, 2 * step
            else:
                step /= 3
            bound = pool.lagrangian(bounds, prices)
            promised, prices = self._next_prices(centre, step, tolerance)
            yield self._progress(bound, prices)
            if promised - best <= tolerance:
                break
        for beam, most in WIDER:
            centre_bounds = self._solve_regions(centre, beam, centre_bounds, most)
            yield self._progress(pool.lagrangian(centre_bounds, centre), self._next_prices(centre, step, tolerance)[1])

    def _progress(self, bound: float, prices: Floats) -> Progress:
        return Progress(bound, self._pool.combine(prices, self._deadline), self._national_problem(prices))

    def _national_problem(self, prices: Floats) -> Problem:
        """What is left to choose, area by area, once the regions whose rows bind are held to their best plans."""
        _, solved = self._shortest_paths(prices)
        binding = [self._problem.region[self._regions[number].areas[0]] for number in np.flatnonzero(~solved)]
        return _held_to(self._problem, self._pool.heaviest(), np.array(binding))

    def _row_prices(self, national: Floats) -> Floats:
        """Prices for every row. A regional row that had a price makes up for the change in its national twin's."""
        rows, first = self._problem.rows, self._relaxed_prices
        change = np.zeros_like(first)
        change[self._national] = national - first[self._national]
        twins = price_grid(self._problem, change)[rows.period, rows.quantity, 0] * rows.sign
        prices = np.clip((first - twins) * (first > 0), 0, np.where(rows.is_soft, rows.weight, np.inf))
        prices[self._national] = national
        return prices

    def _shortest_paths(self, prices: Floats) -> tuple[Ints, Bools]:
        """Each area's best path at the national prices, and the regions whose rows these meet, which are solved."""
        paths = self._pricer.best_paths(price_grid(self._problem, self._row_prices(prices) * self._national))
        return paths, self._pool.add(paths, only_better_at=prices)

    def _next_prices(self, centre: Floats, step: float, tolerance: float) -> tuple[float, Floats]:
        """Shortest paths cost next to nothing, so they get several rounds for each round of beam searches."""
        for _ in range(QUICK_ROUNDS):
            promised, prices = self._pool.best_prices(centre, step)
            self._shortest_paths(prices)
            if (
                promised - self._pool.lagrangian(self._pool.best(prices), prices) <= tolerance / 4
                or self._deadline.passed
            ):
                break
        return promised, prices

    def _solve_regions(
        self, prices: Floats, beam: Beam, proved: Floats | None = None, most: int | None = None
    ) -> Floats:
        """A bound for each region at these national prices, no lower than one already `proved`."""
        shortest, solved = self._shortest_paths(prices)
        known, row_prices = self._pool.best(prices), self._row_prices(prices)
        bounds = np.where(solved, known, -math.inf if proved is None else proved)
        extra, plans = detours(self._problem, row_prices), np.tile(shortest[:, None, :], (1, KEPT, 1))
        unsolved = np.flatnonzero(bounds < known)
        for number in unsolved[np.argsort((bounds - known)[unsolved], kind="stable")[:most]].tolist():
            if self._deadline.passed:
                break
            region = self._regions[number]
            found, bound = region.solve(row_prices, extra, known[number], beam, self._deadline)
            plans[:, : found.shape[1], region.areas], bounds[number] = found, max(bound, bounds[number])
        for each in range(KEPT):
            self._pool.add(plans[:, each])
        return bounds


def _held_to(problem: Problem, paths: Ints, regions: Ints) -> Problem:
    """Trade some regions' rows for limits on arcs: no area of theirs may serve those rows worse than in `paths`."""
    rows, allowed, held = problem.rows, np.isfinite(problem.cost), problem.quantities(paths)
    traded = np.isin(rows.region, regions) & (rows.region != EVERYWHERE) & ~rows.spans_periods
    for period, quantity in set(zip(rows.period[traded].tolist(), rows.quantity[traded].tolist(), strict=True)):
        bound = np.isin(problem.region, rows.region[traded & (rows.period == period) & (rows.quantity == quantity)])
        if quantity >= REACH:
            allowed[period] &= ~bound | (problem.reach[quantity - REACH, problem.target] >= held[quantity, period])
        else:
            allowed[period] &= ~bound | ((problem.capex, problem.effort)[quantity] <= held[quantity, period])
    leading_on(problem.origin, problem.target, problem.states, allowed)
    return replace(problem, cost=np.where(allowed, problem.cost, np.inf), rows=rows[~traded])


def _undominated(menu: Menu) -> Ints:
    """The options that no cheaper one of the same owner matches in every row."""
    order = np.lexsort((menu.cost, menu.owner))
    owner, use = menu.owner[order], menu.use[order]
    earlier = np.arange(len(order)) - np.searchsorted(owner, owner)
    option = np.repeat(np.arange(len(order)), earlier)
    rival = option - 1 - (np.arange(len(option)) - np.repeat(np.cumsum(earlier) - earlier, earlier))
    return np.delete(order, option[(use[rival] <= use[option]).all(axis=1)])


def _partition(problem: Problem) -> list[Ints]:
    region = row_regions(problem)
    loose = np.flatnonzero(region == EVERYWHERE)
    parts: list[Ints] = [np.flatnonzero(region == each) for each in np.unique(region[region != EVERYWHERE])]
    return parts + [loose[first : first + LOOSE_AREAS] for first in range(0, len(loose), LOOSE_AREAS)]
