"""The programme's gain over building nothing from the first year, by year and region."""

import polars as pl

from fibreplan.case import Case
from fibreplan.verification.accounts import yearly_gains
from fibreplan.verification.builds import past_builds, planned_builds
from fibreplan.verification.calendar import calendar
from fibreplan.verification.moves import programme
from fibreplan.verification.states import area_states


def gain_by_year(case: Case, plan: pl.DataFrame, regions: pl.DataFrame) -> pl.DataFrame | None:
    """The discounted gain from what is `built`, and from the `whole` programme. None if it cannot be told.

    `regions` gives each `area_id` the `region` that it counts in.
    """
    past = past_builds(case)
    builds = programme(case, past, planned_builds(case, area_states(case, plan)))
    done = programme(case, past, past.clear()) if past.height else builds.clear()
    sets = regions.select("area_id", counts_in="region")
    frames = [rows.join(sets, on="area_id", maintain_order="left") for rows in (builds, past, done)]
    parts = []
    for region in regions["region"].unique(maintain_order=True):
        inside = pl.col("counts_in").eq_missing(region)
        built, planned = yearly_gains(case, *(rows.filter(inside).drop("counts_in") for rows in frames))
        if built is None:
            return None
        years = pl.DataFrame({"year": calendar(case), "built": built, "whole": built + planned})
        parts.append(years.with_columns(region=pl.lit(region, pl.String)))
    return pl.concat(parts)
