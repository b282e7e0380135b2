"""Splitting the difference between the forecast and the baseline into price, timing and scope.

Each build of the forecast is first valued at the baseline's prices: at what the baseline had for it or, if the
baseline planned something else there, at the baseline's estimate. What it costs beyond that value is *price*.

The builds are then matched, area by area. A build that both have is matched whole. An area's other builds are
matched as far as both have as much of them, in the first year's prices, so that a path of one step in place of two
is not lost and gained at once. Matched work that falls in another period is *timing*, with the inflation in between.
Work without a match is *scope*. So in each area and period, baseline + price + timing + scope = forecast.
"""

import polars as pl

from fibreplan.ledger.entries import left_join
from fibreplan.results.baseline.programme import STEP, Programme, price_index_of

BUILD = [*STEP, "technology"]
CAPEX, REAL, INDEX = pl.col("capex"), pl.col("real"), pl.col("index")


def variance_by_area(baseline: Programme, forecast: Programme, offers: pl.DataFrame) -> pl.DataFrame:
    """Amounts to add up by `area_id` and `year`. `offers` has the baseline's estimate for a BUILD, as `offer`."""
    index = price_index_of(baseline.scenario, pl.concat([baseline.money["year"], forecast.money["year"]]))
    approved = baseline.money.with_columns(index=index).with_columns(real=CAPEX / INDEX)
    copper = baseline.scenario.copper
    expected = _valued(forecast.money.with_columns(index=index), approved, offers, copper.move_cost if copper else 0.0)
    builds = approved.select(*BUILD, "finishes").unique()
    both = builds.join(expected.select(builds.columns).unique(), on=builds.columns).with_columns(in_both=True)
    rows = pl.concat([approved.with_columns(side=-1), expected.with_columns(side=1)], how="diagonal")
    rows = left_join(rows, both, builds.columns).with_columns(pl.col("in_both").fill_null(False))

    side, is_forecast = pl.col("side"), pl.col("side") == 1
    by_area = rows.filter(~pl.col("in_both")).group_by("area_id")
    others = by_area.agg(had=(REAL * ~is_forecast).sum(), has=(REAL * is_forecast).sum())
    own = pl.when(is_forecast).then("has").otherwise("had")
    matched = pl.when("in_both").then(1.0).when(own > 0).then(pl.min_horizontal("had", "has") / own).otherwise(0.0)
    value = REAL * INDEX
    price = (CAPEX - value) * is_forecast
    return left_join(rows, others).select(
        "area_id",
        "year",
        baseline_capex=CAPEX * ~is_forecast,
        price=price,
        timing=side * value * matched,
        scope=side * value * (1 - matched),
        forecast_capex=CAPEX * is_forecast,
        actual_capex=CAPEX * is_forecast * pl.col("done"),
        actual_price=price * pl.col("done"),
    )


def _valued(rows: pl.DataFrame, approved: pl.DataFrame, offers: pl.DataFrame, move_cost: float) -> pl.DataFrame:
    """The forecast's rows with `real`: their value at the baseline's prices of the first year."""
    same = approved.filter("finishes").group_by(BUILD).agg(was=REAL.sum(), was_moved=pl.col("moved").max())
    pieces = approved.filter("done").group_by(STEP).agg(pieces=REAL.sum())
    # An overrun that the baseline already knew of is part of the baseline.
    when = [*STEP, "year", "done"]
    known = approved.group_by(when).agg(known=(CAPEX - pl.col("estimate")).sum())
    for columns, keys in ((same, BUILD), (offers, BUILD), (pieces, STEP), (known, when)):
        rows = left_join(rows, columns, keys)
    weight = (pl.col("estimate") + pl.col("known").fill_null(0) / pl.len().over(when)).clip(lower_bound=0) / INDEX
    rows = rows.with_columns(weight=weight, moved=pl.col("moved").max().over(STEP))
    rows = rows.with_columns(whole=pl.col("weight").sum().over(STEP), parts=pl.len().over(STEP))

    # How many customers a closure has to move depends on its date, and is no price.
    moved, whole = pl.col("moved"), pl.col("whole")
    as_approved = pl.col("was") + ((moved - pl.col("was_moved")) * move_cost).fill_null(0)
    as_offered = pl.col("offer") + pl.col("pieces").fill_null(0) + moved.fill_null(pl.col("last_customers")) * move_cost
    value = pl.coalesce(pl.when("finishes").then(pl.coalesce(as_approved, as_offered)), whole).clip(lower_bound=0)
    share = pl.when(whole > 0).then(pl.col("weight") / whole).otherwise(1 / pl.col("parts"))
    return rows.select(*BUILD, "year", "done", "finishes", "capex", "index", real=value * share)
