"""The programme's gain by period and region. An area's gain depends on no other area, so the regions add up."""

import polars as pl

from fibreplan.case import Case
from fibreplan.ledger.entries import period_of
from fibreplan.scenario.schema import Scenario
from fibreplan.verification.programme_gain import gain_by_year

# More regions than these would slow the night.
MOST_REGIONS = 30
YEAR = pl.col("year")


def gains(case: Case, plan: pl.DataFrame, regions: pl.DataFrame, periods: Scenario) -> pl.DataFrame | None:
    """`built` and `whole` by `year` and `region`, which is null for all areas. None if the gain cannot be told.

    `regions` gives each area its `region`. The years are the periods of a scenario, and then one for all later years.
    """
    if not case.scenario.revenue:
        return None
    if regions["region"].n_unique() > MOST_REGIONS:
        regions = regions.with_columns(region=pl.lit(None, pl.String))
    if (rows := gain_by_year(case, plan, regions)) is None:
        return None
    period = period_of(periods, YEAR.clip(lower_bound=periods.years[0])).fill_null(periods.end_year)
    rows = rows.with_columns(year=period)
    rows = pl.concat([rows.with_columns(region=pl.lit(None, pl.String)), rows.drop_nulls("region")])
    return rows.group_by("region", "year", maintain_order=True).sum()
