"""A plan's money, year by year."""

from collections.abc import Sequence

import polars as pl

from fibreplan.case import Case, Number, Whole
from fibreplan.verification.renewals import kept_for_good, life_years
from fibreplan.verification.running import with_running
from fibreplan.verification.states import discount, price_index

OUTGOINGS = ("capex", "opex", "connections", "renewal")


def cash_flow(case: Case, states: pl.DataFrame, moves: pl.DataFrame, by: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each calendar year that is valued, and each value of `by`, beside building nothing."""
    scenario = case.scenario
    years = range(scenario.open_years[0], scenario.last_valued_year + 1)
    calendar = pl.DataFrame(
        {"year": years, "period": [scenario.period_of(year) or scenario.years[-1] for year in years]}
    )
    planned = _by_period(case, states, by)
    standing = _by_period(case, states.with_columns(technology="today"), by)
    later = _after_builds(case, moves, calendar, by)
    cash = (
        planned.join(standing, on=[*by, "period"], suffix="_standing", maintain_order="left")
        .join(calendar, on="period", maintain_order="left_right")
        .join(later, on=[*by, "year"], how="left", maintain_order="left")
        .with_columns(pl.col(Number).fill_null(0))
        .with_columns(
            pl.col("opex", "copper_opex", "opex_standing") * price_index(case, "opex"),
            pl.col("connections", "renewal") * price_index(case, "capex"),
            pl.col("revenue_standing") * price_index(case, "revenue"),
            revenue=(pl.col("revenue") - pl.col("unearned")) * price_index(case, "revenue"),
            premises_passed="fibre",
            premises_connected=pl.when(scenario.fibre_take_up is not None).then(
                pl.col("customers") - pl.col("to_come")
            ),
            premises_closed="closed",
        )
    )
    net = pl.col("revenue") + pl.col("subsidy") - pl.sum_horizontal(OUTGOINGS)
    gain = net - (pl.col("revenue_standing") - pl.col("opex_standing"))
    return cash.with_columns(
        discount=discount(case),
        net=net,
        discounted_net=net * discount(case),
        gain=gain,
        discounted_gain=gain * discount(case),
    )


def _by_period(case: Case, states: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The sums for one year of each period."""
    running = with_running(case, states.select("area_id", "year", "technology", "premises", "take_up_factor"))
    sums = pl.col("opex", "copper_opex", "revenue", "fibre", "customers", "closed").sum()
    return running.group_by(*by, period="year", maintain_order=True).agg(sums)


def _after_builds(case: Case, moves: pl.DataFrame, calendar: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """By year: what is paid for building, the customers who join or have yet to, and the equipment that wears out."""
    scenario = case.scenario
    technology = pl.col("to_technology")
    life = technology.replace_strict(life_years(case), default=None, return_dtype=Whole)
    replaced = pl.when(~technology.is_in(kept_for_good(case))).then("next_move")
    builds = moves.group_by(*by, built="year", life=life, replaced=replaced, maintain_order=True).agg(
        pl.col("capex", "subsidy", "revenue_gain", "customers", "equipment").sum()
    )
    age = pl.col("year") - pl.col("built")

    def ramp(age: pl.Expr) -> pl.Expr:
        return age.replace_strict(dict(enumerate([0.0, *scenario.take_up_ramp], -1)), default=1.0, return_dtype=Number)

    in_use = (pl.col("year") < pl.col("replaced")).fill_null(True)
    each_connection = scenario.connections.cost if scenario.connections else 0.0
    return (
        builds.join(calendar, how="cross", maintain_order="left_right")
        .filter(age >= 0)
        .with_columns(
            pl.col("capex", "subsidy") * (age == 0),
            unearned=pl.col("revenue_gain") * (1 - ramp(age)),
            to_come=pl.col("customers") * (1 - ramp(age)),
            connections=pl.col("customers") * (ramp(age) - ramp(age - 1)) * each_connection,
            renewal=pl.col("equipment") * ((age > 0) & (age % pl.col("life") == 0) & in_use),
        )
        .group_by(*by, "year", maintain_order=True)
        .agg(pl.col("capex", "subsidy", "unearned", "to_come", "connections", "renewal").sum())
    )
