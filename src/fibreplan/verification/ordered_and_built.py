"""The evaluator's own reading of the work that is ordered or built. The model has another."""

import polars as pl

from fibreplan.case import Case
from fibreplan.verification.states import price_index, rank, with_served


def orders(case: Case) -> pl.DataFrame:
    """The `technology` that each area must build in an open `year`: the furthest that is ordered for then."""
    scenario = case.scenario
    unbuilt = case.inputs.work.clear() if scenario.has_ended else case.inputs.work.remove(pl.col("built"))
    today = case.inputs.inventory.select("area_id", rank_today=rank(case, "technology"))
    ahead = unbuilt.join(today, on="area_id").filter(rank(case, "technology") > pl.col("rank_today"))
    due = pl.max_horizontal("year", scenario.open_years[0])
    furthest = pl.col("technology").sort_by(rank(case, "technology")).last()
    return ahead.group_by("area_id", due).agg(furthest).sort("area_id", "year")


def spent(case: Case) -> pl.DataFrame:
    """What each finished build has taken from the limits of its `year`: the money `spent`, and `effort_spent`."""
    scenario = case.scenario
    areas = with_served(case, case.inputs.inventory.select("area_id", "region", "technology", "take_up_factor"))
    builds = case.inputs.work.filter("built", pl.col("year").is_in(scenario.years))
    builds = builds.join(areas.drop("technology"), on="area_id", how="left", maintain_order="left")
    builds = builds.sort("area_id", "year", "fibred_before", maintain_order=True)

    # A build passed the premises from its own start to that of the area's next build, or to today's count.
    same_area = pl.col("area_id") == pl.col("area_id").shift(-1)
    next_start = pl.when(same_area).then(pl.col("fibred_before").shift(-1))
    passed = pl.min_horizontal(next_start, "fibre") - pl.col("fibred_before")
    customers = pl.max_horizontal(passed, 0) * pl.col("take_up_factor").fill_null(1) * (scenario.fibre_take_up or 0)
    set_aside = scenario.connections.cost if scenario.connections and scenario.budgets_connections else 0.0
    money = pl.col("capex").fill_null(0) + customers * set_aside * price_index(case, "capex")
    return builds.select("region", "year", spent=money, effort_spent=pl.col("effort").fill_null(0))


def notice_began(case: Case, coverage: float) -> pl.DataFrame:
    """The year, as `covered_in`, of the latest build before which an area was short of this coverage."""
    builds = case.inputs.inventory.select("area_id", "premises").join(case.inputs.work.filter("built"), on="area_id")
    missing = (coverage - 1e-9) * pl.col("premises") - pl.col("fibred_before").fill_null(0)
    latest = builds.filter(missing > 0).drop_nulls("year").sort("year").unique("area_id", keep="last")
    return latest.select("area_id", covered_in="year")
