"""A run's moves as orders that a contractor can take: numbered, in whole premises and metres."""

import polars as pl

from fibreplan.ledger.entries import JOB, ORDERED, PARTIAL, left_join
from fibreplan.reading.packs import ORDER_NUMBER
from fibreplan.results.run import Run, kept_inventory
from fibreplan.results.served import KINDS
from fibreplan.results.work import work_orders

BY_KIND = pl.col("kind").cast(pl.Enum(KINDS))


def numbered_orders(run: Run) -> pl.DataFrame:
    """The work orders with `order`, `name` and `region`: by year, kind and lot, then as in the inventory."""
    places = run.table("areas").select("area_id", "name", "region").with_row_index("place")
    orders = work_orders(run).join(places, on="area_id").with_columns(technology="to_technology")
    return orders.with_columns(order=ORDER_NUMBER).sort("year", BY_KIND, "lot", "place")


def contract_orders(run: Run) -> pl.DataFrame:
    """The numbered orders, with what a pack says of each.

    An order that has begun, or that takes several periods, is in parts. `earlier_parts` and `later_parts` are the
    CapEx of the others, and `last_year` is the period of the last, if that is not this one. `fibred_before` counts the
    area's premises that have fibre when this part starts.
    """
    closures = run.table("closures").select("area_id", "year", "customers_moved")
    orders = left_join(numbered_orders(run), closures, ["area_id", "year"])
    return _with_terms(run, _with_parts(run, _with_ways(run, orders)))


def _with_ways(run: Run, orders: pl.DataFrame) -> pl.DataFrame:
    """The route's metres in new trench, in duct and on poles, as it was priced. Given metres are all to dig."""
    is_estimated = "migrations" in run.facts.estimated
    shares = kept_inventory(run).select("area_id", pl.col("duct_share", "pole_share").fill_null(0) * is_estimated)
    route = pl.col("trench_m")
    duct = (route * pl.col("duct_share")).round()
    undug = (route * (pl.col("duct_share") + pl.col("pole_share"))).round()
    return left_join(orders, shares).with_columns(new_trench_m=route.round() - undug, duct_m=duct, poles_m=undug - duct)


def _with_parts(run: Run, orders: pl.DataFrame) -> pl.DataFrame:
    today = run.table("served").filter(pl.col("year").is_null()).select("area_id", fibred="fibre")
    done = run.table("progress").filter(PARTIAL).group_by(JOB).agg(pl.sum("spent"))
    orders = left_join(left_join(orders, today), done, JOB)
    after = pl.col("fibred") + pl.col("new_fibre").cum_sum().over("area_id")
    before = (after - pl.col("new_fibre")).round()
    capex, year, last_year = pl.col("capex"), pl.col("year"), pl.col("year").max().over(JOB)
    is_continued = pl.col("spent").is_not_null() | (year > year.min().over(JOB))
    earlier = pl.col("spent").fill_null(0) + capex.cum_sum().over(JOB) - capex
    later = capex.cum_sum(reverse=True).over(JOB) - capex
    return orders.with_columns(
        fibred_before=before,
        premises_passed=after.round() - before,
        earlier_parts=pl.when(is_continued).then(earlier),
        later_parts=pl.when(year < last_year).then(later),
        last_year=pl.when(year < last_year).then(last_year),
    )


def _with_terms(run: Run, orders: pl.DataFrame) -> pl.DataFrame:
    """What is on order says so, or the pack's return would release it."""
    terms = run.table("progress").filter(ORDERED).select(*JOB, ordered_on="date", due_date="due", price="capex")
    agreed = pl.when(pl.col("price").is_not_null()).then("capex")
    return left_join(orders, terms, JOB).with_columns(agreed_cost=agreed)
