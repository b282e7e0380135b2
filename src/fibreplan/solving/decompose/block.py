"""Some areas, laid out for the compiled search."""

from functools import cached_property
from typing import Self

import numpy as np

from fibreplan.model.problem import EVERYWHERE, REACH, Floats, Ints, Problem, Rows
from fibreplan.solving.decompose.pricing import graph_of, price_grid


class Block:
    """A problem's areas, with the size of each in the objective's unit. One search at a time may use it."""

    def __init__(self, problem: Problem, size: Floats) -> None:
        self.problem, self.size, self.graph = problem, size, graph_of(problem)
        self.order = np.argsort(-size, kind="stable")

    @classmethod
    def whole(cls, problem: Problem, prices: Floats) -> Self:
        """An area's size is what its choice can move, at these prices."""
        amounts = _amounts(problem)
        grid = np.abs(price_grid(problem, prices + 1e-3 * problem.rows.weight))
        worth = np.concatenate([grid[:, :REACH].max(axis=2), grid[:, REACH:].sum(axis=2)], axis=1).mean(axis=0)
        size = worth @ amounts + (amounts[0] if problem.objective != "shortfall" else 0.0)
        shape = (amounts / np.maximum(amounts.max(axis=1, keepdims=True), 1e-300)).mean(axis=0)
        return cls(problem, size + (size.max() or 1.0) * (0.01 * shape + 1e-7))

    def part(self, areas: Ints, rows: Rows) -> Self:
        return type(self)(self.problem.subset(areas, rows), self.size[areas])

    @cached_property
    def row_sizes(self) -> tuple[Floats, Floats]:
        """The most that one area adds to each row, and a limit on what all of them add."""
        problem, rows = self.problem, self.problem.rows
        amounts, weights = _amounts(problem), np.abs(rows.by_period)
        largest = np.zeros((len(problem.regions) + 1, len(amounts)))
        if (rows.region != EVERYWHERE).any():
            np.maximum.at(largest, problem.region, amounts.T)
        largest[EVERYWHERE] = amounts.max(axis=1)
        one = largest[rows.region, rows.quantity] * weights.max(axis=1)
        return np.where(one > 0, one, rows.scale), amounts.sum(axis=1)[rows.quantity] * weights.sum(axis=1)

    @cached_property
    def dearest(self) -> float:
        """No plan of these areas costs more."""
        return float(sum(layer.max(axis=0, where=layer < np.inf, initial=0.0).sum() for layer in self.graph.cost))


def _amounts(problem: Problem) -> Floats:
    """The most of each quantity that an area has in a period, as [quantity, area]."""
    return np.stack([table.max(axis=0) for table in (problem.capex, problem.effort, *problem.reach)])
