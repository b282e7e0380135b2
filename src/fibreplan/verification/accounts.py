"""A plan's money: its migrations, its cash flow year by year, and what it pays for leaving an earlier plan."""

import polars as pl

from fibreplan.case import SUBSIDIES, Case
from fibreplan.scenario.schema import end_of
from fibreplan.verification.states import chosen_by, rank, with_reach


def discount(case: Case) -> pl.Expr:
    return (1 + case.scenario.discount_rate) ** (case.scenario.years[0] - pl.col("year")).cast(pl.Float64)


def migrations(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """Each move with its quantities, which are null if the move is not on offer."""
    moves = states.filter(pl.col("technology") != pl.col("before")).rename(
        {"before": "from_technology", "technology": "to_technology"}
    )
    moves = moves.join(
        case.estimates.migrations, on=["area_id", "from_technology", "to_technology"], how="left", maintain_order="left"
    )
    offers = _subsidy_offers(case).select("area_id", "amount", needs=rank(case, "technology"))
    earned = (
        moves.join(offers, on="area_id", maintain_order="left_right")
        .filter(pl.col("rank_before") < pl.col("needs"), pl.col("needs") <= pl.col("rank"))
        .group_by("area_id", "year")
        .agg(subsidy=pl.col("amount").sum())
    )
    moves = moves.join(earned, on=["area_id", "year"], how="left", maintain_order="left")
    moves = moves.with_columns(pl.col("subsidy").fill_null(0), discounted_capex=pl.col("capex") * discount(case))
    return moves.sort("year", maintain_order=True)


def _subsidy_offers(case: Case) -> pl.DataFrame:
    listed = [
        case.inputs.inventory.filter(chosen_by(rule)).select(
            "area_id", technology=pl.lit(rule.technology), amount=pl.lit(rule.amount), per_premises=None, share=None
        )
        for rule in case.scenario.subsidies
    ]
    table = SUBSIDIES.to_frame() if case.inputs.subsidies is None else case.inputs.subsidies
    return pl.concat([each.select(SUBSIDIES.names()).cast(SUBSIDIES) for each in (table, *listed)])


def cash_flow(case: Case, states: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """A row for each calendar year, and how it compares with building nothing."""
    scenario = case.scenario
    planned, standing = _running(case, states), _running(case, states.with_columns(technology="today"))
    rows = []
    for year in range(scenario.years[0], scenario.end_year):
        period, built = max(each for each in scenario.years if each <= year), moves.filter(year=year)
        (opex, revenue), (old_opex, old_revenue) = planned[period], standing[period]
        rows.append((year, built["capex"].sum(), opex, built["subsidy"].sum(), revenue, old_revenue - old_opex))
    money = dict.fromkeys(("capex", "opex", "subsidy", "revenue", "standing"), pl.Float64)
    net = pl.col("revenue") + pl.col("subsidy") - pl.col("capex") - pl.col("opex")
    gain = net - pl.col("standing")
    return pl.DataFrame(rows, schema={"year": pl.Int64, **money}, orient="row").with_columns(
        discount=discount(case),
        net=net,
        discounted_net=net * discount(case),
        gain=gain,
        cumulative_discounted_gain=(gain * discount(case)).cum_sum(),
    )


def _running(case: Case, states: pl.DataFrame) -> dict[int, tuple[float, float]]:
    """The OpEx and the revenue of one year in each period."""
    states, table = states.select("area_id", "year", "technology"), case.estimates.opex
    table = table.drop("year") if table["year"].has_nulls() else table
    opex = states.join(table, on=[key for key in states.columns if key in table.columns], maintain_order="left")
    revenue, faster = pl.zeros(states.height, eager=True), pl.zeros(states.height, eager=True)
    for tier in sorted(case.scenario.revenue, key=lambda tier: -tier.min_mbps):
        reached = with_reach(case, states, None, tier.min_mbps)["reached"]
        revenue, faster = revenue + (reached - faster) * (tier.take_up * tier.per_year), reached
    return {
        year: (float(opex.filter(year=year)["opex"].sum()), float(revenue.filter(states["year"] == year).sum()))
        for year in case.scenario.years
    }


def stability_penalty(case: Case, states: pl.DataFrame) -> float:
    """`min_saving` for each time that an area which is on its earlier path leaves it."""
    stability, earlier = case.scenario.stability, case.inputs.previous_plan
    if stability is None or earlier is None or earlier.is_empty():
        return 0.0
    years = earlier["year"].unique().sort().to_list()
    in_force = {year: max([years[0]] + [each for each in years if each <= year]) for year in case.scenario.years}
    paths = states.with_columns(source=pl.col("year").replace_strict(in_force)).join(
        earlier.select("area_id", source="year", was=rank(case, "technology")),
        on=["area_id", "source"],
        how="left",
        maintain_order="left",
    )
    then = pl.when(pl.col("year") < years[0]).then("rank_today").otherwise(pl.max_horizontal("was", "rank_today"))
    on_path = pl.when(pl.col("was").is_not_null(), pl.col("year") < end_of(years)).then(then == pl.col("rank"))
    was_on_path = (pl.col("year") == case.scenario.years[0]) | on_path.shift()
    return stability.min_saving * paths.filter(was_on_path & ~on_path).height
