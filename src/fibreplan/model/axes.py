"""Where a case's areas, technologies and regions are along the axes of the problem's arrays."""

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.problem import EVERYWHERE, Ints
from fibreplan.scenario.rules import AreaRule


class Axes:
    """Areas in the inventory's order, technologies in the scenario's, and regions as they first appear."""

    def __init__(self, case: Case) -> None:
        self._inventory = inventory = case.inputs.inventory
        self._technologies = pl.Enum(case.scenario.technology_names)
        self._area_ids = pl.Enum(inventory["area_id"])
        self.areas = inventory.height
        self.premises = inventory["premises"].to_numpy().astype(np.float64)
        self.start = self.technology(inventory["technology"])
        self.regions = tuple(inventory["region"].drop_nulls().unique(maintain_order=True))
        self.region = self.region_of(inventory["region"])
        self.take_up = inventory["take_up_factor"].fill_null(1.0).to_numpy()

    def region_of(self, names: pl.Series) -> Ints:
        return _positions(names, pl.Enum(self.regions))

    def technology(self, names: pl.Series) -> Ints:
        return _positions(names, self._technologies)

    def area(self, ids: pl.Series) -> Ints:
        return _positions(ids, self._area_ids)

    def areas_of(self, rule: AreaRule) -> Ints:
        if rule.everywhere:
            return np.arange(self.areas)
        chosen = pl.col("area_id").is_in(list(rule.areas)) | pl.col("region").is_in(list(rule.regions))
        return self._inventory.select(pl.arg_where(chosen.fill_null(False))).to_series().to_numpy()


def _positions(names: pl.Series, known: pl.Enum) -> Ints:
    """A name that is missing or unknown gets -1, which is EVERYWHERE."""
    return names.cast(known, strict=False).to_physical().cast(pl.Int64).fill_null(EVERYWHERE).to_numpy()
