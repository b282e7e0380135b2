"""Where a case's areas, technologies and regions are along the axes of the problem's arrays."""

from functools import cached_property

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.matching import positions
from fibreplan.model.cells import Region
from fibreplan.model.problem import EVERYWHERE, Ints
from fibreplan.regions import REGION, region_column, region_in
from fibreplan.scenario.rules import AreaRule, Regional


class Axes:
    """Areas in the inventory's order, technologies in the scenario's, and regions as they first appear."""

    def __init__(self, case: Case) -> None:
        self._case, inventory = case, case.inputs.inventory
        self._technologies = pl.Enum(case.scenario.technology_names)
        self.areas = inventory.height
        self.premises = inventory["premises"].to_numpy().astype(np.float64)
        self.start = self.technology(inventory["technology"])
        self.regions, self.region = _regions(case)  # as in a Problem
        self.take_up = inventory["take_up_factor"].fill_null(1.0).to_numpy()

    @cached_property
    def peopled(self) -> dict[Region, tuple[int, float]]:
        """Each region that has premises, with its number and those premises."""
        places = len(self.regions) + 1
        premises = np.sum([np.bincount(region + 1, self.premises, places)[1:] for region in self.region], axis=0)
        return {each: (number, premises[number]) for number, each in enumerate(self.regions) if premises[number] > 0}

    def scopes(self, rule: Regional) -> dict[int, float]:
        """The premises of each of a rule's regions that has any. Without regions, those of the whole inventory."""
        if rule.regions is None:
            return {EVERYWHERE: self.premises.sum()} if self.premises.any() else {}
        by = region_column(self._case.scenario, self._case.inputs, rule.by)
        names = None if rule.regions == "each" else set(rule.regions)
        return dict(
            scope for each, scope in self.peopled.items() if each.by == by and (names is None or each.name in names)
        )

    def technology(self, names: pl.Series) -> Ints:
        return _positions(names, self._technologies)

    def area(self, ids: pl.Series) -> Ints:
        """The estimates list the whole inventory once for each technology, which saves looking each id up."""
        known = self._case.inputs.inventory["area_id"]
        parts = [ids.slice(first, self.areas) for first in range(0, len(ids), self.areas or 1)]
        if parts and all(part.equals(known) for part in parts):
            return np.tile(np.arange(self.areas), len(parts))
        return positions(ids, known).astype(np.intp)

    def areas_of(self, rule: AreaRule) -> Ints:
        if rule.everywhere:
            return np.arange(self.areas)
        inputs = self._case.inputs
        region = region_in(self._case.scenario, inputs, rule.by)
        inside = region.is_not_null() if rule.regions == "each" else region.is_in(list(rule.regions))
        chosen = pl.col("area_id").is_in(list(rule.areas)) | inside
        return inputs.inventory.select(pl.arg_where(chosen.fill_null(False))).to_series().to_numpy()


def _regions(case: Case) -> tuple[tuple[Region, ...], Ints]:
    """Those of `region` and of each column that a goal or a limit is by, and each area's as [column, area]."""
    scenario, inputs = case.scenario, case.inputs
    named = [REGION, *(rule.by for rule in scenario.regional_rules), *inputs.limits["by"].unique(maintain_order=True)]
    regions: list[Region] = []
    of_areas = []
    for by in dict.fromkeys(region_column(scenario, inputs, name) for name in dict.fromkeys(named)):
        values = inputs.inventory.select(region_in(scenario, inputs, by)).to_series()
        names = values.drop_nulls().unique(maintain_order=True).to_list()
        place = _positions(values, pl.Enum(names))
        of_areas.append(np.where(place == EVERYWHERE, EVERYWHERE, len(regions) + place))
        regions += [Region(by, name) for name in names]
    return tuple(regions), np.stack(of_areas)


def _positions(names: pl.Series, known: pl.Enum) -> Ints:
    """A name that is missing or unknown gets -1, which is EVERYWHERE."""
    return names.cast(known, strict=False).to_physical().cast(pl.Int64).fill_null(EVERYWHERE).to_numpy()
