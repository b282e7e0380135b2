"""What the model takes from the work that is ordered or built: the open orders, and what is spent."""

import polars as pl

from fibreplan.case import PLAN, Case


def open_orders(case: Case) -> pl.DataFrame:
    """The open orders as PLAN rows, by year. A late one is due now. Of two due together, the later holds."""
    scenario = case.scenario
    names = pl.Enum(scenario.technology_names)
    ordered_rank = pl.col("technology").cast(names).to_physical()
    todays_rank = pl.col("today").cast(names).to_physical()
    current = scenario.open_years[0]
    return (
        case.inputs.work.filter(~pl.col("built") & (not scenario.has_ended))
        .join(case.inputs.inventory.select("area_id", today="technology"), on="area_id", maintain_order="left")
        .filter(ordered_rank > todays_rank)
        .with_columns(pl.col("year").fill_null(current).clip(lower_bound=current))
        .sort("year", ordered_rank, maintain_order=True)
        .unique(["area_id", "year"], keep="last", maintain_order=True)
        .select(PLAN.names())
    )


def spent_so_far(case: Case) -> pl.DataFrame:
    """Each build's `region`, `year`, `effort` and `budgeted` money, with connections if the budget pays."""
    scenario = case.scenario
    areas = case.inputs.inventory.select("area_id", "region", "technology", "take_up_factor")
    areas = areas.join(case.estimates.served, on=["area_id", "technology"], how="left")
    built = case.inputs.work.filter("built", pl.col("year").is_in(scenario.years))
    built = built.sort("year", "fibred_before", maintain_order=True)
    built = built.join(areas, on="area_id", how="left", maintain_order="left")
    money = pl.col("capex").fill_null(0)
    if scenario.connections and scenario.budgets_connections:
        after = pl.col("fibred_before").shift(-1).over("area_id").fill_null(pl.col("fibre"))
        passed = (pl.min_horizontal(after, "fibre") - pl.col("fibred_before")).clip(lower_bound=0).fill_null(0)
        each = scenario.connections.cost * (scenario.fibre_take_up or 0.0)
        prices = {year: each * scenario.price_index("capex", year) for year in scenario.years}
        money += passed * pl.col("take_up_factor").fill_null(1) * pl.col("year").replace_strict(prices)
    return built.select("region", "year", pl.col("effort").fill_null(0), budgeted=money)


def covered_in(case: Case) -> pl.DataFrame:
    """The `year` of each area's last build that began below the coverage that closing needs."""
    needed = case.scenario.copper.coverage - 1e-9 if case.scenario.copper else 0.0
    built = case.inputs.work.filter("built").join(case.inputs.inventory.select("area_id", "premises"), on="area_id")
    below = built.filter(pl.col("fibred_before").fill_null(0) < needed * pl.col("premises"))
    return below.group_by("area_id").agg(pl.col("year").max()).drop_nulls()
