"""Dividing the areas for the search by region: by the regions of one column, with the areas in none as one more part.

A row whose areas all lie in one part is that part's own. Any other is shared, like a national one. Where rows are for
the regions of several columns, the column is taken whose parts are least work to search.
"""

from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import EVERYWHERE, Bools, Ints, Problem
from fibreplan.solving import tuning


@dataclass(frozen=True)
class Division:
    of_area: Ints  # [area], its part
    touches: Bools  # [part, row], whether the row covers any of the part's areas
    is_shared: Bools  # [row]

    @property
    def work(self) -> float:
        """The first node of a tree takes about the square of its rows for each path."""
        paths = np.bincount(self.of_area) + tuning.NEAR_PATHS
        return float(self.touches.sum(axis=1) ** 2 @ paths)


def divide(problem: Problem) -> Division | None:
    """None if all areas are under the same rows."""
    cells = problem.cells
    if len(cells) == 1:
        return None
    divisions = [_by(problem, region[cells.of_area]) for region in cells.region]
    return min((each for each in divisions if len(each.touches) > 1), key=lambda each: each.work)


def _by(problem: Problem, region: Ints) -> Division:
    cells = problem.cells
    regions, part = np.unique(region, return_inverse=True)
    present, an_area = np.unique(cells.of_area, return_index=True)
    touches = np.zeros((len(regions), len(problem.rows)), np.bool_)
    for cell, its_part in zip(present.tolist(), part[an_area].tolist(), strict=True):
        touches[its_part] |= cells.under[cell]
    return Division(part, touches, (problem.rows.region == EVERYWHERE) | (touches.sum(axis=0) > 1))
