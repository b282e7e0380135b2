"""The estimate of each job, for when the user gives no cost."""

from dataclasses import fields, replace
from typing import Any

import polars as pl

from fibreplan.case import INVENTORY, MIGRATIONS, Case, Inputs
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.entries import (
    BUILT,
    ESTIMATE,
    JOB,
    OPEN,
    ORDERED,
    PLANNED,
    SIZING,
    STATUS,
    as_ledger,
    has_any,
    latest_before,
    rank,
    set_where,
    sizing,
)
from fibreplan.matching import look_up

MOVE = [*JOB, "from_technology"]


def with_offers(case: Case, rows: pl.DataFrame, migrations: pl.DataFrame) -> pl.DataFrame:
    """Adds `offered_capex`, `offered_effort` and `offered_nodes`: null where the move is not on offer."""
    offers = migrations.select(
        "area_id",
        "from_technology",
        technology="to_technology",
        **{f"offered_{name}": name for name in ("capex", "effort", "nodes")},
    )
    rows = look_up(rows, offers, MOVE)
    return rows.with_columns(
        pl.col("offered_capex") + moving_cost(case, rows), pl.col("offered_effort") + moving_effort(case, rows)
    )


def moving_cost(case: Case, rows: pl.DataFrame) -> pl.Series:
    """What each job pays to move its last customers off the copper. The model adds that to a migration's CapEx."""
    return _for_last_customers(case, rows, case.scenario.copper.move_cost if case.scenario.copper else 0.0)


def moving_effort(case: Case, rows: pl.DataFrame) -> pl.Series:
    """The same in crew-days."""
    return _for_last_customers(case, rows, case.scenario.copper.move_effort if case.scenario.copper else 0.0)


def _for_last_customers(case: Case, rows: pl.DataFrame, each: float) -> pl.Series:
    copper, closed = case.scenario.copper, case.scenario.closed_technologies
    if not (copper and each):
        return pl.zeros(rows.height, eager=True)
    closes = pl.col("technology").is_in(closed) & ~pl.col("from_technology").is_in(closed)
    moves = look_up(rows.select(MOVE), case.inputs.inventory.select("area_id", "premises"))
    return moves.select((closes * pl.col("premises") * (copper.last_customers * each)).fill_null(0.0)).to_series()


def _as_offered(condition: pl.Expr) -> list[pl.Expr]:
    offered = {name: pl.col(name.replace("estimated", "offered")) for name in ESTIMATE}
    return set_where(condition & pl.col("offered_capex").is_not_null(), **offered)


def with_current_estimates(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """Each open job with tonight's estimate and sizes. It starts where the job before it ends, or today."""
    scenario, inventory = case.scenario, case.inputs.inventory
    sizes = sizing(inventory).rename({name: f"{name}_now" for name in SIZING})
    rows = look_up(ledger, sizes.with_columns(today=inventory["technology"])).with_columns(rank=rank(scenario))
    ahead = OPEN & (pl.col("rank") > rank(scenario, "today"))
    rows = rows.sort("rank", maintain_order=True).with_columns(ahead=ahead)
    before = latest_before(rows, pl.when("ahead", ORDERED | PLANNED).then("technology"))
    rows = rows.with_columns(
        set_where(
            pl.col("ahead"),
            from_technology=pl.coalesce(pl.when(STATUS != "dropped").then(before), "today"),
            **{name: pl.col(f"{name}_now") for name in SIZING},
        )
    )
    return as_ledger(with_offers(case, rows, case.estimates.migrations).with_columns(_as_offered(pl.col("ahead"))))


def with_past_estimates(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """Estimate the builds that no run had priced, from the areas as they were before."""
    scenario, inputs = case.scenario, case.inputs
    unpriced = BUILT & pl.col("estimated_capex").is_null()
    if not has_any(ledger, unpriced):
        return ledger
    before = ledger.filter(unpriced, rank(scenario, "sized_on") < rank(scenario)).unique("area_id", maintain_order=True)
    areas = inputs.inventory.join(
        before.select("area_id", *SIZING), on="area_id", suffix="_then", maintain_order="left"
    )
    if inputs.migrations is not None:
        offers = inputs.migrations
    elif areas.is_empty():
        offers = MIGRATIONS.to_frame()
    else:
        offers = estimate(scenario, with_inventory(inputs, inventory_before(areas, pl.col("sized_on_then")))).migrations
    return as_ledger(with_offers(case, ledger, offers).with_columns(_as_offered(unpriced)))


def inventory_before(areas: pl.DataFrame, technology: pl.Expr) -> pl.DataFrame:
    """Rows of the inventory that are joined to a job's sizing, as that job found them."""
    has_other_size = pl.any_horizontal(pl.col("land_area_ha", "road_length_m").is_not_null())
    length, fibred = pl.col("sized_length_m"), pl.col("fibred_premises")
    return areas.with_columns(
        technology=technology,
        sized_on=pl.when(pl.col("sized_on_then") != technology).then("sized_on_then"),
        nodes="sized_nodes",
        mean_cable_length_m=pl.when(has_other_size).then(length).otherwise(pl.coalesce(length, "mean_cable_length_m")),
        fibred_premises=pl.when(fibred.is_not_null()).then(pl.min_horizontal("fibred_before", fibred)),
    ).select(INVENTORY.names())


def with_inventory(inputs: Inputs, inventory: pl.DataFrame) -> Inputs:
    """The inputs with another inventory, and without the rows of the areas that it lacks."""
    frames = {each.name: getattr(inputs, each.name) for each in fields(inputs)}
    kept: dict[str, Any] = {
        name: frame.join(inventory, on="area_id", how="semi", maintain_order="left")
        for name, frame in frames.items()
        if isinstance(frame, pl.DataFrame) and "area_id" in frame
    }
    return replace(replace(inputs, **kept), inventory=inventory)
