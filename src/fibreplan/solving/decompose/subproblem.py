"""Some or all of a problem's areas, laid out for the compiled search."""

from functools import cached_property
from typing import Self

import numpy as np

from fibreplan.model.problem import CAPEX, EVERYWHERE, Bools, Floats, Ints, Problem, Rows
from fibreplan.solving.decompose.pricing import graph_of, price_grid


class Subproblem:
    """A problem's areas, with the size of each in the objective's unit. One search at a time may use it."""

    def __init__(self, problem: Problem, size: Floats) -> None:
        self.problem, self.size = problem, size
        self.graph = graph_of(problem)
        self.order = np.argsort(-size, kind="stable")

    @classmethod
    def whole(cls, problem: Problem, prices: Floats) -> Self:
        """An area's size is what its choice can move, at these prices."""
        amounts = _most_amounts(problem)
        # A limit of nothing holds at any price that is high enough, so its price says nothing of a size.
        prices = np.where(_allows_nothing(problem.rows, amounts.max(axis=1)), 0.0, prices)
        grid = np.abs(price_grid(problem, prices + 1e-3 * problem.rows.weight))
        # What an arc carries is spent in one period, and reach counts in every one.
        by_cell = grid.max(axis=2)
        by_cell[:, problem.reaches] = grid[:, problem.reaches].sum(axis=2)
        unit_prices = by_cell.mean(axis=0)
        size = unit_prices @ amounts + (amounts[CAPEX] if problem.objective != "shortfall" else 0.0)
        # So that every area has a size, even where nothing has a price.
        relative = (amounts / np.maximum(amounts.max(axis=1, keepdims=True), 1e-300)).mean(axis=0)
        return cls(problem, size + (size.max() or 1.0) * (0.01 * relative + 1e-7))

    def part(self, areas: Ints, rows: Rows) -> Self:
        return type(self)(self.problem.subset(areas, rows), self.size[areas])

    @cached_property
    def largest_use(self) -> Floats:
        """The most that one area adds to each row in a period, or the row's scale if that is nothing."""
        problem, rows, amounts = self.problem, self.problem.rows, self._amounts
        largest = np.zeros((len(problem.regions) + 1, len(amounts)))
        if (rows.region != EVERYWHERE).any():
            for region in problem.region:
                np.maximum.at(largest, region, amounts.T)
        largest[EVERYWHERE] = amounts.max(axis=1)
        use = largest[rows.region, rows.quantity] * np.abs(rows.by_period).max(axis=1)
        return np.where(use > 0, use, rows.scale)

    @cached_property
    def total_use(self) -> Floats:
        """No plan of these areas adds more to each row."""
        rows = self.problem.rows
        return self._amounts.sum(axis=1)[rows.quantity] * np.abs(rows.by_period).sum(axis=1)

    @cached_property
    def dearest(self) -> float:
        """No plan of these areas costs more."""
        return float(sum(layer.max(axis=0, where=layer < np.inf, initial=0.0).sum() for layer in self.graph.cost))

    @cached_property
    def _amounts(self) -> Floats:
        return _most_amounts(self.problem)


def _allows_nothing(rows: Rows, largest: Floats) -> Bools:
    """The hard limits that leave next to no room, given the `largest` amount of each quantity that an area has."""
    is_plain_limit = ~rows.is_goal & ~rows.is_soft & (rows.by_period >= 0).all(axis=1)
    return is_plain_limit & (rows.limit <= 1e-6 * largest[rows.quantity])


def _most_amounts(problem: Problem) -> Floats:
    """The most of each quantity that an area has in a period, as [quantity, area]."""
    return np.stack([table.max(axis=0) for table in problem.tables])
