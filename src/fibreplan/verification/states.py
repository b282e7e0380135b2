"""A plan as the state of each area in each period, beside the state before it."""

from typing import Literal

import polars as pl

from fibreplan.case import MEDIA, Case, Number
from fibreplan.errors import VerificationError
from fibreplan.scenario.rules import AreaRule

NAMED = 5


class IncompletePlanError(VerificationError):
    """A plan does not have exactly one row for each area and year, so it has no score."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


def named(rows: pl.DataFrame) -> str:
    """Some rows' areas, in words."""
    ids = rows["area_id"].unique(maintain_order=True)
    listed = ", ".join(f'"{each}"' for each in ids.head(NAMED))
    return (
        f"area {listed}"
        if len(ids) == 1
        else f"areas {listed}" + (f" and {len(ids) - NAMED:,} more" if len(ids) > NAMED else "")
    )


def rank(case: Case, column: str) -> pl.Expr:
    """A technology's place in the scenario's list, or null."""
    names = case.scenario.technology_names
    return pl.col(column).replace_strict(names, range(len(names)), default=None, return_dtype=pl.Int64)


def is_closed(case: Case, column: str) -> pl.Expr:
    return pl.col(column).is_in(list(case.scenario.closed_technologies))


def discount(case: Case, year: str = "year") -> pl.Expr:
    return (1 + case.scenario.discount_rate) ** (case.scenario.years[0] - pl.col(year)).cast(Number)


def price_index(case: Case, kind: Literal["capex", "opex", "revenue"]) -> pl.Expr:
    """The prices of each row's `year` against those of the first year."""
    scenario = case.scenario
    rates = getattr(scenario.price_change, kind)
    indices = {scenario.years[0]: 1.0}
    for year in range(scenario.years[0] + 1, scenario.last_valued_year + 1):
        in_force = max((since for since in rates if since <= year), default=None)
        indices[year] = indices[year - 1] * (1 + rates.get(in_force, 0.0))
    return pl.col("year").replace_strict(indices, return_dtype=Number)


def chosen_by(rule: AreaRule) -> pl.Expr:
    listed = pl.col("area_id").is_in(list(rule.areas)) | pl.col("region").is_in(list(rule.regions))
    return listed.fill_null(False) | rule.everywhere


def area_states(case: Case, plan: pl.DataFrame) -> pl.DataFrame:
    """A row for each area and open period, in that order, with `today`, `before`, `technology` and their ranks."""
    open_years = case.scenario.open_years
    years = pl.DataFrame({"year": open_years}, schema={"year": pl.Int64})
    plan = plan.filter(~pl.col("year").is_in([year for year in case.scenario.years if year not in open_years]))
    areas = case.inputs.inventory.select("area_id", "region", "premises", today="technology")
    wanted, keys = areas.join(years, how="cross", maintain_order="left_right"), ["area_id", "year"]
    states = wanted.join(plan.select(*keys, "technology"), on=keys, how="left", maintain_order="left")
    states = states.with_columns(rank=rank(case, "technology"))
    if not wanted.height == states.height == plan.height or states["rank"].has_nulls():
        faults = {
            "has no known technology for": states.filter(pl.col("rank").is_null()),
            "has more than one row for": plan.filter(pl.struct(keys).is_duplicated()),
            "has rows that the scenario does not ask for, for": plan.join(wanted, on=keys, how="anti"),
        }
        raise IncompletePlanError(
            *(
                f"{year}: the plan {fault} {named(part)}. It needs one row for each area and year."
                for fault, rows in faults.items()
                for (year,), part in rows.group_by("year", maintain_order=True)
            )
        )
    first = pl.col("year") == open_years[0]
    states = states.with_columns(before=pl.when(first).then("today").otherwise(pl.col("technology").shift()))
    return states.with_columns(rank_before=rank(case, "before"), rank_today=rank(case, "today"))


def with_reach(case: Case, states: pl.DataFrame, within_m: float | None, min_mbps: float | None) -> pl.DataFrame:
    """The states with `reached`: the premises within a distance, or at a speed."""
    table = case.estimates.reach.filter(
        pl.col("within_m").eq_missing(within_m), pl.col("min_mbps").eq_missing(min_mbps)
    )
    reach = table.select("area_id", "technology", reached="premises")
    return states.join(reach, on=["area_id", "technology"], how="left", maintain_order="left").with_columns(
        pl.col("reached").fill_null(0)
    )


def with_served(case: Case, states: pl.DataFrame) -> pl.DataFrame:
    """The states with the premises that are on each of MEDIA."""
    served = states.join(case.estimates.served, on=["area_id", "technology"], how="left", maintain_order="left")
    return served.with_columns(pl.col(MEDIA).fill_null(0))
