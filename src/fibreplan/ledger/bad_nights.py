"""Leaving out of the books what a later export shows to have been wrong.

An area that has changed tonight does not always go on from last night. It goes on from the recent sighting that
tonight's follows best: the one that is furthest built without being ahead of tonight, and that has tonight's sizes.
So a length in feet, a zeroed row, an old export and a row that claims too much all drop out once the export is mended,
and the area's work is dated and priced as if those nights had not been.

The nights vote where they disagree. A sighting is refuted once more nights have shown less than it than have shown as
much. One that is ahead of tonight's and has two nights for it is confirmed, and is not passed over: to go back on it is
a move down or a fall, by the rules of `inventory` and `partial_builds`.
"""

from dataclasses import replace

import polars as pl

from fibreplan.ledger.entries import BUILT, FROM_TABLE, JOB, PARTIAL, PreviousLedger, as_ledger, rank
from fibreplan.ledger.facts import NIGHT, SIZES
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.ledger.inventory import warn_of_moves_down
from fibreplan.ledger.partial_builds import FIBRE_FELL
from fibreplan.ledger.progress_table import apply_progress_table
from fibreplan.scenario.schema import Scenario

SAME_SIZE = 0.1  # sizes within this share of each other describe the same area
RECOUNT = 0.05  # a fibre count that falls by less than this share is recounted, and was not wrong as a whole

RANK, FIBRED = pl.col("rank"), pl.col("fibred")
RANK_NOW, FIBRED_NOW = pl.col("rank_now"), pl.col("fibred_now")


def without_bad_nights(
    scenario: Scenario, previous: PreviousLedger, seen: pl.DataFrame, inventory: pl.DataFrame, findings: LedgerFindings
) -> PreviousLedger:
    """What the last run knew, with each area as it stood at the sighting that it goes on from. `seen` is tonight's."""
    facts = previous.facts
    if facts.jobs_then is None or facts.areas_then is None or facts.areas_then.is_empty() or seen.is_empty():
        return previous
    recent = _recent(scenario, previous, facts.areas_then, seen)
    resumed = _best_followed(recent).filter(pl.col("until") < facts.tonight)
    if resumed.is_empty():
        return previous
    _report(recent.filter(until=facts.tonight), resumed, findings)

    def then(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(resumed, on=["area_id", "night"], how="semi", maintain_order="left").drop("night")

    def others(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(resumed, on="area_id", how="anti", maintain_order="left")

    since = previous.ledger.join(resumed, on="area_id", how="semi", maintain_order="left")
    jobs = _with_users_rows(scenario, as_ledger(then(facts.jobs_then)), since, inventory)
    areas = pl.concat([others(previous.inventory), then(facts.areas_then)], how="diagonal_relaxed")
    return replace(
        previous,
        ledger=as_ledger(others(previous.ledger), jobs),
        inventory=areas.select(previous.inventory.columns),
        coverage=_reported_before(scenario, previous, resumed.select(pl.col("until").min()).item()),
    )


def _recent(scenario: Scenario, previous: PreviousLedger, kept: pl.DataFrame, seen: pl.DataFrame) -> pl.DataFrame:
    """The sightings that an area can go on from, each with its votes, and with tonight's in columns ending `_now`."""
    facts = previous.facts
    progress = {"rank": rank(scenario).fill_null(-1), "fibred": pl.col("fibred_premises").fill_null(0)}
    now = seen.drop_nulls("technology").with_columns(**progress)
    rows = facts.sightings.join(now, on="area_id", how="semi", maintain_order="left")
    rows = rows.with_columns(**progress, until=NIGHT.shift(-1).over("area_id").fill_null(facts.tonight))
    first_kept = kept.group_by("area_id").agg(first=NIGHT.min())
    rows = rows.join(first_kept, on="area_id", maintain_order="left").filter(pl.col("first") <= NIGHT)

    rows = rows.drop_nulls("technology")
    later = rows.select("area_id", later=NIGHT, rank_now=RANK, fibred_now=FIBRED, nights=pl.col("until") - NIGHT)
    pairs = rows.select("area_id", NIGHT, RANK, FIBRED).join(later, on="area_id").filter(pl.col("later") >= NIGHT)
    votes = pairs.group_by("area_id", "night").agg(
        ayes=(pl.col("nights") * _follows()).sum(), noes=(pl.col("nights") * ~_follows()).sum()
    )
    return rows.join(votes, on=["area_id", "night"]).join(now, on="area_id", suffix="_now")


def _follows() -> pl.Expr:
    return (RANK_NOW > RANK) | ((RANK_NOW == RANK) & (FIBRED_NOW >= (1 - RECOUNT) * FIBRED))


def _best_followed(recent: pl.DataFrame) -> pl.DataFrame:
    """A row for each area that has a sighting to go on from."""
    pairs = [(pl.col(name), pl.col(f"{name}_now")) for name in (*SIZES, "nodes")]
    same = [then.eq_missing(now) for then, now in pairs]
    near = [
        then.eq_missing(now) | ((then - now).abs() <= SAME_SIZE * then).fill_null(False) for then, now in pairs[:-1]
    ]
    rows = recent.filter(pl.col("ayes") >= pl.col("noes"))
    rows = rows.with_columns(same=pl.all_horizontal(same), near=pl.all_horizontal(near))
    confirmed = ~_follows() & (pl.col("ayes") > 1) & (pl.col("near") | (RANK > RANK_NOW))
    rows = rows.with_columns(barrier=pl.when(confirmed.any(), ~_follows()).then(NIGHT).max().over("area_id"))
    rows = rows.filter(_follows(), (pl.col("barrier") < NIGHT).fill_null(True))
    return rows.sort(RANK, "near", FIBRED, "same", NIGHT, "area_id").unique("area_id", keep="last", maintain_order=True)


def _with_users_rows(
    scenario: Scenario, jobs: pl.DataFrame, since: pl.DataFrame, inventory: pl.DataFrame
) -> pl.DataFrame:
    """What the user has said since holds, whatever the export showed."""
    costs = since.filter(BUILT | PARTIAL, ~FROM_TABLE).drop_nulls("capex").join(jobs, on=[*JOB, "capex"], how="anti")
    told = pl.concat([since.filter(FROM_TABLE), costs])
    if told.is_empty():
        return jobs
    return apply_progress_table(scenario, jobs, told, inventory, LedgerFindings(scenario))


def _reported_before(scenario: Scenario, previous: PreviousLedger, bad_night: int) -> pl.DataFrame | None:
    """The coverage of the periods that had ended before a bad night. The others' is worked out again."""
    day = previous.facts.nights["as_of"][max(bad_night - 1, 0)]
    if previous.coverage is None or day is None or day.year >= scenario.end_year:
        return previous.coverage
    return previous.coverage.filter(pl.col("year") < (scenario.period_of(day.year) or scenario.years[0]))


def _report(last: pl.DataFrame, resumed: pl.DataFrame, findings: LedgerFindings) -> None:
    last = last.join(resumed, on="area_id", how="semi").sort("area_id")
    down = last.filter(RANK_NOW < RANK).select("area_id", was_on="technology", technology="technology_now")
    warn_of_moves_down(down, findings)
    findings.warn(last.filter(RANK_NOW == RANK, ~_follows()), findings.inventory, "fibred_premises", FIBRE_FELL)
    findings.warn(
        resumed.join(last.filter(~_follows()), on="area_id", how="anti").sort("area_id"),
        findings.inventory,
        None,
        "goes back on what the last exports showed for {areas}. The books leave those nights out there.",
    )
