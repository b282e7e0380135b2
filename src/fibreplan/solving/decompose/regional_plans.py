"""The plans found for each region, as the columns of a master program under the national rows."""

import numpy as np

from fibreplan.model.problem import TOLERANCE, Floats, Ints, Rows
from fibreplan.solving import tuning
from fibreplan.solving.kernel.rounding import exchange, objective_value
from fibreplan.solving.kernel.simplex import Program, dual_simplex

SIMPLEX_CALLS = 5  # each ends at a limit on its pivots


class RegionalPlans:
    """Every plan here keeps its region's own rows. Prices and use are those of the national rows, times their signs."""

    def __init__(self, rows: Rows, units: Floats, sizes: Floats) -> None:
        self.rows, self._units, self._sizes = rows, units, sizes
        self.limit = rows.sign * rows.limit + ~rows.is_soft * 0.5 * TOLERANCE * rows.scale
        self.highest_prices = np.where(rows.is_soft, rows.weight, np.inf)
        self.paths: list[list[Ints]] = [[] for _ in sizes]  # [region][plan]
        self.costs = [np.zeros(0) for _ in sizes]  # [region][plan]
        self.uses = [np.zeros((0, len(rows))) for _ in sizes]  # [region][plan, row]

    def add(self, region: int, paths: Ints, cost: float, use: Floats) -> int:
        """Returns the plan's number among its region's."""
        same = np.flatnonzero((self.costs[region] == cost) & (self.uses[region] == use).all(axis=1))
        if len(same):
            return int(same[0])
        self.paths[region].append(paths)
        self.costs[region] = np.append(self.costs[region], cost)
        self.uses[region] = np.vstack([self.uses[region], use])
        return len(self.paths[region]) - 1

    def cheapest(self, region: int, prices: Floats) -> tuple[int, float]:
        """The region's plan of least priced cost, and that cost."""
        values = self.costs[region] + self.uses[region] @ prices
        return int(values.argmin()), float(values.min())

    def lagrangian(self, prices: Floats) -> float:
        """What the bound at these prices would be if no region had a better plan than these."""
        return float(sum(self.cheapest(region, prices)[1] for region in range(len(self.paths))) - prices @ self.limit)

    def program(self, low: Floats, high: Floats) -> Program:
        """Each region takes one of its plans, with the prices kept in a range."""
        counts, units = [len(costs) for costs in self.costs], self._units
        noise = np.random.default_rng(0).random(sum(counts))
        return Program(
            first=np.cumsum([0, *counts]),
            size=self._sizes,
            cost=np.concatenate(self.costs) + tuning.PERTURBATION * np.repeat(self._sizes, counts) * noise,
            use=np.ascontiguousarray((np.vstack(self.uses) / units).T),
            limit=self.limit / units,
            low=low * units,
            high=high * units,
        )

    def solve(self, program: Program, prices: Floats, begin: int, used: Floats) -> tuple[Floats, Floats]:
        """Solve for the regions from `begin` on, once the others have `used` some. Returns prices and use by region."""
        prices, weights = prices * self._units, np.zeros(len(program.cost))
        program = program._replace(limit=program.limit - used / self._units)
        for _ in range(SIMPLEX_CALLS):
            _, optimal, _ = dual_simplex(program, begin, prices, np.inf, weights)
            if optimal:
                break
        use = np.add.reduceat(program.use * weights, program.first[:-1], axis=1)
        return prices / self._units, use.T * self._units

    def exchanged(self, chosen: Ints, prices: Floats) -> Ints | None:
        """From one plan for each region to a better choice that keeps the national rows, if one is found."""
        program = self.program(np.zeros(len(prices)), self.highest_prices)
        hard = tuning.ROUNDING_PENALTY * prices * self._units + tuning.EXCHANGE_PENALTY_SHARE * self._sizes.max()
        taken = program.first[:-1] + chosen
        exchange(program, np.where(self.rows.is_soft, program.high, hard), taken)
        return taken - program.first[:-1] if objective_value(program, taken) < np.inf else None
