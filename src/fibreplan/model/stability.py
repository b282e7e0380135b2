"""The charge for leaving an earlier plan."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.graph import Graph
from fibreplan.model.problem import Floats, Ints
from fibreplan.scenario.schema import end_of


def departure_charges(case: Case, axes: Axes, graph: Graph) -> Iterator[tuple[int, int, Floats]]:
    """For each period and arc, the charge to the areas for which it starts on the earlier path and ends off it."""
    stability, plan = case.scenario.stability, case.inputs.previous_plan
    if stability is None or plan is None:
        return
    previous = _previous_paths(case, plan, axes)
    ends = list(zip(graph.technology[graph.origin], graph.technology[graph.target], strict=True))
    for period, (before, after) in enumerate(zip([axes.start, *previous[:-1]], previous, strict=True)):
        for arc, (origin, target) in enumerate(ends):
            yield period, arc, stability.min_saving * ((before == origin) & (after >= 0) & (after != target))


def _previous_paths(case: Case, plan: pl.DataFrame, axes: Axes) -> Ints:
    """Where the earlier plan had each area, but not below where it is today, or -1 where that plan is silent."""
    paths = np.full((len(case.scenario.open_years), axes.areas), -1)
    earlier_years = plan["year"].unique().sort().to_list()
    for period, year in enumerate(case.scenario.open_years):
        if not earlier_years or year >= end_of(earlier_years):
            break
        in_force = max((each for each in earlier_years if each <= year), default=None)
        part = plan.filter(year=in_force or earlier_years[0])
        area, technology = axes.area(part["area_id"]), axes.technology(part["technology"])
        known = (area >= 0) & (technology >= 0)
        paths[period, area[known]] = np.maximum(technology[known] if in_force else 0, axes.start[area[known]])
    return paths
