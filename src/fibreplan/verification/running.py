"""What an area costs and earns in a year on a technology, at full take-up and in the prices of the first year."""

import polars as pl

from fibreplan.case import Case
from fibreplan.verification.states import is_closed, with_reach, with_served


def with_running(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """The states with `opex`, the part of it that is `copper_opex`, `revenue`, and who is served and connected."""
    scenario, table, copper = case.scenario, case.estimates.opex, case.scenario.copper
    table = table.drop("year") if table["year"].has_nulls() else table
    keys = [key for key in table.columns if key != "opex"]
    states = with_served(case, states).join(table, on=keys, how="left", maintain_order="left")

    revenue, faster = pl.zeros(states.height, eager=True), pl.zeros(states.height, eager=True)
    for tier in sorted(scenario.revenue, key=lambda tier: -tier.min_mbps):
        reached = with_reach(case, states.select("area_id", "technology"), None, tier.min_mbps)["reached"]
        revenue, faster = revenue + (reached - faster) * (tier.take_up * tier.per_year), reached

    idle = pl.lit(0.0)
    if copper and scenario.include_opex:
        costs = (pl.col("fibre") + pl.col("wireless")) * copper.line_opex + copper.area_opex
        idle = pl.when(~is_closed(case, "technology"), pl.col("premises") > 0).then(costs).otherwise(0.0)
    return states.with_columns(
        opex=pl.col("opex").fill_null(0) + idle,
        copper_opex=idle,
        revenue=revenue * pl.col("take_up_factor"),
        customers=pl.col("fibre") * pl.col("take_up_factor") * (scenario.fibre_take_up or 0.0),
        closed=pl.col("premises") * is_closed(case, "technology"),
    )
