"""The plans in whole areas that have been found for each region, and the best ways to put them together."""

import math

import numpy as np

from fibreplan.model.problem import EVERYWHERE, Bools, Floats, Ints, Problem
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.beam import Beam, Menu, beam_search
from fibreplan.solving.decompose.master import Columns, Master
from fibreplan.solving.decompose.relaxation import Units

COMBINING = Beam(width=300, prices=128)


class Pool:
    """Every plan here keeps its region's own rows. Prices are those of the national rows alone."""

    def __init__(self, problem: Problem, parts: list[Ints], units: Units) -> None:
        self._problem, self._parts, self._units = problem, parts, units
        self._national = problem.rows.region == EVERYWHERE
        self.rows = problem.rows[self._national]
        self._order, self._firsts = np.concatenate(parts), np.cumsum([0, *map(len, parts[:-1])])
        part_of_region = {problem.region[areas[0]]: number for number, areas in enumerate(parts)}
        self._row_part = np.array(
            [part_of_region.get(region, 0) for region in problem.rows.region[~self._national]], int
        )
        self._menu = Menu(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros((0, len(self.rows))))
        self._plans: list[Ints] = []
        self._weights = np.zeros(0)  # [plan], in the last mix
        self._seen: set[tuple[int, bytes]] = set()

    def add(self, paths: Ints, only_better_at: Floats | None = None) -> Bools:
        """Take each region's share of a plan. Returns the regions whose own rows it meets in full."""
        problem, rows, count = self._problem, self._problem.rows, len(self._parts)
        activity = problem.activity(paths)
        broken = np.bincount(self._row_part, rows.broken(activity)[~self._national], count) > 0
        penalty = np.bincount(self._row_part, (rows.weight * rows.miss(activity))[~self._national], count)
        cost = np.add.reduceat(problem.path_objectives(paths)[self._order], self._firsts) + penalty
        quantities = self.rows.totals(problem.quantities(paths, unused=False))
        use = np.add.reduceat(quantities[:, self._order], self._firsts, axis=1).T * self.rows.sign
        wanted = ~broken
        if only_better_at is not None:
            wanted &= cost + use @ only_better_at < self.best(only_better_at)
        new = []
        for part in np.flatnonzero(wanted).tolist():
            plan = paths[:, self._parts[part]]
            if (part, plan.tobytes()) not in self._seen:
                self._seen.add((part, plan.tobytes()))
                self._plans.append(plan)
                new.append(part)
        menu = self._menu
        self._menu = Menu(
            np.append(menu.owner, np.array(new, int)), np.append(menu.cost, cost[new]), np.vstack([menu.use, use[new]])
        )
        return ~broken & (penalty == 0)

    def best(self, prices: Floats) -> Floats:
        """The priced cost of each region's best plan so far, infinite if it has none."""
        best = np.full(len(self._parts), np.inf)
        np.minimum.at(best, self._menu.owner, self._menu.cost + self._menu.use @ prices)
        return best

    def lagrangian(self, values: Floats, prices: Floats) -> float:
        return float(values.sum() - prices @ (self.rows.sign * self.rows.limit))

    def best_prices(self, around: Floats, step: float) -> tuple[float, Floats]:
        """The highest Lagrangian of these plans, and its prices, none more than a share `step` from `around`."""
        menu, rows, units = self._menu, self.rows, self._units
        reach = step * (around + 0.02 * units.cost / units.rows[self._national])
        low = np.maximum(around - reach, 0)
        high = np.minimum(around + reach, np.where(rows.is_soft, rows.weight, np.inf))
        # The lowest prices are paid in any case, and a row may be missed at the highest, so no price goes past those.
        master = Master(rows, len(self._parts), units.rows[self._national], units.cost, high - low)
        every_row = np.broadcast_to(np.arange(len(rows)), menu.use.shape)
        master.add(Columns(menu.owner, menu.cost + menu.use @ low, every_row, menu.use))
        mix = master.solve()
        prices, self._weights = np.minimum(low + mix.prices, high), mix.weights
        return self.lagrangian(self.best(prices), prices), prices

    def combine(self, prices: Floats, deadline: Deadline) -> Ints | None:
        """One plan for each region, chosen so as to keep the national rows."""
        order = np.argsort(self._menu.owner, kind="stable")
        found = beam_search(self._menu[order], self.rows, prices, math.inf, COMBINING, deadline)
        return self._whole(order[found.choices[0]]) if len(found.choices) else None

    def heaviest(self) -> Ints:
        """Each region's main plan in the mix behind the last `best_prices`."""
        owner = self._menu.owner[: len(self._weights)]
        order = np.lexsort((-self._weights, owner))
        return self._whole(order[np.searchsorted(owner[order], np.arange(len(self._parts)))])

    def _whole(self, plans: Ints) -> Ints:
        return np.hstack([self._plans[plan] for plan in plans])[:, np.argsort(self._order)]
