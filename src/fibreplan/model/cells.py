"""Which areas each row covers.

A region is the areas that share a value in one column of the inventory. The regions of one column lie apart, and those
of two columns may overlap. Together they cut the areas into cells. All areas of a cell are under the same rows, and so
meet the same prices.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

EVERYWHERE = -1


class Region(NamedTuple):
    """The areas whose value in the column `by` is `name`."""

    by: str
    name: str


@dataclass(frozen=True)
class Cells:
    """Only regions with a row count. Unless one cell holds all areas, the first is for those in no such region."""

    of_area: Ints  # [area]
    region: Ints  # [column, cell], or EVERYWHERE
    row_region: Ints  # [row], or EVERYWHERE

    @classmethod
    def of(cls, area_region: Ints, row_region: Ints) -> Self:
        """From each area's regions, as [column, area]."""
        columns, areas = area_region.shape
        nowhere = np.full((columns, 1), EVERYWHERE)
        if (row_region == EVERYWHERE).all():
            return cls(np.zeros(areas, np.int64), nowhere, row_region)
        region = np.where(np.isin(area_region, row_region), area_region, EVERYWHERE)
        if areas and (region == region[:, :1]).all():
            return cls(np.zeros(areas, np.int64), region[:, :1], row_region)
        region, cell = np.hstack([nowhere, region]), np.zeros(1 + areas, np.int64)
        for column in region:
            _, first, cell = np.unique(cell * (column.max() + 2) + column, return_index=True, return_inverse=True)
        return cls(cell[1:], region[:, first], row_region)

    def __len__(self) -> int:
        return int(self.region.shape[1])

    @cached_property
    def under(self) -> Bools:
        """[cell, row], whether the row covers the cell."""
        under: Bools = (self.region[:, :, None] == self.row_region).any(axis=0) | (self.row_region == EVERYWHERE)
        return under
