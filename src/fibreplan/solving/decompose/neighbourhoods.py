"""Improving a plan by large neighbourhood search.

A few areas are freed while all the others keep their paths, and a small tree looks for better paths for those. The
areas are drawn at random, mostly among those whose next best path has a small reduced cost, and often among those that
build in the same few periods. More are freed after a tree that ended, and fewer after one that ran out of work.
"""

import math
from dataclasses import replace

import numpy as np

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.pricing import state_reduced_costs
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.decompose.tree import Tree


class Neighbourhoods:
    def __init__(self, whole: Subproblem, prices: Floats) -> None:
        self._whole, self._prices = whole, prices
        self._reduced_costs = state_reduced_costs(whole.problem, whole.graph, prices)
        self._random = np.random.default_rng(0)
        self._freed = float(tuning.FIRST_FREED)

    def improve(self, paths: Ints, gap: float, work: float, deadline: Deadline) -> Ints:
        """A plan that is no worse than `paths`, whose value is at most `gap` from the best."""
        problem, paths = self._whole.problem, paths.copy()
        activity, next_best = problem.activity(paths), self._next_best(paths)
        while work > 0 and not deadline.passed:
            areas = self._draw(next_best + tuning.REDUCED_COST_FLOOR * gap, paths)
            part = self._whole.part(areas, problem.rows)
            others = activity - part.problem.activity(paths[:, areas])
            tree = Tree(part, self._prices, problem.rows.limit - others)
            tree.start_from(paths[:, areas])
            before = tree.value
            tree.run(tuning.NEIGHBOURHOOD_WORK, tuning.NEIGHBOURHOOD_GAP_SHARE * gap, deadline)
            work -= tree.work + tuning.NEIGHBOURHOOD_OVERHEAD
            self._freed *= tuning.FREED_GROWTH if tree.finished else tuning.FREED_SHRINKAGE
            self._freed = min(max(self._freed, tuning.LEAST_FREED), problem.areas)
            if tree.value < before and tree.paths is not None:
                paths[:, areas] = tree.paths
                activity = others + part.problem.activity(tree.paths)
                next_best = self._next_best(paths)
        return paths

    def _next_best(self, paths: Ints) -> Floats:
        """Each area's least reduced cost through a state that its path avoids."""
        states = np.arange(self._reduced_costs.shape[1])
        avoided = states[:, None] != paths[:, None]
        return self._reduced_costs.min(axis=(0, 1), where=avoided, initial=np.inf)

    def _draw(self, reduced_costs: Floats, paths: Ints) -> Ints:
        random, periods = self._random, len(paths)
        score = reduced_costs * random.lognormal(0, 1, len(reduced_costs))
        if periods > 3 and random.random() < tuning.WINDOW_CHANCE:
            first = random.integers(periods - 1)
            window = slice(first, first + random.integers(2, 4))
            builds = (paths != self._whole.problem.origins(paths))[window].any(axis=0)
            score = np.where(builds, tuning.WINDOW_FAVOUR, 1.0) * score
        return np.sort(np.argsort(score, kind="stable")[: math.ceil(self._freed)])


class Repair:
    """Where no rounding keeps the hard rows, they are made soft, and the same small searches work off their misses."""

    def __init__(self, whole: Subproblem, prices: Floats) -> None:
        self._whole, self._prices = whole, prices
        self._near: Neighbourhoods | None = None
        self._paths: Ints | None = None

    def mend(self, work: float, deadline: Deadline) -> Ints | None:
        """The nearest plan so far, which may still miss a row."""
        if self._paths is None:
            self._begin(deadline)
        if self._near is not None and self._paths is not None:
            self._paths = self._near.improve(self._paths, float(self._whole.size.mean()), work, deadline)
        return self._paths

    def _begin(self, deadline: Deadline) -> None:
        problem, size = self._whole.problem, self._whole.size
        penalties = tuning.REPAIR_PENALTY * (self._prices + size.max() / self._whole.largest_use)
        rows = replace(problem.rows, weight=np.where(problem.rows.is_soft, problem.rows.weight, penalties))
        eased = Subproblem(replace(problem, rows=rows), size)
        tree = Tree(eased, self._prices)
        tree.run(0, 0.0, deadline)
        self._paths = tree.paths
        self._near = Neighbourhoods(eased, self._prices)
