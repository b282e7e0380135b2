"""An earlier run's plan: as a ledger, and as it would go on from today."""

import polars as pl

from fibreplan.case import WORK, Case, widened
from fibreplan.ledger.entries import JOB, ORDERED, PIECE, PLANNED, as_ledger, beside, rank, sizing

# The share of its CapEx from which a build has begun. A few premises that a developer has fibred stay below it.
BEGUN = 0.02


def ledger_of_plan(migrations: pl.DataFrame, inventory: pl.DataFrame) -> pl.DataFrame:
    """The ledger of a run that published none: its moves, as planned work. It knew of no change in prices."""
    rows = migrations.select(
        "area_id",
        "from_technology",
        "year",
        technology="to_technology",
        status=pl.lit("planned"),
        source=pl.lit("plan"),
        planned_year="year",
        planned_capex="capex",
        estimated_capex="capex",
        estimated_effort="effort",
        estimated_nodes="nodes",
    )
    return as_ledger(beside(rows, sizing(inventory)))


def last_plan_from_today(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """For each area and open period, in that order: where the plan had it by then, or today if that is further."""
    scenario, earlier = case.scenario, plan["year"].unique().to_list()
    in_force = [max((each for each in earlier if each <= year), default=None) for year in scenario.open_years]
    periods = pl.DataFrame({"year": scenario.open_years, "then": pl.Series(in_force, dtype=pl.Int64)})
    rows = case.inputs.inventory.select("area_id", today="technology").join(
        periods, how="cross", maintain_order="left_right"
    )
    rows = beside(rows, plan.select("area_id", "technology", then="year"), ["area_id", "then"])
    further = pl.when(rank(scenario) > rank(scenario, "today")).then("technology").otherwise("today")
    return rows.select("area_id", "year", technology=further)


def begun_builds(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """The current period's planned builds whose first pieces are laid, as WORK rows of open orders."""
    paid = pl.col("spent").filter(PIECE).sum().over(JOB)
    begun = (paid > 0) & (paid >= BEGUN * (paid + pl.col("capex_left")))
    now = pl.col("period") == case.scenario.open_years[0]
    jobs = ledger.filter(PLANNED, now, begun, ~ORDERED.any().over("area_id"))
    return widened(jobs.select(*JOB, built=False, year="period"), WORK)
