"""The network as it was at the end of a period, found by undoing the builds that came after."""

from dataclasses import replace

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.entries import BUILT, PARTIAL, SIZING, left_join, rank
from fibreplan.ledger.prices import inventory_before, with_inventory
from fibreplan.scenario.schema import Scenario


def _since(scenario: Scenario, inventory: pl.DataFrame, ledger: pl.DataFrame, period: int) -> pl.DataFrame:
    """The areas that have been built on since, each with its first later job or piece."""
    later = (*scenario.years, scenario.end_year)[scenario.years.index(period) + 1]
    work = ledger.filter(BUILT | PARTIAL, pl.col("year") >= later, rank(scenario, "from_technology").is_not_null())
    first = work.sort(rank(scenario, "from_technology"), "fibred_before", nulls_last=True).unique(
        "area_id", keep="first"
    )
    areas = inventory.join(
        first.select("area_id", "from_technology", *SIZING), on="area_id", suffix="_then", maintain_order="left"
    )
    return areas.filter(rank(scenario, "from_technology") <= rank(scenario))


def technologies_then(case: Case, ledger: pl.DataFrame, period: int) -> pl.DataFrame:
    """The period's rows of the plan. A correction of the inventory holds for the past too."""
    inventory = case.inputs.inventory
    since = _since(case.scenario, inventory, ledger, period).select("area_id", "from_technology")
    return left_join(inventory.select("area_id", "technology"), since).select(
        "area_id", year=pl.lit(period, pl.Int64), technology=pl.coalesce("from_technology", "technology")
    )


def with_reach_then(case: Case, ledger: pl.DataFrame, period: int) -> Case:
    """The case with the reach that its areas had then."""
    scenario, inputs = case.scenario, case.inputs
    since = _since(scenario, inputs.inventory, ledger, period)
    if since.is_empty() or "reach" not in case.estimates.estimated:
        return case
    # A piece has no sizes of its own, and leaves the area's as they are.
    known = rank(scenario, "sized_on_then").is_not_null()
    since = since.with_columns(
        sized_on_then=pl.when(known).then("sized_on_then").otherwise("sized_on"),
        sized_nodes=pl.when(known).then("sized_nodes").otherwise("nodes"),
        sized_length_m=pl.when(known).then("sized_length_m").otherwise("mean_cable_length_m"),
    )
    then = estimate(scenario, with_inventory(inputs, inventory_before(since, pl.col("from_technology")))).reach
    reach = pl.concat([case.estimates.reach.join(since, on="area_id", how="anti", maintain_order="left"), then])
    return replace(case, estimates=replace(case.estimates, reach=reach))
