"""What an earlier release did not write, worked out when its run is read. The folder is never changed."""

from dataclasses import replace

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.network import network_of
from fibreplan.estimation.served import served_table
from fibreplan.model.problem import RowKind
from fibreplan.results.served import served_by_year, with_kinds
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


def completed_regions(table: pl.DataFrame) -> pl.DataFrame:
    """Before 0.2.0, every region was one of the column `region`."""
    return table.with_columns(by=pl.when(pl.col("region").is_not_null()).then(pl.lit("region")))


def completed_served(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """Before 0.2.0, who is served by what was known only for each technology."""
    return served_by_year(_with_served(case), plan.filter(pl.col("year").is_in(case.scenario.open_years)))


def completed_migrations(case: Case, migrations: pl.DataFrame) -> pl.DataFrame:
    """Before 0.2.0, a move had no `kind`, and took one period."""
    return with_kinds(_with_served(case), migrations.with_columns(finishes=True))


def _with_served(case: Case) -> Case:
    """Earlier releases kept no cable there, and the first kept nothing."""
    if case.estimates.served["cable"].count():
        return case
    served = served_table(network_of(case.scenario, case.inputs), case.inputs.inventory)
    return replace(case, estimates=replace(case.estimates, served=served))
