"""The evaluator's own reading of the work that is ordered or built. The model has another."""

import polars as pl

from fibreplan.case import Case
from fibreplan.matching import look_up
from fibreplan.sharing import once_for_each
from fibreplan.verification.builds import covered, past_builds
from fibreplan.verification.states import price_index, rank


@once_for_each
def orders(case: Case) -> pl.DataFrame:
    """The `technology` that each area must build in an open `year`: the furthest that is ordered for then."""
    scenario = case.scenario
    unbuilt = case.inputs.work.clear() if scenario.has_ended else case.inputs.work.remove(pl.col("built"))
    unbuilt = look_up(unbuilt, case.inputs.inventory.select("area_id", today="technology"))
    ahead = unbuilt.filter(rank(case, "technology") > rank(case, "today"))
    due = pl.max_horizontal("year", scenario.open_years[0])
    furthest = pl.col("technology").sort_by(rank(case, "technology")).last()
    return ahead.group_by("area_id", due).agg(furthest).sort("area_id", "year")


def set_aside(case: Case) -> pl.Expr:
    """What a budget that pays for connections keeps for all the customers of a build."""
    scenario = case.scenario
    each = scenario.connections.cost if scenario.connections and scenario.budgets_connections else 0.0
    customers = pl.col("premises_wired") * pl.col("take_up_factor") * (scenario.fibre_take_up or 0.0)
    return customers * each * price_index(case, "capex")


@once_for_each
def spent(case: Case) -> pl.DataFrame:
    """What finished work has taken from the limits of its `year`: the money `spent`, and `effort_spent`."""
    in_a_period = pl.col("year").is_in(case.scenario.years)
    builds = case.inputs.work.filter("built", in_a_period)
    builds = look_up(builds, case.inputs.inventory.select("area_id", "region"))
    parts = [builds.select("area_id", "region", "year", spent="capex", effort_spent="effort")]
    if case.scenario.budgets_connections:
        parts.append(past_builds(case).filter(in_a_period).select("area_id", "region", "year", spent=set_aside(case)))
    return pl.concat(parts, how="diagonal")


@once_for_each
def notice_began(case: Case, coverage: float) -> pl.DataFrame:
    """The year, as `covered_in`, from which each area has had this coverage, where that is known."""
    inventory = case.inputs.inventory
    builds = inventory.select("area_id", "premises").join(case.inputs.past, on="area_id")
    missing = (coverage - 1e-9) * pl.col("premises") - covered("_before")
    known = [builds.filter(missing > 0).select("area_id", covered_in="built")]
    known.append(inventory.select("area_id", covered_in="covered_since").drop_nulls())
    return pl.concat(known).sort("covered_in").unique("area_id", keep="last")
