"""What each build costs and earns in subsidies, given the builds before it in its area."""

import polars as pl

from fibreplan.case import Case
from fibreplan.matching import look_up
from fibreplan.verification.builds import covered, reach_columns
from fibreplan.verification.calendar import ramp
from fibreplan.verification.lots import with_lot
from fibreplan.verification.ordered_and_built import orders, set_aside
from fibreplan.verification.pace import with_order_dates
from fibreplan.verification.running import idle_lines
from fibreplan.verification.states import carried, discount, price_index, rank
from fibreplan.verification.subsidies import with_subsidies

PLANNED = pl.col("planned")


def programme(case: Case, past: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    """Finished and planned builds together, in each area's order, with their money."""
    copper = case.scenario.copper
    parts = [past.with_columns(planned=False), planned.with_columns(planned=True)]
    builds = pl.concat(parts, how="diagonal")
    builds = _with_customers_moved(case, builds.sort("area", maintain_order=True) if past.height else builds)
    prices = price_index(case, "capex").fill_null(1.0)
    move_cost = pl.col("customers_moved") * (copper.move_cost if copper else 0.0) * prices
    # What was spent on a finished closure includes moving its customers.
    build = pl.when(PLANNED).then(pl.col("capex") * prices).otherwise((pl.col("capex") - move_cost).clip(lower_bound=0))
    capex = pl.when(PLANNED).then(build + move_cost).otherwise("capex")
    return with_subsidies(case, builds.with_columns(move_cost=move_cost, build=build, capex=capex))


def migrations(case: Case, builds: pl.DataFrame) -> pl.DataFrame:
    """The planned builds of a programme, by year, with what is published of them.

    A piece here has its build's `to_technology`, and is told from the build's last row by `finishes`.
    """
    copper = case.scenario.copper
    ordered = orders(case).select("area_id", finished_in="year", toward="technology", ordered=True)
    moves = with_lot(case, builds.filter(PLANNED))
    moves = look_up(moves, ordered, ordered.columns[:3])
    is_a_build = (pl.col("build") > 0) | (pl.col("premises_passed") > 0)
    moves = with_order_dates(case, moves.with_columns(pl.col("ordered").fill_null(False), to_technology="toward"))
    return moves.with_columns(
        finishes=pl.col("piece").is_null(),
        rank=rank(case, "to_technology"),
        discounted_capex=pl.col("capex") * discount(case, "built"),
        connections=set_aside(case),
        effort=pl.col("effort") + pl.col("customers_moved") * (copper.move_effort if copper else 0.0),
        premises_served=pl.col("premises_upgraded") * is_a_build,
        copper_saving=idle_lines(case, "") * copper.line_opex + copper.area_opex if copper else None,
    ).sort("year", maintain_order=True)


def _with_customers_moved(case: Case, builds: pl.DataFrame) -> pl.DataFrame:
    """A closure moves the last customers, and those beyond them whom the ramp of each build has not yet brought over.

    `late` is their share of the premises that the build took off the copper, and `closed_in` the year of the closure.
    """
    scenario, copper = case.scenario, case.scenario.copper
    last = copper.last_customers if copper else 0.0
    if not (copper and scenario.take_up_ramp and scenario.revenue):
        moved = pl.col("closes") * pl.col("premises") * last
        return builds.with_columns(customers_moved=moved, closed_in=0, late_wired=0.0)

    # The premises with only copper are the slowest: those in each tier beyond the ones that have another line.
    on_copper = [(pl.col(f"{name}_before") - covered("_before")).clip(lower_bound=0) for name in reach_columns(case)]
    in_tier = [slower - faster for slower, faster in zip(on_copper, [*on_copper[1:], pl.lit(0.0)], strict=True)]
    customers = pl.sum_horizontal(
        count * tier.peak_take_up for count, tier in zip(in_tier, scenario.tiers, strict=True)
    )
    take_up = customers * pl.col("take_up_factor") / (pl.col("premises") - covered("_before")).clip(lower_bound=1)

    builds = builds.with_columns(closed_in=carried(pl.when("closes").then("built"), "backward"))
    late = ((1 - ramp(case, pl.col("closed_in") - pl.col("built"))) * take_up - last).clip(lower_bound=0)
    builds = builds.with_columns(late=late, off_copper=(covered() - covered("_before")).clip(lower_bound=0))
    moved = pl.col("premises") * last + (pl.col("late") * pl.col("off_copper")).sum().over("area")
    return builds.with_columns(
        pl.col("closed_in").fill_null(0),
        customers_moved=pl.col("closes") * moved,
        late_wired=pl.col("late") * pl.min_horizontal("off_copper", "premises_wired"),
    )
