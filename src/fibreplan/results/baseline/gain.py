"""The programme's gain by period and region. An area's gain depends on no other area, so the regions add up."""

from dataclasses import fields, replace

import polars as pl

from fibreplan.case import Case
from fibreplan.ledger.entries import period_of
from fibreplan.ledger.prices import with_inventory
from fibreplan.scenario.schema import Scenario
from fibreplan.verification.programme_gain import gain_by_year

# Each region is evaluated by itself, which for more than these would slow the night.
MOST_REGIONS = 30
YEAR = pl.col("year")


def gains(case: Case, plan: pl.DataFrame, regions: pl.DataFrame, periods: Scenario) -> pl.DataFrame | None:
    """`built` and `whole` by `year` and `region`, which is null for all areas. None if the gain cannot be told.

    `regions` gives each area its `region`. The years are the periods of a scenario, and then one for all later years.
    """
    if not case.scenario.revenue:
        return None
    sets = regions.partition_by("region", as_dict=True)
    parts = []
    for (region,), areas in sets.items() if len(sets) <= MOST_REGIONS else [((None,), regions)]:
        if (own := _of_areas(case, areas)).inputs.inventory.is_empty():
            continue
        if (years := gain_by_year(own, plan.join(areas, on="area_id", how="semi"))) is None:
            return None
        parts.append(years.with_columns(region=pl.lit(region, pl.String)))
    period = period_of(periods, YEAR.clip(lower_bound=periods.years[0])).fill_null(periods.end_year)
    rows = pl.concat(parts).with_columns(year=period)
    rows = pl.concat([rows.with_columns(region=pl.lit(None, pl.String)), rows.drop_nulls("region")])
    return rows.group_by("region", "year", maintain_order=True).sum()


def _of_areas(case: Case, areas: pl.DataFrame) -> Case:
    inventory = case.inputs.inventory.join(areas, on="area_id", how="semi", maintain_order="left")
    frames = {each.name: getattr(case.estimates, each.name) for each in fields(case.estimates)}
    kept = {
        name: frame.join(areas, on="area_id", how="semi", maintain_order="left")
        for name, frame in frames.items()
        if isinstance(frame, pl.DataFrame) and "area_id" in frame
    }
    return Case(case.scenario, with_inventory(case.inputs, inventory), replace(case.estimates, **(frames | kept)))
