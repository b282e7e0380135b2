"""Lots: the periods in which each works, whether those are too many, and what setting them up costs."""

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, Case, Text, lot_names
from fibreplan.verification.builds import gained
from fibreplan.verification.calendar import Groups, Yearly, calendar, parts
from fibreplan.verification.ordered_and_built import orders

NAMED = 5
JOB = ["area_id", "toward"]
PLANNED, ORDERED = pl.col("planned"), pl.col("is_ordered").is_not_null()


def with_lot(case: Case, builds: pl.DataFrame) -> pl.DataFrame:
    """The builds of a programme with their `lot`, which is null for an area in none."""
    if case.scenario.lots is None:
        return builds.with_columns(lot=pl.lit(None, Text))
    return builds.with_columns(lot=lot_names(case).gather(builds["area"]))


def lot_work(case: Case, builds: pl.DataFrame) -> pl.DataFrame:
    """A row for each lot, kind of `work` and period, from builds that are planned or finished.

    It says whether any of that work is `done`, `ordered` or `unordered`, and the first year that any is `built`.
    """
    on_order = orders(case).select("area_id", toward="technology", is_ordered=True)
    rows = with_lot(case, builds).join(on_order, on=JOB, how="left", maintain_order="left")
    new_lines = pl.any_horizontal(gained(medium) > 1e-6 for medium in MEDIA).fill_null(False)
    is_a_build = new_lines | ((pl.col("build") > 0) & ~pl.col("closes"))
    kinds = {"building": _first_rows(case, rows).filter(is_a_build), "closing": rows.filter("closes")}
    rows = pl.concat(these.with_columns(work=pl.lit(name)) for name, these in kinds.items())
    rows = rows.filter(pl.col("lot").is_not_null(), pl.col("year").is_in(case.scenario.years))
    return rows.group_by("lot", "work", "year", *parts(rows), maintain_order=True).agg(
        pl.col("built").min(),
        done=~PLANNED.all(),
        ordered=(PLANNED & ORDERED).any(),
        unordered=(PLANNED & ~ORDERED).any(),
    )


def _first_rows(case: Case, rows: pl.DataFrame) -> pl.DataFrame:
    """The row with which each job begins. Under `pace`, a job that is finished or ordered may have begun earlier."""
    is_last = pl.col("from_technology") != pl.col("to_technology")
    counts = PLANNED | is_last
    if case.scenario.pace:
        is_earlier = (pl.col("year") < case.scenario.open_years[0]).fill_null(True)
        counts |= is_earlier & (ORDERED | (is_last & ~PLANNED).any().over(JOB))
    return rows.filter(counts).unique(JOB, keep="first", maintain_order=True)


def broken_lots(case: Case, builds: pl.DataFrame) -> list[str]:
    """A sentence for each lot with too many periods. Those with work that is ordered or done are beyond planning."""
    rule = case.scenario.lots
    if rule is None:
        return []
    chosen = lot_work(case, builds).remove(pl.col("done") | pl.col("ordered"))
    lots = chosen.group_by("lot", "work", maintain_order=True).agg(pl.col("year").sort())
    most = pl.when(work="building").then(rule.campaigns).otherwise(1)
    faults = lots.with_columns(most=most).filter(pl.col("year").list.len() > pl.col("most"))
    sentences = [
        f'Lot "{lot}" is {work} in {", ".join(map(str, years))}, against at most {most} period{"s" * (most > 1)}.'
        for lot, work, years, most in faults.head(NAMED).rows()
    ]
    return sentences + [f"Lots have too many periods in {faults.height - NAMED:,} more cases."] * (
        faults.height > NAMED
    )


def setting_up(case: Case, builds: pl.DataFrame) -> Yearly:
    """What the campaigns of some builds cost in each year, in the first year's prices."""
    rule, years = case.scenario.lots, calendar(case)
    if rule is None or not rule.setup_cost:
        return np.zeros(len(years))
    campaigns = Groups(lot_work(case, builds).filter(work="building").select("built", *parts(builds)))
    return campaigns.total(np.where(campaigns["built"] == years, rule.setup_cost, 0.0))
