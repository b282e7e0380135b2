"""An earlier run's plan: as a ledger, and as it would go on from today."""

import polars as pl

from fibreplan.case import Case
from fibreplan.ledger.entries import as_ledger, left_join, rank, sizing
from fibreplan.matching import look_up
from fibreplan.sharing import once_for_each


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
    return as_ledger(left_join(rows, sizing(inventory)))


@once_for_each
def previous_plan_from_today(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """For each area and open period, in that order: where the plan had it by then, or today if that is further."""
    scenario, earlier = case.scenario, plan["year"].unique().to_list()
    in_force = [max((each for each in earlier if each <= year), default=None) for year in scenario.open_years]
    periods = pl.DataFrame({"year": scenario.open_years, "then": pl.Series(in_force, dtype=pl.Int64)})
    rows = case.inputs.inventory.select("area_id", today="technology").join(
        periods, how="cross", maintain_order="left_right"
    )
    rows = look_up(rows, plan.select("area_id", "technology", then="year"), ["area_id", "then"])
    further = pl.when(rank(scenario) > rank(scenario, "today")).then("technology").otherwise("today")
    return rows.select("area_id", "year", technology=further)
