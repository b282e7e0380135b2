"""Rows for many regions: search one region at a time, under its own rows and a price on the national ones.

Each region's rows let the relaxation split a few of its areas, such as a city that takes a year's crews. Searching
each region in whole areas closes most of that gap, and gives plans that keep its rows.
"""

from functools import partial

import numpy as np

from fibreplan.model.problem import EVERYWHERE, Floats, Ints
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.block import Block
from fibreplan.solving.decompose.groups import row_regions
from fibreplan.solving.decompose.pool import Pool
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.decompose.threads import side_by_side
from fibreplan.solving.decompose.tree import SECOND, Tree

# The share by which a national price may move: in the first round, and while a region fits itself to the others.
FIRST_STEPS, GIVE = (0.001, 0.02), 0.003
MAX_PASSES = 7


class Regions:
    """The regions, the lumpiest first so that the finest can make up for them, and the plans found for each."""

    def __init__(self, relaxed: ColumnGeneration, whole: Block, deadline: Deadline) -> None:
        problem, rows = relaxed.problem, relaxed.problem.rows
        self._problem, self._deadline = problem, deadline
        region, national = row_regions(problem), np.flatnonzero(rows.region == EVERYWHERE)
        areas = {each: np.flatnonzero(region == each) for each in np.unique(region).tolist()}
        names = sorted(areas, key=lambda each: -whole.size[areas[each]].max() / whole.size[areas[each]].sum())
        own = [np.append(national, np.flatnonzero((rows.region == each) & (each != EVERYWHERE))) for each in names]
        self._areas, self._shared = [areas[each] for each in names], len(national)
        self._blocks = [whole.part(areas[each], rows[these]) for each, these in zip(names, own, strict=True)]
        self._own_prices = [relaxed.prices[these[len(national) :]] for these in own]
        sizes = np.array([block.size.max() for block in self._blocks])
        self._pool = Pool(rows[national], whole.row_sizes[0][national], sizes)
        self._shares = np.array([block.size.sum() for block in self._blocks]) / whole.size.sum()
        self._relaxed_use = relaxed.use_by_region()[names][:, national]
        self._centre = self._next = relaxed.prices[national]
        self._usual = 0.1 * whole.size.max() / whole.row_sizes[0][national]
        self._relaxed_bound, self._base = relaxed.bound, problem.gap_base(relaxed.bound, relaxed.bound)
        self._step = self.promise = self._unproved = 0.0

    @property
    def has_plans(self) -> bool:
        """Whether each region has a plan that keeps its own rows."""
        return all(self._pool.plans)

    def bound(self, work: float, slack: float) -> float:
        """Search every region at the next national prices. Returns the bound that this proves."""
        pool = self._pool
        prices = self._next if self.promise > self._unproved else self._centre
        trees = side_by_side(partial(self._tree, each, prices, (prices, prices)) for each in range(len(self._blocks)))
        slacks = slack * (self._shares + 1 / len(trees)) / 2

        def search(number: int, share: float) -> None:
            trees[number].run(share * work, slacks[number], self._deadline)

        side_by_side(partial(search, number, 0.1 / len(trees)) for number in range(len(trees)))
        for _ in range(3):
            gaps = np.array([0.0 if tree.finished else min(tree.value - tree.bound, 1e300) for tree in trees])
            shares = 0.3 * gaps / max(gaps.sum(), 1e-300)
            side_by_side(partial(search, each, shares[each]) for each in np.argsort(-gaps)[: np.count_nonzero(gaps)])
        for number, tree in enumerate(trees):
            self._keep(number, tree)
        self._unproved = 0.3 * sum(tree.value - tree.bound for tree in trees)
        if self.has_plans:
            self._move_prices(prices)
        return sum(tree.bound for tree in trees) - float(prices @ pool.limit)

    def _move_prices(self, tried: Floats) -> None:
        """Column generation within a box around the best prices, which grows after a success."""
        pool = self._pool
        best = pool.lagrangian(self._centre)
        if not self._step:
            self._step = float(np.clip(10 * (best - self._relaxed_bound) / (self._base or 1.0), *FIRST_STEPS))
        elif tried is not self._centre:
            better = pool.lagrangian(tried) > best
            self._centre, self._step = (tried, 1.5 * self._step) if better else (self._centre, self._step / 2.5)
        menu = pool.menu(*self._around(self._centre, self._step))
        self._next = pool.mix(menu, self._centre, 0, np.zeros(self._shared))[0]
        self.promise = pool.lagrangian(self._next) - pool.lagrangian(self._centre)

    def plan(self, work: float, slack: float) -> Ints | None:
        """Settle the regions in turn, each making up for those before it, and then mend the national rows."""
        pool, count = self._pool, len(self._blocks)
        prices, use, chosen = self._centre, self._relaxed_use.copy(), np.zeros(count, np.int64)
        menu = pool.menu(*self._around(prices, max(self._step, GIVE))) if self.has_plans else None
        for number in range(count):
            if menu is not None:
                prices, mixed = pool.mix(menu, prices, number, use[:number].sum(axis=0))
                use[number:] = mixed[number:]
            give = GIVE * (1 + 10 * self._shares[: number + 1].sum() ** 8)
            if not self._fit(number, chosen, use, prices, self._around(prices, give), work, slack):
                return None
        give = np.full(self._shared, 10 * GIVE)
        for _ in range(MAX_PASSES):
            if (mended := pool.exchanged(chosen, self._centre)) is not None:
                return self._whole(mended)
            for number in reversed(range(count)):
                broken = ~pool.rows.is_soft & (use.sum(axis=0) > pool.limit)
                if not broken.any() or (self._deadline.passed and number < count - 3):
                    break
                if number % -(-count // 3) == (count - 1) % -(-count // 3):
                    give = np.where(broken, 3, 1.5) * give
                self._fit(number, chosen, use, self._centre, self._around(self._centre, give), work, slack, True)
        return None

    def polish(self, paths: Ints, work: float, slack: float) -> Ints:
        """Improve a plan region by region, within what the others leave of the national rows."""
        pool = self._pool
        chosen = np.array([self._add(number, paths[:, areas]) for number, areas in enumerate(self._areas)])
        use = np.array([uses[plan] for uses, plan in zip(pool.uses, chosen, strict=True)])
        for number in range(len(chosen)):
            if not self._deadline.passed:
                ends = np.zeros(self._shared), pool.highest
                self._fit(number, chosen, use, self._centre, ends, work, slack, True)
        better = pool.exchanged(chosen, self._centre)
        return self._whole(chosen if better is None else better)

    def _fit(
        self,
        number: int,
        chosen: Ints,
        use: Floats,
        prices: Floats,
        ends: tuple[Floats, Floats],
        work: float,
        slack: float,
        again: bool = False,
    ) -> bool:
        """Choose a plan for one region that suits what the others `use`. False if it has none."""
        pool, share = self._pool, (self._shares[number] + 1 / len(chosen)) / 2
        tree = self._tree(number, prices, ends, pool.limit - use.sum(axis=0) + use[number])
        if again:
            tree.start_from(pool.plans[number][chosen[number]], polish=True)
        tree.run(share * work, share * slack, self._deadline)
        if tree.paths is None and not again:
            tree.run(SECOND, share * slack, self._deadline, enough=1e300)
        if (plan := self._keep(number, tree)) is not None:
            chosen[number], use[number] = plan, pool.uses[number][plan]
        return plan is not None

    def _around(self, prices: Floats, share: float | Floats) -> tuple[Floats, Floats]:
        reach = share * (prices + self._usual)
        return np.maximum(prices - reach, 0.0), np.minimum(prices + reach, self._pool.highest)

    def _tree(self, number: int, prices: Floats, ends: tuple[Floats, Floats], room: Floats | None = None) -> Tree:
        """The search of a region, with national prices between `ends`, from its best plan so far."""
        block, pool, shared = self._blocks[number], self._pool, self._shared
        rows = block.problem.rows
        low, high, limit = np.zeros(len(rows)), np.where(rows.is_soft, rows.weight, np.inf), rows.limit.copy()
        low[:shared], high[:shared] = ends
        if room is not None:
            limit[:shared] = pool.rows.sign * (
                room - np.isinf(ends[1]) * (pool.limit - pool.rows.sign * pool.rows.limit) * 1.6
            )
        tree = Tree(block, np.append(prices, self._own_prices[number]), limit, (low, high))
        if pool.plans[number]:
            tree.start_from(pool.plans[number][pool.cheapest(number, prices)[0]])
        return tree

    def _keep(self, number: int, tree: Tree) -> int | None:
        if (paths := tree.paths) is None:
            return None
        self._own_prices[number] = tree.prices[self._shared :]
        return self._add(number, paths)

    def _add(self, number: int, paths: Ints) -> int:
        problem, shared = self._blocks[number].problem, self._shared
        rows, activity = problem.rows, problem.rows.totals(problem.quantities(paths).sum(axis=2))
        cost = problem.path_objectives(paths).sum() + (rows.weight * rows.miss(activity))[shared:].sum()
        return self._pool.add(number, paths, float(cost), (rows.sign * activity)[:shared])

    def _whole(self, chosen: Ints) -> Ints:
        paths = np.empty((self._problem.periods, self._problem.areas), dtype=np.int8)
        for areas, plans, plan in zip(self._areas, self._pool.plans, chosen, strict=True):
            paths[:, areas] = plans[plan]
        return paths
