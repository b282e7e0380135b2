"""A plan's migrations: what each costs, earns in subsidies, and changes for the years after it."""

import polars as pl

from fibreplan.case import SUBSIDIES, Case, Number
from fibreplan.verification.ordered_and_built import orders
from fibreplan.verification.running import with_running
from fibreplan.verification.states import chosen_by, discount, is_closed, price_index, rank


def migrations(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """Each move with its quantities, which are null if the move is not on offer."""
    scenario, copper = case.scenario, case.scenario.copper
    moves = states.filter(pl.col("technology") != pl.col("before"))
    new, old = with_running(case, moves), with_running(case, moves.with_columns(technology="before"))
    fibre, wireless = ((new[kind] - old[kind]).clip(lower_bound=0) for kind in ("fibre", "wireless"))
    left_on_copper = new["premises"] - new["fibre"] - new["wireless"]
    moves = moves.rename({"before": "from_technology", "technology": "to_technology"}).with_columns(
        premises_passed=fibre,
        premises_upgraded=pl.when(fibre + wireless > 0).then(fibre + wireless).otherwise(left_on_copper),
        customers=(new["customers"] - old["customers"]).clip(lower_bound=0),
        revenue_gain=(new["revenue"] - old["revenue"]).clip(lower_bound=0),
        copper_saving=(new["fibre"] + new["wireless"]) * copper.line_opex + copper.area_opex if copper else None,
        closes=is_closed(case, "to_technology") & ~is_closed(case, "from_technology"),
        next_move=pl.when(pl.col("area_id") == pl.col("area_id").shift(-1)).then(pl.col("year").shift(-1)),
    )
    keys = ["area_id", "from_technology", "to_technology"]
    moves = moves.join(case.estimates.migrations, on=keys, how="left", maintain_order="left")
    ordered = orders(case).select("area_id", "year", to_technology="technology", ordered=True)
    moves = moves.join(ordered, on=["area_id", "year", "to_technology"], how="left", maintain_order="left")

    prices = price_index(case, "capex")
    to_move = copper.last_customers * copper.move_cost if copper else 0.0
    set_aside = scenario.connections.cost if scenario.connections and scenario.budgets_connections else 0.0
    moves = _with_subsidies(case, moves.with_columns(build=pl.col("capex") * prices)).with_columns(
        pl.col("ordered").fill_null(False),
        move_cost=pl.col("premises") * pl.col("closes") * to_move * prices,
        connections=pl.col("customers") * set_aside * prices,
    )
    capex = pl.col("build") + pl.col("move_cost")
    served = pl.col("premises_upgraded") * ((pl.col("build") > 0) | (pl.col("premises_passed") > 0))
    moves = moves.with_columns(capex=capex, discounted_capex=capex * discount(case), premises_served=served)
    return moves.sort("year", maintain_order=True)


def _with_subsidies(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """Adds `subsidy`, and the part of it that is `flat_subsidy`."""
    offers = _subsidy_offers(case).with_columns(needs=rank(case, "technology")).drop("technology")
    earned = (
        moves.join(offers, on="area_id", maintain_order="left_right")
        .filter(pl.col("needs") <= pl.col("rank"))
        .group_by("area_id", "year")
        .agg(
            flat_subsidy=pl.col("amount").filter(pl.col("rank_before") < pl.col("needs")).sum(),
            asked=(pl.col("per_premises") * pl.col("premises_upgraded")).sum()
            + (pl.col("share") * pl.col("build")).sum(),
        )
    )
    moves = moves.join(earned, on=["area_id", "year"], how="left", maintain_order="left")
    flat, asked = pl.col("flat_subsidy").fill_null(0), pl.col("asked").fill_null(0)
    room = (pl.col("build") - flat).clip(lower_bound=0)
    return moves.with_columns(flat, subsidy=flat + pl.min_horizontal(asked, room))


def _subsidy_offers(case: Case) -> pl.DataFrame:
    listed = [
        case.inputs.inventory.filter(chosen_by(rule)).select(
            "area_id",
            technology=pl.lit(rule.technology),
            **{form: pl.lit(getattr(rule, form), Number) for form in ("amount", "per_premises", "share")},
        )
        for rule in case.scenario.subsidies
    ]
    table = SUBSIDIES.to_frame() if case.inputs.subsidies is None else case.inputs.subsidies
    return pl.concat([each.select(SUBSIDIES.names()).cast(SUBSIDIES) for each in (table, *listed)])
