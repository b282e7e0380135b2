"""Columns that an earlier release did not write, worked out when its run is read. The folder is never changed."""

import polars as pl

from fibreplan.model.problem import RowKind
from fibreplan.scenario.business import CLOSED

# How the releases before 0.2.0 began each kind of row's name.
NAME_STARTS = {
    "goal ": RowKind.GOAL,
    "budget in ": RowKind.BUDGET,
    "budget up to ": RowKind.CUMULATIVE_BUDGET,
    "total budget": RowKind.TOTAL_BUDGET,
    "capacity ": RowKind.CAPACITY,
    "crew growth ": RowKind.CREW_GROWTH,
    "crew shrinkage ": RowKind.CREW_SHRINKAGE,
}


def completed_prices(prices: pl.DataFrame, coverage: pl.DataFrame, currency: str) -> pl.DataFrame:
    """Before 0.2.0, only the words of `row` and `unit` said what a price was for, and whether it was money."""
    closure = pl.when(goal=CLOSED).then(pl.lit(RowKind.CLOSURE_GOAL.value))
    by_name = [
        pl.when(pl.col("row").str.starts_with(start)).then(pl.lit(kind.value)) for start, kind in NAME_STARTS.items()
    ]
    in_money = ~pl.col("unit").str.starts_with("points of ")
    measures = coverage.select("goal", "within_m", "min_mbps").unique("goal", keep="first")
    return (
        prices.with_columns(rule=pl.coalesce(closure, *by_name))
        .join(measures, on="goal", how="left", maintain_order="left")
        .with_columns(currency=pl.when(in_money).then(pl.lit(currency)))
    )
