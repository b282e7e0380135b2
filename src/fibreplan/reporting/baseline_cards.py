"""The line under a figure of the first screen that holds it against the baseline."""

import polars as pl

from fibreplan.reporting.views import currency
from fibreplan.results.baseline.words import has_baseline, in_all, is_the_same, more_or_less, national
from fibreplan.results.run import Run
from fibreplan.text.figures import money

AS_APPROVED = "As in the baseline."


def money_against(run: Run, measure: str) -> str:
    """`measure` is `capex` or `gain`. Empty if there is nothing to hold it against."""
    totals = in_all(national(run))
    now, was = totals[f"forecast_{measure}"], totals[f"baseline_{measure}"]
    if now is None or was is None:
        return ""
    if is_the_same(now, was):
        return AS_APPROVED
    less_work = ", with less work" * (measure == "capex" and now < was and totals["scope"] <= -0.5)
    return f"{more_or_less(now - was, currency(run))} than the baseline's {money(was, currency(run))}{less_work}."


def premises_against(run: Run, measure: str) -> str:
    """`measure` is `passed` or `closed`. It tells how many there are in the end, and how far behind they fall first."""
    if not has_baseline(run):
        return ""
    ahead = (pl.col(f"forecast_{measure}") - pl.col(f"baseline_{measure}")).cum_sum().round().cast(pl.Int64)
    by_year = dict(national(run).select("year", ahead).rows())
    *_, in_the_end = by_year.values()
    line = f"{abs(in_the_end):,} {'more' if in_the_end > 0 else 'fewer'} premises than the baseline"
    worst = min(by_year, key=by_year.__getitem__)
    if by_year[worst] < min(in_the_end, 0):
        return f"{line if in_the_end else 'As in the baseline in the end'}; {-by_year[worst]:,} behind in {worst}."
    return f"{line}." if in_the_end else AS_APPROVED
