"""Rows for many regions: search one region at a time, under its own rows and a price on the national ones.

Each region's rows let the relaxation split a few of its areas, such as a city that takes a year's crews. Searching
each region in whole areas closes most of that gap, and gives plans that keep its rows.

For a bound, the regions' own bounds at some national prices are added up. The next prices come from a master program
over the plans found so far, within a box around the best prices (the boxstep method). For a plan, the regions are fixed
in turn. Each aims at what the others leave of the national rows, and may stray from that at prices a little worse than
the best. If the rows are still missed at the end, the regions go round again while straying gets dearer.

A row of another column that crosses these regions counts here as a national one (see `division`).
"""

import math
from functools import partial

import numpy as np

from fibreplan.model.problem import STATE_TYPE, Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.division import Division
from fibreplan.solving.decompose.regional_plans import RegionalPlans
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.decompose.threads import in_parallel
from fibreplan.solving.decompose.tree import Tree

PriceRange = tuple[Floats, Floats]
HUGE = 1e300  # above any plan's value, and finite


class Regions:
    """The regions, the lumpiest first so that the finest can make up for them, and the plans found for each.

    `chosen` below is a plan's number for each region, and `use` is what each adds to the national rows.
    """

    def __init__(self, relaxed: ColumnGeneration, whole: Subproblem, division: Division, deadline: Deadline) -> None:
        problem, rows = relaxed.problem, relaxed.problem.rows
        self._problem, self._deadline = problem, deadline
        areas = {each: np.flatnonzero(division.of_area == each) for each in range(len(division.touches))}
        order = sorted(areas, key=lambda each: -whole.size[areas[each]].max() / whole.size[areas[each]].sum())
        national = np.flatnonzero(division.is_shared)
        own_rows = [np.flatnonzero(division.touches[each] & ~division.is_shared) for each in order]
        self._touches = division.touches[order][:, national]
        self._areas = [areas[each] for each in order]
        self._national = len(national)  # how many rows; they come first in each region's
        self._parts = in_parallel(
            partial(whole.part, areas[each], rows[np.append(national, own)])
            for each, own in zip(order, own_rows, strict=True)
        )
        self._own_prices = [relaxed.prices[own] for own in own_rows]
        self._shares = np.array([part.size.sum() for part in self._parts]) / whole.size.sum()
        largest = np.array([part.size.max() for part in self._parts])
        self._plans = RegionalPlans(rows[national], whole.largest_use[national], largest)
        self._relaxed_use = relaxed.use_by_part(division.of_area)[order][:, national]
        self._relaxed_bound = relaxed.bound
        self._best_prices = self._next_prices = relaxed.prices[national]
        self._usual_prices = 0.1 * whole.size.max() / whole.largest_use[national]  # so that a price of zero can move
        self._step = 0.0  # the box's half-width, as a share of each price
        self.promised_rise = 0.0  # of the bound, at the next prices
        self._unproved = 0.0

    @property
    def has_plans(self) -> bool:
        """Whether each region has a plan that keeps its own rows."""
        return all(self._plans.paths)

    def bound(self, work: float, absolute_gap: float) -> float:
        """Search every region at the next national prices. Returns the bound that this proves."""
        count = len(self._parts)
        prices = self._next_prices if self.promised_rise > self._unproved else self._best_prices
        trees = in_parallel(partial(self._tree, region, prices, (prices, prices)) for region in range(count))
        allowed = absolute_gap * (self._shares + 1 / count) / 2

        def search(region: int, share: float) -> None:
            trees[region].run(share * work, allowed[region], self._deadline)

        in_parallel(partial(search, region, tuning.EVEN_WORK_SHARE / count) for region in range(count))
        for _ in range(tuning.GAP_WORK_TURNS):
            gaps = np.array([0.0 if tree.finished else min(tree.value - tree.bound, HUGE) for tree in trees])
            shares = tuning.GAP_WORK_SHARE * gaps / max(gaps.sum(), 1 / HUGE)
            widest_first = np.argsort(-gaps)[: np.count_nonzero(gaps)]
            in_parallel(partial(search, region, shares[region]) for region in widest_first)
        for region, tree in enumerate(trees):
            self._keep(region, tree)
        self._unproved = tuning.UNPROVED_SHARE * sum(tree.value - tree.bound for tree in trees)
        if self.has_plans:
            self._move_prices(prices)
        return sum(tree.bound for tree in trees) - float(prices @ self._plans.limit)

    def _move_prices(self, tried: Floats) -> None:
        """Choose the next prices within the box, which grows after a success and shrinks after a failure."""
        plans = self._plans
        best = plans.lagrangian(self._best_prices)
        if not self._step:
            base = self._problem.gap_base(self._relaxed_bound, self._relaxed_bound) or 1.0
            step = 10 * (best - self._relaxed_bound) / base
            self._step = float(np.clip(step, tuning.LEAST_FIRST_STEP, tuning.MOST_FIRST_STEP))
        elif tried is not self._best_prices:
            if plans.lagrangian(tried) > best:
                self._best_prices = tried
                self._step *= tuning.STEP_GROWTH
            else:
                self._step /= tuning.STEP_SHRINKAGE
        program = plans.program(*self._box(self._best_prices, self._step))
        self._next_prices, _ = plans.solve(program, self._best_prices, 0, np.zeros(self._national))
        self.promised_rise = plans.lagrangian(self._next_prices) - plans.lagrangian(self._best_prices)

    def plan(self, work: float, absolute_gap: float) -> Ints | None:
        """Fix the regions in turn, each making up for those before it, and then mend the national rows."""
        plans, prices = self._plans, self._best_prices
        use = self._relaxed_use.copy()
        chosen = np.zeros(len(self._parts), np.int64)
        program = plans.program(*self._box(prices, max(self._step, tuning.FITTING_STEP))) if self.has_plans else None
        for region in range(len(chosen)):
            if program is not None:
                prices, expected_use = plans.solve(program, prices, region, use[:region].sum(axis=0))
                use[region:] = expected_use[region:]
            # Straying is up to 11 times dearer for the last regions, which have none to make up for them.
            step = tuning.FITTING_STEP * (1 + 10 * self._shares[: region + 1].sum() ** 8)
            if not self._fit(region, chosen, use, prices, self._box(prices, step), work, absolute_gap):
                return None
        return self._mend(chosen, use, work, absolute_gap)

    def _mend(self, chosen: Ints, use: Floats, work: float, absolute_gap: float) -> Ints | None:
        """Fit the regions again, from the finest, until some choice of their plans keeps the national rows."""
        plans, prices, count = self._plans, self._best_prices, len(chosen)
        step = np.full(self._national, 10 * tuning.FITTING_STEP)
        third = math.ceil(count / 3)
        for _ in range(tuning.REPAIR_PASSES):
            mended = plans.exchanged(chosen, prices)
            if mended is not None:
                return self._whole(mended)
            for done, region in enumerate(reversed(range(count))):
                broken = ~plans.rows.is_soft & (use.sum(axis=0) > plans.limit)
                if not broken.any() or (self._deadline.passed and done >= 3):
                    break
                if done % third == 0:
                    step = np.where(broken, tuning.BROKEN_STEP_GROWTH, tuning.REPAIR_STEP_GROWTH) * step
                self._fit(region, chosen, use, prices, self._box(prices, step), work, absolute_gap, again=True)
        return None

    def polish(self, paths: Ints, work: float, absolute_gap: float) -> Ints:
        """Improve a plan region by region, within what the others leave of the national rows."""
        plans = self._plans
        chosen = np.array([self._add(region, paths[:, areas]) for region, areas in enumerate(self._areas)])
        use = np.array([uses[plan] for uses, plan in zip(plans.uses, chosen, strict=True)])
        any_price = np.zeros(self._national), plans.highest_prices
        for region in range(len(chosen)):
            if not self._deadline.passed:
                self._fit(region, chosen, use, self._best_prices, any_price, work, absolute_gap, again=True)
        better = plans.exchanged(chosen, self._best_prices)
        return self._whole(chosen if better is None else better)

    def _fit(
        self,
        region: int,
        chosen: Ints,
        use: Floats,
        prices: Floats,
        price_range: PriceRange,
        work: float,
        absolute_gap: float,
        again: bool = False,
    ) -> bool:
        """Choose a plan for one region that suits what the others use. False if it has none."""
        plans = self._plans
        share = (self._shares[region] + 1 / len(chosen)) / 2
        tree = self._tree(region, prices, price_range, left=plans.limit - use.sum(axis=0) + use[region])
        if again:
            tree.start_from(plans.paths[region][chosen[region]], polish=True)
        tree.run(share * work, share * absolute_gap, self._deadline)
        if tree.paths is None and not again:
            tree.run(tuning.SECOND, share * absolute_gap, self._deadline, enough=HUGE)
        plan = self._keep(region, tree)
        if plan is not None:
            chosen[region] = plan
            use[region] = plans.uses[region][plan]
        return plan is not None

    def _box(self, prices: Floats, step: float | Floats) -> PriceRange:
        width = step * (prices + self._usual_prices)
        return np.maximum(prices - width, 0.0), np.minimum(prices + width, self._plans.highest_prices)

    def _tree(self, region: int, prices: Floats, price_range: PriceRange, left: Floats | None = None) -> Tree:
        """The search of a region, from its best plan so far. `left` is what it may use of the national rows."""
        part, plans, national = self._parts[region], self._plans, slice(self._national)
        rows = part.problem.rows
        low, high = np.zeros(len(rows)), np.where(rows.is_soft, rows.weight, np.inf)
        low[national], high[national] = np.where(self._touches[region], price_range, 0.0)
        limit = rows.limit.copy()
        if left is not None:
            # A tree adds its own tolerance to a hard row, which is 1.6 times that of the plans.
            tolerance = np.isinf(high[national]) * (plans.limit - plans.rows.sign * plans.rows.limit) * 1.6
            limit[national] = plans.rows.sign * (left - tolerance)
        tree = Tree(part, np.append(prices, self._own_prices[region]), limit, (low, high))
        if plans.paths[region]:
            cheapest, _ = plans.cheapest(region, prices)
            tree.start_from(plans.paths[region][cheapest])
        return tree

    def _keep(self, region: int, tree: Tree) -> int | None:
        paths = tree.paths
        if paths is None:
            return None
        self._own_prices[region] = tree.prices[self._national :]
        return self._add(region, paths)

    def _add(self, region: int, paths: Ints) -> int:
        problem = self._parts[region].problem
        rows = problem.rows
        quantities, cells, activity = problem.quantities(paths), problem.cells, np.zeros(len(rows))
        for cell, under in enumerate(cells.under):
            activity += under * rows.totals(quantities.compress(cells.of_area == cell, axis=2).sum(axis=2))
        own_penalties = (rows.weight * rows.miss(activity))[self._national :].sum()
        cost = float(problem.path_objectives(paths).sum() + own_penalties)
        return self._plans.add(region, paths, cost, (rows.sign * activity)[: self._national])

    def _whole(self, chosen: Ints) -> Ints:
        paths = np.empty((self._problem.periods, self._problem.areas), dtype=STATE_TYPE)
        for areas, its_plans, plan in zip(self._areas, self._plans.paths, chosen, strict=True):
            paths[:, areas] = its_plans[plan]
        return paths
