"""The rules on totals: coverage against goals, and spending against the budget and the crews."""

import polars as pl

from fibreplan.case import Case, Number, Text, Whole
from fibreplan.scenario.rules import Goal, Regions
from fibreplan.verification.states import with_reach

TOLERANCE = 1e-9
_COVERAGE = pl.Schema(
    {"goal": Text, "within_m": Number, "min_mbps": Number, "region": Text, "year": Whole}
    | {"goal_share": Number, "premises": Whole, "premises_reached": Number}
)
_SPENDING = pl.Schema(
    {"year": Whole, "region": Text, "capex": Number, "budget": Number, "effort": Number, "capacity": Number}
)


def _within(regions: Regions) -> pl.Expr:
    return pl.col("region").is_not_null() if regions == "each" else pl.col("region").is_in(list(regions))


def _by_year(values: dict[int, float]) -> pl.Expr:
    return pl.col("year").replace_strict(values, default=None, return_dtype=Number) if values else pl.lit(None, Number)


def coverage(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """A row for each goal, scope with premises, and period."""
    states = states.select("area_id", "region", "premises", "year", "technology")
    table = pl.concat([_COVERAGE.to_frame(), *(_goal_rows(case, states, goal) for goal in case.scenario.goals)])
    keys = ["goal", "within_m", "min_mbps", "region", "year"]
    table = table.group_by(keys, maintain_order=True).max()  # of overlapping goals, the highest
    share = pl.col("premises_reached") / pl.col("premises")
    missed = (pl.col("goal_share") - share).fill_null(0)
    return table.with_columns(
        share=share, shortfall=pl.when(missed > 1e-14).then(missed).otherwise(0.0), met=missed <= TOLERANCE
    )


def _goal_rows(case: Case, states: pl.DataFrame, goal: Goal) -> pl.DataFrame:
    inside = states.with_columns(region=None) if goal.regions is None else states.filter(_within(goal.regions))
    return (
        with_reach(case, inside.cast({"region": Text}), goal.within_m, goal.min_mbps)
        .group_by("region", "year", maintain_order=True)
        .agg(pl.col("premises").sum(), premises_reached=pl.col("reached").sum())
        .filter(pl.col("premises") > 0)
        .with_columns(
            goal=pl.lit(goal.label), within_m=goal.within_m, min_mbps=goal.min_mbps, goal_share=_by_year(goal.share)
        )
        .select(_COVERAGE.names())
        .cast(_COVERAGE)
    )


def spending(case: Case, moves: pl.DataFrame) -> pl.DataFrame:
    """A row for each period, and for each period of each region that has a crew limit."""
    scenario = case.scenario
    years = pl.DataFrame({"year": scenario.years})
    national = years.with_columns(
        region=pl.lit(None, Text), budget=_by_year(scenario.budget), capacity=_by_year(scenario.capacity)
    )
    parts = [(national, ["year"])]
    if scenario.regional_capacity:
        regions = (
            case.inputs.inventory.select("region")
            .unique(maintain_order=True)
            .join(years, how="cross", maintain_order="left_right")
        )
        limits = pl.concat(
            regions.filter(_within(rule.regions)).with_columns(capacity=_by_year(rule.capacity))
            for rule in scenario.regional_capacity
        )
        tightest = limits.group_by("region", "year", maintain_order=True).agg(pl.col("capacity").min())
        parts.append((tightest.with_columns(budget=None), ["region", "year"]))
    return pl.concat(
        limits.join(
            moves.group_by(keys).agg(pl.col("capex", "effort").sum()), on=keys, how="left", maintain_order="left"
        )
        .with_columns(pl.col("capex", "effort").fill_null(0))
        .select(_SPENDING.names())
        .cast(_SPENDING)
        for limits, keys in parts
    )


def broken_totals(case: Case, covered: pl.DataFrame, spent: pl.DataFrame) -> list[str]:
    """A sentence for each hard goal that is missed and each limit that is passed."""

    def of(region: str | None) -> str:
        return "" if region is None else f" of {region}"

    missed = covered.filter(~pl.col("met") & (case.scenario.objective != "shortfall"))
    faults = [
        f"{row['year']}: goal {row['goal']}{of(row['region'])} is missed by "
        f"{row['shortfall'] * row['premises']:,.1f} premises: {row['share']:.2%} against {row['goal_share']:.2%}."
        for row in missed.iter_rows(named=True)
    ]
    for limit, used, unit in (("budget", "capex", case.scenario.currency), ("capacity", "effort", "crew-days")):
        faults += [
            f"{row['year']}: {limit}{of(row['region'])} is exceeded: {row[used]:,.2f} {unit} against {row[limit]:,.2f}."
            for row in spent.filter(pl.col(used) > pl.col(limit) * (1 + TOLERANCE)).iter_rows(named=True)
        ]
    return faults
