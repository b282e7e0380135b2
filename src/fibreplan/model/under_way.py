"""What the model takes from the work that is ordered or built: the open orders, and what is spent."""

import polars as pl

from fibreplan.case import MEDIA, PLAN, Case
from fibreplan.scenario.catalogue import completed_technologies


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
    """Rows of `area_id`, `year`, `effort` and `budgeted` money: each build, and its connections if the budget pays."""
    scenario, areas = case.scenario, case.inputs.inventory.select("area_id", "take_up_factor")
    in_a_period = pl.col("year").is_in(scenario.years)
    built = case.inputs.work.filter("built", in_a_period)
    spent = built.select("area_id", "year", pl.col("effort").fill_null(0), budgeted=pl.col("capex").fill_null(0))
    if not (scenario.connections and scenario.budgets_connections):
        return spent
    cables = [each.name for each in completed_technologies(scenario.technologies) if each.topology == "cable"]
    fibre, cable = ((pl.col(name) - pl.col(f"{name}_before")).clip(lower_bound=0) for name in ("fibre", "cable"))
    wired = fibre + cable * pl.col("to_technology").is_in(cables)
    each = scenario.connections.cost * (scenario.fibre_take_up or 0.0)
    prices = {year: each * scenario.price_index("capex", year) for year in scenario.years}
    money = wired * pl.col("take_up_factor").fill_null(1) * pl.col("year").replace_strict(prices)
    past = case.inputs.past.filter(in_a_period).join(areas, on="area_id", maintain_order="left")
    return pl.concat([spent, past.select("area_id", "year", effort=0.0, budgeted=money).cast(spent.schema)])


def notice_began(case: Case) -> pl.Series:
    """For each area that is covered today: the year since which it has been, if known, or else the plan's first."""
    needed = case.scenario.copper.coverage - 1e-9 if case.scenario.copper else 0.0
    areas = case.inputs.inventory.select("area_id", "premises", "covered_since")
    before = pl.sum_horizontal(f"{medium}_before" for medium in MEDIA)
    below = case.inputs.past.join(areas, on="area_id").filter(before < needed * pl.col("premises"))
    last = below.group_by("area_id").agg(pl.col("built").max())
    areas = areas.join(last, on="area_id", how="left", maintain_order="left")
    return areas.select(pl.max_horizontal("covered_since", "built").fill_null(case.scenario.years[0])).to_series()
