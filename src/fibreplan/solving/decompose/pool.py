"""The plans found for each region, and their best mix under the national rows."""

import numpy as np

from fibreplan.model.problem import TOLERANCE, Floats, Ints, Rows
from fibreplan.solving.kernel.options import NOISE
from fibreplan.solving.kernel.rounding import exchange, worth
from fibreplan.solving.kernel.simplex import Menu, mix


class Pool:
    """Every plan here keeps its region's own rows. Prices and use are those of the national rows, times their signs."""

    def __init__(self, rows: Rows, units: Floats, sizes: Floats) -> None:
        self.rows, self._units, self._sizes = rows, units, sizes
        self.limit = rows.sign * rows.limit + ~rows.is_soft * 0.5 * TOLERANCE * rows.scale
        self.highest = np.where(rows.is_soft, rows.weight, np.inf)
        self.plans: list[list[Ints]] = [[] for _ in sizes]  # [region][plan]
        self.costs = [np.zeros(0) for _ in sizes]  # [region][plan]
        self.uses = [np.zeros((0, len(rows))) for _ in sizes]  # [region][plan, row]

    def add(self, region: int, paths: Ints, cost: float, use: Floats) -> int:
        """Returns the plan's number among its region's."""
        same = np.flatnonzero((self.costs[region] == cost) & (self.uses[region] == use).all(axis=1))
        if len(same):
            return int(same[0])
        self.plans[region].append(paths)
        self.costs[region], self.uses[region] = np.append(self.costs[region], cost), np.vstack([self.uses[region], use])
        return len(self.plans[region]) - 1

    def cheapest(self, region: int, prices: Floats) -> tuple[int, float]:
        values = self.costs[region] + self.uses[region] @ prices
        return int(values.argmin()), float(values.min())

    def lagrangian(self, prices: Floats) -> float:
        """What the bound at these prices would be if no region had a better plan than these."""
        return float(sum(self.cheapest(region, prices)[1] for region in range(len(self.plans))) - prices @ self.limit)

    def menu(self, low: Floats, high: Floats) -> Menu:
        counts, units = [len(costs) for costs in self.costs], self._units
        cost = np.concatenate(self.costs)
        cost = cost + NOISE * np.repeat(self._sizes, counts) * np.random.default_rng(0).random(len(cost))
        use = np.ascontiguousarray((np.vstack(self.uses) / units).T)
        return Menu(np.cumsum([0, *counts]), self._sizes, cost, use, self.limit / units, low * units, high * units)

    def mix(self, menu: Menu, prices: Floats, begin: int, used: Floats) -> tuple[Floats, Floats]:
        """The best mix of the regions from `begin` on, once the others have `used` some: prices and use by region."""
        prices, weights = prices * self._units, np.zeros(len(menu.cost))
        menu = menu._replace(limit=menu.limit - used / self._units)
        for _ in range(5):
            if mix(menu, begin, prices, np.inf, weights)[1]:
                break
        return prices / self._units, np.add.reduceat(menu.use * weights, menu.first[:-1], axis=1).T * self._units

    def exchanged(self, chosen: Ints, prices: Floats) -> Ints | None:
        """From one plan for each region to a better choice that keeps the national rows, if one is found."""
        menu = self.menu(np.zeros(len(prices)), self.highest)
        penalties = np.where(self.rows.is_soft, menu.high, 1.3 * prices * self._units + 0.02 * self._sizes.max())
        taken = menu.first[:-1] + chosen
        exchange(menu, penalties, taken)
        return taken - menu.first[:-1] if worth(menu, taken) < np.inf else None
