"""Areas in groups of their like, each group offering the master one plan a round.

The areas are sorted by cell, by present state and by cost per premises, and cut into groups of equal length.
"""

import math

import numpy as np

from fibreplan.model.plan import Columns
from fibreplan.model.problem import EVERYWHERE, Floats, Ints, Problem
from fibreplan.solving import tuning
from fibreplan.solving.decompose.master import Scopes
from fibreplan.solving.decompose.pricing import best_paths, graph_of, paths_serving

FAR_HIGHER = 1e6


class Groups:
    """Like areas change path at like prices, so a column for each group tells the master more than one for all."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._graph = problem, graph_of(problem)
        cell = problem.cells.of_area
        dearest = problem.capex.max(axis=0, where=problem.origin[:, None] == problem.start, initial=0.0)
        order = np.lexsort((dearest / np.maximum(problem.premises, 1), problem.start, cell))
        count = tuning.GROUPS + int(tuning.GROUPS_PER_REGIONAL_ROW * (problem.rows.region != EVERYWHERE).sum())
        cell = cell[order]
        rank_in_cell = np.arange(problem.areas) - np.searchsorted(cell, cell)
        is_first = rank_in_cell % math.ceil(problem.areas / count) == 0
        self.first_area = order[is_first]  # [group]
        self._group = np.empty(problem.areas, np.int64)  # [area]
        self._group[order] = is_first.cumsum() - 1
        self._scopes = Scopes(problem, cell[is_first])

    def offer(self, prices: Floats) -> Columns:
        """A column for each group, from every area's best path at these prices."""
        _, costs, totals = best_paths(self.problem, self._graph, prices, self._group)
        return self._scopes.columns(np.arange(len(self.first_area)), costs, totals)

    def lagrangian(self, offer: Columns, prices: Floats) -> float:
        """The lower bound that an offer made at these prices proves."""
        rows = self.problem.rows
        return float(offer.priced(prices).sum() - (rows.sign * prices) @ rows.limit)

    def proves_impossible(self, prices: Floats) -> bool:
        """Whether even the paths that best serve the hard rows, whatever they cost, fail the priced sum of those rows.

        Those paths need a graph of their own. The best at far higher prices mostly keep the sum, which settles it.
        """
        problem, rows = self.problem, self.problem.rows
        prices = np.where(rows.is_soft, 0.0, prices)

        def fail(paths: Ints) -> bool:
            return bool((rows.sign * prices) @ (problem.activity(paths) - rows.limit) > 1e-9 * (prices @ rows.scale))

        nearly = best_paths(problem, self._graph, FAR_HIGHER * prices, self._group)[0]
        return fail(nearly) and fail(paths_serving(problem, prices))
