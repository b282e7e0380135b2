"""The programme's gain over building nothing from the first year, year by year."""

import polars as pl

from fibreplan.case import Case
from fibreplan.verification.accounts import accounts
from fibreplan.verification.builds import past_builds, planned_builds
from fibreplan.verification.calendar import calendar
from fibreplan.verification.moves import programme
from fibreplan.verification.states import area_states


def gain_by_year(case: Case, plan: pl.DataFrame) -> pl.DataFrame | None:
    """Each year's discounted gain from what is `built`, and from the `whole` programme. None if it cannot be told."""
    past = past_builds(case)
    money = accounts(case, programme(case, past, planned_builds(case, area_states(case, plan))), past)
    if money.gain_of_built is None:
        return None
    years = pl.DataFrame({"year": calendar(case), "built": money.gain_of_built})
    years = years.join(money.cash_flow.select("year", "discounted_gain"), on="year", how="left", maintain_order="left")
    return years.select("year", "built", whole=pl.col("built") + pl.col("discounted_gain").fill_null(0))
