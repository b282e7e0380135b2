"""What builds change in a year's OpEx, from their own year on and in the prices of the first year."""

import numpy as np
import polars as pl

from fibreplan.case import Case, Number
from fibreplan.verification import lookup
from fibreplan.verification.builds import has_topology
from fibreplan.verification.calendar import Yearly, calendar, grouped
from fibreplan.verification.states import is_closed

_TECHNOLOGY = {"": "to_technology", "_before": "from_technology"}


def from_build_on(case: Case, builds: pl.DataFrame, amount: pl.Expr) -> Yearly:
    """An amount of each build, added up over the builds that are done by each year."""
    groups = grouped(builds, ["built"], amount=amount.cast(Number))
    return groups.total(groups["amount"] * (calendar(case) >= groups["built"]))


def idle_lines(case: Case, when: str) -> pl.Expr:
    """The premises whose copper the technology's own OpEx leaves out: after a build, or `_before` it."""
    on_cable = pl.col(f"cable{when}") * has_topology(case, _TECHNOLOGY[when], "cable")
    return pl.col(f"fibre{when}") + pl.col(f"wireless{when}") + on_cable


def copper_opex(case: Case, builds: pl.DataFrame) -> Yearly:
    """That of the copper which runs beside its successor."""
    copper = case.scenario.copper
    if copper is None or not case.scenario.include_opex:
        return np.zeros(len(calendar(case)))

    def cost(when: str) -> pl.Expr:
        runs = ~is_closed(case, _TECHNOLOGY[when]) & (pl.col("premises") > 0)
        return pl.when(runs).then(idle_lines(case, when) * copper.line_opex + copper.area_opex).otherwise(0.0)

    return from_build_on(case, builds, cost("") - cost("_before"))


def own_opex(case: Case, builds: pl.DataFrame) -> Yearly:
    """That of the technologies themselves. A finished build may bring its own figures."""
    scenario, table, years = case.scenario, case.estimates.opex, calendar(case)
    if table["year"].has_nulls() or table.is_empty():
        return from_build_on(case, builds, _change(case, builds, None))
    periods = np.array([scenario.period_of(year) or scenario.years[-1] for year in years.tolist()])
    opex = np.zeros(len(years))
    for period in scenario.years:
        opex = opex + from_build_on(case, builds, _change(case, builds, period)) * (periods == period)
    return opex


def _change(case: Case, builds: pl.DataFrame, period: int | None) -> pl.Expr:
    def listed(when: str) -> pl.Series:
        opex = lookup.opex(case, period).gather(lookup.state_numbers(case, builds, _TECHNOLOGY[when]))
        return builds[f"opex{when}"].fill_null(opex) if f"opex{when}" in builds else opex

    return pl.lit(listed("") - listed("_before"))
