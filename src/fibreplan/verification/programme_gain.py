"""The programme's gain over building nothing from the first year, by year and region."""

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.verification.accounts import yearly_gains
from fibreplan.verification.builds import past_builds, planned_builds
from fibreplan.verification.calendar import PART, calendar
from fibreplan.verification.moves import programme
from fibreplan.verification.states import area_states


def gain_by_year(case: Case, plan: pl.DataFrame, regions: pl.DataFrame) -> pl.DataFrame | None:
    """The discounted gain from what is `built`, and from the `whole` programme. None if it cannot be told.

    `regions` gives each `area_id` the `region` that it counts in.
    """
    past = past_builds(case)
    builds = programme(case, past, planned_builds(case, area_states(case, plan)))
    done = programme(case, past, past.clear()) if past.height else builds.clear()
    names = regions["region"].cast(pl.String).unique(maintain_order=True)
    numbers = [str(number) for number in range(len(names))]
    numbered = pl.DataFrame({"region": names, PART: pl.Series(numbers, dtype=pl.Enum(numbers))})
    areas = regions.select("area_id", pl.col("region").cast(pl.String)).join(numbered, on="region", nulls_equal=True)
    frames = (rows.join(areas["area_id", PART], on="area_id", maintain_order="left") for rows in (builds, past, done))
    built, planned = yearly_gains(case, *frames)
    if built is None:
        return None
    years = calendar(case)
    built, whole = (np.broadcast_to(gain, (len(names), len(years))).ravel() for gain in (built, built + planned))
    region = names.gather(np.arange(len(names)).repeat(len(years)))
    return pl.DataFrame({"year": np.tile(years, len(names)), "built": built, "whole": whole, "region": region})
