"""Coverage against the goals."""

from typing import Any

import polars as pl

from fibreplan.case import Case, Number, Text, Whole
from fibreplan.regions import region_column, region_in, region_in_words
from fibreplan.scenario.business import CLOSED, ClosureGoal
from fibreplan.scenario.rules import Goal
from fibreplan.verification.calendar import sums_by
from fibreplan.verification.lookup import reached, state_numbers
from fibreplan.verification.states import has_closed, within

TOLERANCE = 1e-9
_GOAL = ("goal", "by", "region", "year")
_COVERAGE = pl.Schema(
    {"goal": Text, "within_m": Number, "min_mbps": Number, "region": Text, "year": Whole}
    | {"goal_share": Number, "premises": Whole, "premises_reached": Number, "by": Text}
)


def by_year(values: dict[int, float]) -> pl.Expr:
    return pl.col("year").replace_strict(values, default=None, return_dtype=Number) if values else pl.lit(None, Number)


def coverage(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """A row for each goal, scope with premises, and period. `states` are by area, as in the inventory, and year."""
    goals: list[Goal | ClosureGoal] = [*case.scenario.goals, *case.scenario.closure_goals]
    numbered = states.select("rank", state=state_numbers(case, states))
    years = states["year"].head(states.height // case.inputs.inventory.height)
    periods = {year: numbered.gather_every(len(years), offset) for offset, year in enumerate(years)}
    table = pl.concat([_COVERAGE.to_frame(), *(_goal_rows(case, periods, goal) for goal in goals)])
    keys = ["goal", "within_m", "min_mbps", "by", "region", "year"]
    return judged(table.group_by(keys, maintain_order=True).max())  # of overlapping goals, the highest


def judged(table: pl.DataFrame) -> pl.DataFrame:
    """Rows of coverage with their `share`, `shortfall` and `met`."""
    share = pl.col("premises_reached") / pl.col("premises")
    missed = (pl.col("goal_share") - share).fill_null(0)
    return table.with_columns(
        share=share, shortfall=pl.when(missed > 1e-14).then(missed).otherwise(0.0), met=missed <= TOLERANCE
    )


def _goal_rows(case: Case, periods: dict[int, pl.DataFrame], goal: Goal | ClosureGoal) -> pl.DataFrame:
    """`periods` has each year's states, in the inventory's order."""
    areas = case.inputs.inventory
    if isinstance(goal, Goal):
        label, within_m, min_mbps = goal.label, goal.within_m, goal.min_mbps
        counts = [reached(case, within_m, min_mbps).gather(states["state"]) for states in periods.values()]
    else:
        label, within_m, min_mbps = CLOSED, None, None
        closed = pl.lit(areas["premises"]) * has_closed(case, "rank")
        counts = [states.select(closed).to_series() for states in periods.values()]
    by_area = pl.DataFrame({"premises": areas["premises"]} | dict(zip(map(str, periods), counts, strict=True)))
    if goal.regions is None:
        by, sums = None, by_area.sum().with_columns(region=None)
    else:
        by = region_column(case.scenario, case.inputs, goal.by)
        by_area = by_area.hstack(areas.select(region_in(case.scenario, case.inputs, by)))
        sums = sums_by(by_area.filter(within(goal.regions, pl.col("region"))), ["region"])
    asked = by_year({} if case.scenario.has_ended else goal.share)
    return (
        sums.select("region", "premises", year=list(periods), premises_reached=pl.concat_list(*map(str, periods)))
        .explode("year", "premises_reached")
        .filter(pl.col("premises") > 0)
        .with_columns(goal=pl.lit(label), within_m=within_m, min_mbps=min_mbps, goal_share=asked, by=pl.lit(by, Text))
        .select(_COVERAGE.names())
        .cast(_COVERAGE)
    )


def of(row: dict[str, Any]) -> str:
    return "" if row["region"] is None else f" of {region_in_words(row['by'], row['region'])}"


def slipping(case: Case, covered: pl.DataFrame) -> pl.DataFrame:
    """The rows of coverage that miss their goal, but reach what the time that is left has lowered it to."""
    rows = covered.join(case.inputs.eased, on=_GOAL, nulls_equal=True, maintain_order="left")
    return rows.filter(~pl.col("met"), pl.col("premises_reached") >= pl.col("limit") - TOLERANCE * pl.col("premises"))


def missed_goals(case: Case, covered: pl.DataFrame) -> list[str]:
    """A sentence for each hard goal that is missed, and not just slipping."""
    missed = covered.filter(~pl.col("met") & (case.scenario.objective != "shortfall"))
    missed = missed.join(slipping(case, covered), on=_GOAL, how="anti", nulls_equal=True, maintain_order="left")
    return [
        f"{row['year']}: goal {row['goal']}{of(row)} is missed by "
        f"{row['shortfall'] * row['premises']:,.1f} premises: {row['share']:.2%} against {row['goal_share']:.2%}."
        for row in missed.iter_rows(named=True)
    ]
