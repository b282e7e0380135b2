"""The columns of the tables that hold a run against its baseline."""

import polars as pl

from fibreplan.case import Number, Text, Whole

Columns = dict[str, tuple[pl.DataType, str]]

VARIANCE: Columns = {
    "year": (Whole, "The first year of the period"),
    "baseline_capex": (Number, "CapEx in the baseline, before subsidy and undiscounted"),
    "price": (Number, "What the forecast's work costs beyond the baseline's prices"),
    "timing": (Number, "Work that has come from other periods, less what has gone to them"),
    "scope": (Number, "Work that was added, less what was dropped"),
    "forecast_capex": (Number, "Spent and still to spend: the sum of the four amounts before it"),
}
TRACKING: Columns = {
    "region": (Text, "The region; null for the whole inventory"),
    **VARIANCE,
    "year": (Whole, "The first year of the period. The year after the last period has the gain of all later years"),
    "actual_capex": (Number, "The part of `forecast_capex` that is spent"),
    "actual_price": (Number, "The part of `price` that is spent"),
    "baseline_passed": (Number, "Premises that get fibre in the period, in the baseline"),
    "actual_passed": (Number, "Those that have got it"),
    "forecast_passed": (Number, "Those that have got it or will"),
    "baseline_closed": (Number, "Premises whose copper closes in the period, in the baseline"),
    "actual_closed": (Number, "Those whose copper has closed"),
    "forecast_closed": (Number, "Those whose copper has closed or will"),
    "baseline_gain": (Number, "The period's discounted cash beyond building nothing, in the baseline, or null"),
    "actual_gain": (Number, "The same for the work that is done, if no more were"),
    "forecast_gain": (Number, "The same for the forecast. It adds up to `totals.programme_gain`"),
}
SCOPE_CHANGES: Columns = {
    "area_id": (Text, "The area, as the inventory names it"),
    "name": (Text, "Its name, or null"),
    "region": (Text, "Its region, or null"),
    "change": (Text, "`lost`, `gained`, or `other steps` to the same end"),
    "baseline_technology": (Text, "Where it ends in the baseline; null if it is new"),
    "technology": (Text, "Where it ends in the forecast; null if it is gone"),
    "scope": (Number, "Its part of the variance in scope"),
    "passed": (Number, "The premises that get fibre, less those in the baseline"),
    "closed": (Number, "The same for the premises whose copper closes"),
}
