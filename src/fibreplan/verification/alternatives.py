"""Fibre everywhere, scored like any plan: what it gains in each area, and the grant that would make it pay."""

from dataclasses import dataclass

import polars as pl

from fibreplan.case import Case
from fibreplan.verification.accounts import cash_flow
from fibreplan.verification.area_rules import early_closures
from fibreplan.verification.moves import migrations
from fibreplan.verification.states import area_states, rank, with_served


@dataclass(frozen=True)
class FibreEverywhere:
    """Every area gets full fibre now, whatever the limits, and closes its copper as soon as it may if that pays."""

    cash_flow: pl.DataFrame
    viability: pl.DataFrame  # a row for each area that has premises


def fibre_everywhere(case: Case) -> FibreEverywhere | None:
    """None if the scenario has no technology that takes fibre to every premises."""
    scenario = case.scenario
    if not scenario.full_fibre or scenario.has_ended:
        return None
    now, areas = scenario.open_years[0], case.inputs.inventory.select("area_id", "premises", today="technology")
    # From each area's own place in the list: the first full fibre that it is on or is offered.
    on_offer = case.estimates.migrations.select("area_id", today="from_technology", fibre="to_technology")
    options = pl.concat([areas.select("area_id", "today", fibre="today"), on_offer])
    options = options.filter(pl.col("fibre").is_in(scenario.full_fibre)).sort(rank(case, "fibre"), maintain_order=True)
    options = options.unique(["area_id", "today"], keep="first", maintain_order=True)
    areas = areas.join(options, on=["area_id", "today"], how="left", maintain_order="left")
    built = pl.when(pl.col("premises") > 0, pl.col("fibre").is_not_null()).then("fibre").otherwise("today")
    years = pl.DataFrame({"year": scenario.open_years})
    plan = areas.select("area_id", technology=built).join(years, how="cross", maintain_order="left_right")

    gains = _gains(case, plan)
    if (closing := _closing(case, plan)) is not None:
        with_closing = _gains(case, closing)
        pays = with_closing["gain"] > gains["gain"]
        gains = pl.concat([with_closing.filter(pays), gains.filter(~pays)])
        closes = pl.col("area_id").is_in(with_closing["area_id"].filter(pays).implode())
        plan = plan.with_columns(technology=pl.when(closes).then(closing["technology"]).otherwise("technology"))

    states = area_states(case, plan)
    moves = migrations(case, states)
    first = moves.filter(year=now).select("area_id", capex="build")
    today = with_served(case, areas.select("area_id", technology="today"))["fibre"]
    gap = (-pl.col("gain")).clip(lower_bound=0) * (1 + scenario.discount_rate) ** (now - scenario.years[0])
    viability = (
        areas.with_columns(premises_to_pass=pl.col("premises") - today)
        .filter(pl.col("premises") > 0)
        .join(first, on="area_id", how="left", maintain_order="left")
        .join(gains, on="area_id", how="left", maintain_order="left")
        .with_columns(pl.when(pl.col("fibre").is_not_null()).then(pl.col("capex", "gain").fill_null(0)))
        .with_columns(viability_gap=gap)
    )
    return FibreEverywhere(cash_flow(case, states, moves), viability)


def _gains(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """Each area's discounted gain over building nothing, before any subsidy."""
    states = area_states(case, plan)
    cash = cash_flow(case, states, migrations(case, states), by=["area_id"])
    unaided = pl.col("discounted_gain") - pl.col("subsidy") * pl.col("discount")
    return cash.group_by("area_id", maintain_order=True).agg(gain=unaided.sum())


def _closing(case: Case, plan: pl.DataFrame) -> pl.DataFrame | None:
    """The same plan, with each area's copper closed in the first period that allows it."""
    scenario = case.scenario
    closed = next((name for name in scenario.full_fibre if name in scenario.closed_technologies), None)
    if closed is None:
        return None
    offers = case.estimates.migrations.filter(to_technology=closed).select("area_id", technology="from_technology")
    waiting = plan.join(offers, on=["area_id", "technology"], how="semi")["area_id"].unique()
    at_once = case.inputs.inventory.join(offers, on=["area_id", "technology"], how="semi")["area_id"]
    for year in scenario.open_years:
        if waiting.is_empty():
            break
        trying = waiting.filter(waiting.is_in(at_once.implode())) if year == scenario.open_years[0] else waiting
        tried = _closed_from(plan, trying, year, closed)
        refused = pl.concat(rows["area_id"] for _, rows in early_closures(case, area_states(case, tried)))
        done = trying.filter(~trying.is_in(refused.implode()))
        plan, waiting = _closed_from(plan, done, year, closed), waiting.filter(~waiting.is_in(done.implode()))
    return plan


def _closed_from(plan: pl.DataFrame, areas: pl.Series, year: int, closed: str) -> pl.DataFrame:
    closes = pl.col("area_id").is_in(areas.implode()) & (pl.col("year") >= year)
    return plan.with_columns(technology=pl.when(closes).then(pl.lit(closed)).otherwise("technology"))
