"""Improving a plan by small searches around it."""

import math
from dataclasses import replace

import numpy as np

from fibreplan.model.problem import Floats, Ints
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.block import Block
from fibreplan.solving.decompose.pricing import node_detours
from fibreplan.solving.decompose.tree import SECOND, Tree

# The areas that a small tree frees at first, and the work that it gets.
FIRST_FREED, SMALL_WORK = 20, SECOND // 100
# In a repair, missing a hard row costs this many times its price and the largest area's share in it.
PENALTY = 30


class Neighbourhoods:
    """Frees a few areas of a plan at a time, mostly those whose next best path is nearly as good."""

    def __init__(self, block: Block, prices: Floats) -> None:
        self._block, self._prices = block, prices
        self._detours = node_detours(block.problem, block.graph, prices)
        self._random, self._freed = np.random.default_rng(0), float(FIRST_FREED)

    def improve(self, paths: Ints, room: float, work: float, deadline: Deadline) -> Ints:
        """A plan that is no worse than `paths`, which is at most `room` from the best."""
        problem, paths = self._block.problem, paths.copy()
        activity, doubt = problem.activity(paths), self._doubt(paths)
        while work > 0 and not deadline.passed:
            areas = self._draw(doubt + 0.02 * room, paths)
            part = self._block.part(areas, problem.rows)
            others = activity - part.problem.activity(paths[:, areas])
            tree = Tree(part, self._prices, problem.rows.limit - others)
            tree.start_from(paths[:, areas])
            before = tree.value
            tree.run(SMALL_WORK, 0.01 * room, deadline)
            self._freed = min(max(self._freed * (1.05 if tree.finished else 0.95), 4), problem.areas)
            work -= tree.work + 500_000
            if tree.value < before and tree.paths is not None:
                paths[:, areas] = tree.paths
                activity, doubt = others + part.problem.activity(tree.paths), self._doubt(paths)
        return paths

    def _doubt(self, paths: Ints) -> Floats:
        """Each area's least detour through a node that its path avoids."""
        return self._detours.min(
            axis=(0, 1), where=np.arange(self._detours.shape[1])[:, None] != paths[:, None], initial=np.inf
        )

    def _draw(self, doubt: Floats, paths: Ints) -> Ints:
        random, periods = self._random, len(paths)
        score = doubt * random.lognormal(0, 1, len(doubt))
        if periods > 3 and random.random() < 0.7:
            first = random.integers(periods - 1)
            window = slice(first, first + random.integers(2, 4))
            builds = (paths != self._block.problem.origins(paths))[window].any(axis=0)
            score = np.where(builds, 0.03, 1.0) * score
        return np.sort(np.argsort(score, kind="stable")[: math.ceil(self._freed)])


class Repair:
    """Where no rounding keeps the hard rows, the same small searches work off their misses."""

    def __init__(self, block: Block, prices: Floats) -> None:
        self._block, self._prices = block, prices
        self._found: tuple[Neighbourhoods, Ints] | None = None

    def mend(self, work: float, deadline: Deadline) -> Ints | None:
        """The nearest plan so far, which may still miss a row."""
        if found := self._found or self._begin(deadline):
            near, paths = found
            self._found = near, near.improve(paths, float(self._block.size.mean()), work, deadline)
        return self._found[1] if self._found else None

    def _begin(self, deadline: Deadline) -> tuple[Neighbourhoods, Ints] | None:
        problem, size = self._block.problem, self._block.size
        penalties = PENALTY * (self._prices + size.max() / self._block.row_sizes[0])
        rows = replace(problem.rows, weight=np.where(problem.rows.is_soft, problem.rows.weight, penalties))
        eased = Block(replace(problem, rows=rows), size)
        tree = Tree(eased, self._prices)
        tree.run(0, 0.0, deadline)
        return None if tree.paths is None else (Neighbourhoods(eased, self._prices), tree.paths)
