"""Plan against actual: the ledger summed by period."""

import polars as pl

from fibreplan.case import Number, Whole
from fibreplan.ledger.entries import BUILT, ORDERED, PLANNED, ended_years, period_of
from fibreplan.ledger.paced import planned_by_period
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.timing import share_left

ACTUALS: dict[str, tuple[pl.DataType, str]] = {
    "year": (Whole, "The first year of the period"),
    "ended": (pl.Boolean(), "Whether the period ended before `as_of`"),
    "planned": (Whole, "Moves in the baseline or, without one, in the plan as it stood when work began"),
    "planned_capex": (Number, "Their CapEx in that plan"),
    "built": (Whole, "Moves built in the period"),
    "spent": (Number, "CapEx spent in it, with the pieces of unfinished builds"),
    "effort_spent": (Number, "Crew-days spent in it"),
    "late": (Whole, "Moves that were due in it, and are not built"),
    "to_do": (Whole, "Moves still to do in it, with the late ones that it takes over"),
    "ordered": (Whole, "Those of them that are open orders"),
    "capex_left": (Number, "CapEx still to spend in it"),
    "budget": (Number, "The period's own budget, or null"),
    "budget_left": (Number, "The budget and what is carried over, less what finished work took; negative if overspent"),
    "capacity_left": (
        Number,
        "The same for the limit on crew-days, within the current period's remaining days; or null",
    ),
}
SPENT, LEFT, LATE = pl.col("spent"), pl.col("capex_left"), pl.col("late")


def actuals_by_period(scenario: Scenario, ledger: pl.DataFrame, spending: pl.DataFrame) -> pl.DataFrame:
    """The table `actuals`. `spending` is the run's table of that name, which has the limits."""
    to_do = PLANNED | ORDERED
    sums = [
        ledger.group_by(year=period_of(scenario, pl.col("planned_year"))).agg(
            planned=pl.len(), planned_capex=pl.col("planned_capex").sum()
        ),
        ledger.group_by(year="period").agg(
            SPENT.sum(),
            LEFT.sum(),
            pl.col("effort_spent").sum(),
            built=BUILT.sum(),
            to_do=to_do.sum(),
            ordered=ORDERED.sum(),
        ),
        ledger.filter(LATE).group_by(year=_period_due(scenario)).agg(late=pl.len()),
    ]
    rows = pl.DataFrame({"year": scenario.years})
    for part in sums:
        rows = rows.join(part, on="year", how="left", maintain_order="left").fill_null(0)
    if scenario.pace:  # a job counts as a move in the period that finishes it, but its money follows the work
        left = spending.filter(pl.col("region").is_null()).select("year", capex_left="capex")
        rows = rows.update(planned_by_period(scenario, ledger), on="year").update(left, on="year")
    in_days_left = pl.when(pl.col("year") == scenario.open_years[0]).then(pl.col("capacity") * share_left(scenario))
    limits = spending.filter(pl.col("region").is_null()).select(
        "year",
        "budget",
        budget_left=pl.col("budget") + pl.col("carried_over").fill_null(0) - SPENT,
        capacity_left=pl.min_horizontal(pl.col("capacity") - pl.col("effort_spent"), in_days_left),
    )
    rows = rows.join(limits, on="year", how="left", maintain_order="left")
    return rows.with_columns(ended=pl.col("year").is_in(ended_years(scenario)))


def _period_due(scenario: Scenario) -> pl.Expr:
    """The period in which a job was due, or the nearest one."""
    year = pl.col("due").dt.year().cast(pl.Int64)
    return period_of(scenario, year.clip(scenario.years[0], scenario.end_year - 1))
