"""Rows for hundreds of regions: price only the national rows, and solve each region in whole areas.

Every region's own rows let the relaxation split a few of its areas, so with many small regions its bound is off by
per cents. Solving each region exactly at the national prices closes that gap, and gives plans that keep its rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import EVERYWHERE, Floats, Ints, Problem
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.alternatives import Alternatives, all_paths
from fibreplan.solving.decompose.beam import Beam, Menu, beam_search
from fibreplan.solving.decompose.groups import row_regions
from fibreplan.solving.decompose.master import Columns, Master
from fibreplan.solving.decompose.pricing import detours, plain_plans
from fibreplan.solving.decompose.relaxation import ColumnGeneration

PATHS = 24  # the most that an area is offered
LOOSE_AREAS = 100  # areas without a regional row are taken this many at a time
MAX_ROUNDS = 15
FIRST_STEP = 0.1  # the share by which a national price may move in a round
# The beam for a region while the prices move, the wider ones that then tighten its bound, and that for the nation.
NARROW, WIDER, NATIONAL = Beam(50, 48), (Beam(500, 128), Beam(3000, 128, seed=1)), Beam(300, 128)


class Region:
    """Some areas with their own rows, and the plans found for them so far."""

    def __init__(self, problem: Problem, areas: Ints, plain: list[Ints]) -> None:
        rows, region = problem.rows, problem.region[areas[0]]
        own = np.flatnonzero((rows.region == region) & (region != EVERYWHERE))
        self.areas, self._own = areas, len(own)
        self._rows = np.append(own, np.flatnonzero(rows.region == EVERYWHERE))
        self._part = problem.subset(areas, rows[self._rows])
        self._own_rows = rows[own]
        self._plain = Alternatives(
            np.tile(np.arange(len(areas)), len(plain)), np.hstack([paths[:, areas] for paths in plain])
        )
        self.plans: list[Ints] = []  # [plan][period, area]
        self.values: list[float] = []  # [plan], with the penalties of its own rows
        self.uses: list[Floats] = []  # [plan][national row], signed
        self._solved_at: tuple[bytes, float] | None = None

    def best_known(self, prices: Floats) -> float:
        national = prices[self._rows[self._own :]]
        return float(np.min(self.values + np.array(self.uses) @ national)) if self.plans else math.inf

    def solve(self, prices: Floats, detours: Floats, beam: Beam, deadline: Deadline) -> float:
        """Look for better plans at the national rows' prices. Returns a bound on the best."""
        if self._solved_at is not None and self._solved_at[0] == prices.tobytes():
            return self._solved_at[1]
        own, rows, price = self._own, self._own_rows, prices[self._rows]
        offered, left_out = all_paths(self._part.start, detours[..., self.areas], PATHS if own else 1)
        offered = offered + self._plain if own else offered
        menu = offered.menu(self._part)
        priced = Menu(menu.owner, menu.cost + menu.use[:, own:] @ price[own:], menu.use[:, :own])
        found = beam_search(priced, rows, price[:own], self.best_known(prices), beam, deadline)
        for choice in found.choices:
            paths, use = offered.paths[:, choice], menu.use[choice].sum(axis=0)
            if not any(np.array_equal(paths, known) for known in self.plans):
                self.plans.append(paths)
                self.values.append(
                    menu.cost[choice].sum() + rows.weight @ np.maximum(use[:own] - rows.sign * rows.limit, 0)
                )
                self.uses.append(use[own:])
        bound = min(found.bound, found.floor + float(left_out.min()))
        if bound >= self.best_known(prices) - 1e-9 * abs(bound):
            self._solved_at = prices.tobytes(), bound
        return bound


@dataclass(frozen=True)
class Progress:
    """A bound on the whole problem, and plans to try."""

    bound: float
    plans: list[Ints]


class RegionalSearch:
    """Column generation in which a column is a plan in whole areas for one region."""

    def __init__(self, relaxed: ColumnGeneration, deadline: Deadline) -> None:
        problem = self._problem = relaxed.problem
        self._deadline, self._first_prices, self._units = deadline, relaxed.prices, relaxed.units
        self._national = problem.rows.region == EVERYWHERE
        self._rows = problem.rows[self._national]
        self._limit = self._rows.sign * self._rows.limit
        plain = plain_plans(problem)
        self._regions = [Region(problem, areas, plain) for areas in _partition(problem)]

    def run(self, tolerance: float) -> Iterator[Progress]:
        """Move the national prices until they are within `tolerance` of the best, then look harder at those."""
        centre = prices = self._first_prices
        step = FIRST_STEP
        for _ in range(MAX_ROUNDS):
            bound = self._price(prices, NARROW)
            if not all(region.plans for region in self._regions):
                yield Progress(bound, [])
                return
            # New plans can lower what the centre seemed to be worth.
            best, tried = self._known(centre), self._known(prices)
            centre, step = (prices, 1.5 * step) if tried >= best else (centre, step / 2)
            value, wanted = self._master()
            yield Progress(bound, self._combine(centre))
            if value - max(best, tried) <= tolerance:
                break
            reach = step * (centre + 0.02 * self._units.cost / self._units.rows)[self._national]
            prices = centre.copy()
            prices[self._national] = np.clip(wanted, centre[self._national] - reach, centre[self._national] + reach)
        for beam in WIDER:
            yield Progress(self._price(centre, beam), self._combine(centre))

    def _price(self, prices: Floats, beam: Beam) -> float:
        extra, total = detours(self._problem, prices), 0.0
        for region in self._regions:
            if self._deadline.passed:
                return -math.inf
            total += region.solve(prices, extra, beam, self._deadline)
        return total - float(prices[self._national] @ self._limit)

    def _known(self, prices: Floats) -> float:
        """What the bound would be if the plans found were each region's best."""
        return sum(region.best_known(prices) for region in self._regions) - float(prices[self._national] @ self._limit)

    def _menu(self) -> Menu:
        owner = np.repeat(np.arange(len(self._regions)), [len(region.plans) for region in self._regions])
        values = np.concatenate([region.values for region in self._regions])
        return Menu(owner, values, np.concatenate([region.uses for region in self._regions]))

    def _master(self) -> tuple[float, Floats]:
        """The best mix of the regions' plans: its value, and its prices for the national rows."""
        menu, rows, units = self._menu(), self._rows, self._units
        master = Master(
            rows, len(self._regions), units.rows[self._national], units.cost, units.penalties[self._national]
        )
        master.add(Columns(menu.owner, menu.cost, np.broadcast_to(np.arange(len(rows)), menu.use.shape), menu.use))
        mix = master.solve()
        return mix.value, mix.prices

    def _combine(self, prices: Floats) -> list[Ints]:
        """Choose one plan for each region so as to keep the national rows."""
        found = beam_search(self._menu(), self._rows, prices[self._national], math.inf, NATIONAL, self._deadline)
        plans = [plan for region in self._regions for plan in region.plans]
        order = np.argsort(np.concatenate([region.areas for region in self._regions]))
        return [np.hstack([plans[option] for option in choice])[:, order] for choice in found.choices[:1]]


def _partition(problem: Problem) -> list[Ints]:
    region = row_regions(problem)
    loose = np.flatnonzero(region == EVERYWHERE)
    parts = [np.flatnonzero(region == each) for each in np.unique(region[region != EVERYWHERE])]
    return parts + [loose[first : first + LOOSE_AREAS] for first in range(0, len(loose), LOOSE_AREAS)]
