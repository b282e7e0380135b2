"""The evaluator's own reading of when equipment is renewed. The model has another."""

import numpy as np
import polars as pl

from fibreplan.case import Case, Whole
from fibreplan.scenario.catalogue import completed_technologies, named
from fibreplan.scenario.handover import Rest
from fibreplan.sharing import once_for_each
from fibreplan.verification.builds import has_topology
from fibreplan.verification.calendar import Yearly, calendar, grouped, parts
from fibreplan.verification.states import carried, shifted

NEVER = 9999
BUILT = pl.col("built")


@once_for_each
def life_years(case: Case, column: str = "life_years") -> dict[str, int]:
    """By technology, for its own equipment or that of its rest. Beside a given table, only a stated life counts."""
    listed = case.scenario.technologies
    if case.scenario.value_until is None:
        return {}
    completed, is_estimated = completed_technologies(listed), "migrations" in case.estimates.estimated
    lives = {each.name: each.life_years for each in (completed if is_estimated else listed)}
    if column == "rest_life_years":
        rests = {each.name: rest for each in completed if each.rest and (rest := named(each.rest, completed))}
        lives = {name: rest.life_years if is_estimated else lives.get(rest.name) for name, rest in rests.items()}
    offers = case.estimates.migrations
    in_table = {
        name: offers[column].filter(offers["to_technology"] == name).max() for name in case.scenario.technology_names
    }
    lives |= {name: years for name, years in in_table.items() if isinstance(years, int)}
    return {name: years for name, years in lives.items() if years}


def renewals(case: Case, builds: pl.DataFrame) -> Yearly:
    """By year, in the prices of the first. Each build begins a spell of service for its own equipment and its rest."""
    if case.scenario.value_until is None or builds.is_empty():
        return np.zeros(len(calendar(case)))

    def life(column: str) -> pl.Expr:
        return pl.col("toward").replace_strict(life_years(case, column), default=0, return_dtype=Whole)

    def next_year(of: pl.Expr) -> pl.Expr:
        """That of the area's next build of some kind."""
        return carried(shifted(pl.when(of).then(BUILT), -1), "backward").fill_null(NEVER)

    def latest(column: str) -> pl.Expr:
        return carried(pl.col(column), "forward").fill_null(0)

    bought, reduced, dropped = (pl.col("rest") == each.value for each in (Rest.BOUGHT, Rest.REDUCED, Rest.DROPPED))
    is_rest = bought & ~has_topology(case, "toward", "fibre")  # the technology itself serves those without fibre
    equipment, beside = pl.col("equipment").fill_null(0), pl.col("rest_equipment").fill_null(0)
    own = builds.select(
        *parts(builds),
        bought=BUILT,
        since=BUILT,
        until=next_year(pl.col("replaces_fibre")),
        life=life("life_years"),
        value=equipment * ~is_rest,
    )
    rest_life = pl.when(is_rest).then(life("life_years")).when(bought).then(life("rest_life_years"))
    rest = builds.with_columns(
        bought=pl.when(bought).then(BUILT),
        life=rest_life.when(dropped).then(0),
        value=pl.when(is_rest).then(equipment).when(bought | reduced).then(beside),
    ).select(
        *parts(builds),
        bought=latest("bought"),
        since=BUILT,
        until=shifted(BUILT, -1).fill_null(NEVER),
        life=latest("life"),
        value=latest("value"),
    )
    spells = pl.concat([own, rest], how="vertical_relaxed").filter(pl.col("life") > 0)
    groups, years = grouped(spells, ["bought", "since", "until", "life"], value=pl.col("value")), calendar(case)
    age = years - groups["bought"]
    in_service = (groups["since"] <= years) & (years < groups["until"])
    return groups.total(groups["value"] * (in_service & (age > 0) & (age % groups["life"] == 0)))
