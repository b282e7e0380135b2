"""Since when each area has had the coverage that closing its copper needs, where no build tells."""

from dataclasses import replace

import polars as pl

from fibreplan.case import MEDIA, Case
from fibreplan.estimation.network import network_of
from fibreplan.estimation.served import served_table
from fibreplan.ledger.entries import JOB
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.matching import look_up


def with_covered_since(case: Case, previous: pl.DataFrame, findings: LedgerFindings) -> pl.DataFrame:
    """The inventory, in which coverage counts from the night that first saw it. `previous` is the last run's."""
    scenario, inventory, copper = case.scenario, case.inputs.inventory, case.scenario.copper
    if copper is None or not copper.notice_years or scenario.as_of is None:
        return inventory
    enough = (copper.coverage - 1e-9) * pl.col("premises")

    def covered(areas: pl.DataFrame, served: pl.DataFrame) -> pl.Series:
        return look_up(areas.select(*JOB, "premises"), served, JOB).select(pl.sum_horizontal(MEDIA) >= enough)[:, 0]

    previous = previous.filter(pl.col("technology").is_in(scenario.technology_names))
    network = network_of(scenario, replace(case.inputs, inventory=previous))
    before = previous.select("area_id", since="covered_since", was=covered(previous, served_table(network, previous)))
    past = look_up(case.inputs.past, inventory.select("area_id", "premises"))
    by_a_build = past.filter(
        pl.sum_horizontal(f"{medium}_before" for medium in MEDIA) < enough, pl.sum_horizontal(MEDIA) >= enough
    )
    can_close = (pl.col("premises") > 0) & ~pl.col("technology").is_in(scenario.closed_technologies)
    is_dated = pl.col("covered_since").is_not_null() | pl.col("area_id").is_in(by_a_build["area_id"].implode())
    areas = look_up(inventory, before).with_columns(
        undated=covered(inventory, case.estimates.served) & can_close & ~is_dated
    )

    year, fix = scenario.as_of.year, "If it began in another year, give that as covered_since."
    just_seen = pl.col("undated") & ~pl.col("was")
    message = f"first shows the coverage that closing needs in {{areas}}. Their notice runs from {year}. {fix}"
    findings.warn(areas.filter(just_seen), findings.inventory, "covered_since", message)
    if year > scenario.years[0]:
        message = f"is missing for {{areas}} with the coverage to close. Notice runs from {scenario.years[0]}. {fix}"
        findings.warn(areas.filter("undated", pl.col("was").is_null()), findings.inventory, "covered_since", message)
    since = pl.when(just_seen).then(year).when("undated").then("since").otherwise("covered_since")
    return areas.with_columns(covered_since=since.cast(pl.Int64)).select(inventory.columns)
