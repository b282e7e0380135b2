"""What tonight's inventory shows: which jobs are done, and which changes are only corrections."""

from datetime import date
from typing import Any

import polars as pl

from fibreplan.case import Whole
from fibreplan.ledger.entries import (
    BUILT,
    ESTIMATE,
    FROM_TABLE,
    JOB,
    OPEN,
    ORDERED,
    PARTIAL,
    PLANNED,
    SIZING,
    STATUS,
    PreviousLedger,
    as_ledger,
    ended_years,
    has_any,
    in_areas_with,
    last_day,
    latest_before,
    period_of,
    rank,
    set_where,
    sizing,
)
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.ledger.progress_table import UNDATED
from fibreplan.matching import look_up
from fibreplan.scenario.schema import Scenario

RANK, TODAY, WAS, NEW = (pl.col(name) for name in ("rank", "today", "was", "new"))
MOVED_DOWN = "If the export is wrong, mend it: the plan may now order work that has been done."


def apply_inventory(
    scenario: Scenario,
    ledger: pl.DataFrame,
    inventory: pl.DataFrame,
    previous: PreviousLedger,
    findings: LedgerFindings,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The ledger brought up to date, and the inventory with the builds that it does not show yet."""
    jobs = look_up(ledger.filter(~PARTIAL), inventory.select("area_id", today=rank(scenario)))
    jobs = _without_undone(scenario, jobs.with_columns(rank=rank(scenario)))
    lifted = _lifted(scenario, jobs, inventory, findings)
    areas = look_up(
        lifted.select("area_id", "technology", today=rank(scenario)),
        previous.inventory.select("area_id", was_on="technology", was=rank(scenario, "technology")),
    )
    jobs = look_up(jobs.rename({"today": "shown"}), areas.select("area_id", "today", "was"))
    jobs = _finished(scenario, jobs, previous, findings)
    jobs = _with_origins(scenario, jobs, inventory, previous)
    corrections = _corrections(scenario, jobs, areas, findings)
    passed = ((OPEN & (RANK <= TODAY)) | ((STATUS == "corrected") & (RANK > TODAY))).fill_null(False)
    # What the area has passed stays only as part of the plan that the actual work is held against.
    jobs = jobs.filter(~passed | (OPEN & pl.col("planned_year").is_not_null()))
    jobs = jobs.with_columns(set_where(passed, status=pl.lit("dropped"), due=None))
    if corrections.height:
        jobs = jobs.join(corrections, on=JOB, how="anti", maintain_order="left")
    return as_ledger(jobs, corrections, ledger.filter(PARTIAL)), lifted


def _without_undone(scenario: Scenario, jobs: pl.DataFrame) -> pl.DataFrame:
    """The inventory may take back a build that only it has told of, until its period has ended."""
    closed = period_of(scenario, pl.col("year")).is_in(ended_years(scenario)).fill_null(True)
    undone = BUILT & ~FROM_TABLE & (RANK > TODAY) & ~closed
    return jobs.with_columns(set_where(undone, status=pl.lit("dropped"), source=pl.lit("plan"), date=None))


def _lifted(scenario: Scenario, jobs: pl.DataFrame, inventory: pl.DataFrame, findings: LedgerFindings) -> pl.DataFrame:
    ahead = jobs.filter(BUILT, RANK > TODAY).sort("rank").unique("area_id", keep="last", maintain_order=True)
    findings.warn(
        ahead.filter(FROM_TABLE),
        findings.inventory,
        "technology",
        "does not yet show what tables.progress says is built in {areas}. The plan takes it as built.",
    )
    findings.warn_of_each(
        ahead.filter(~FROM_TABLE),
        "technology",
        lambda row: (
            f"has moved down the list to {scenario.technology_names[row['today']]}, but {row['technology']} was built "
            f"there in {row['year']}, and the plan takes it as built. Mend the export or, if it was never built, "
            "give it the status cancelled in tables.progress."
        ),
        "{areas} more have moved down the list from what was built in an ended period. The plan takes it as built.",
    )
    if ahead.is_empty():
        return inventory
    rows = look_up(inventory, ahead.select("area_id", built="technology"))
    return rows.with_columns(technology=pl.coalesce("built", "technology")).drop("built")


def _finished(
    scenario: Scenario, jobs: pl.DataFrame, previous: PreviousLedger, findings: LedgerFindings
) -> pl.DataFrame:
    """Mark as built each job whose technology the area is now on, and the due steps that lead to it."""
    now = scenario.open_years[0]
    due = pl.col("year") < _next_year(scenario)
    arrived = OPEN & (RANK == TODAY) & (WAS < TODAY).fill_null(True)
    on_the_way = (RANK < TODAY) & (ORDERED | (PLANNED & in_areas_with(arrived & PLANNED & due)))
    jobs = jobs.with_columns(seen=(arrived | on_the_way).fill_null(False))
    seen = pl.col("seen")
    findings.warn(
        jobs.filter(seen, (STATUS == "dropped") | (PLANNED & ~due & (scenario.as_of is not None))),
        findings.inventory,
        "technology",
        "shows work in {areas} that an earlier plan had, or that was planned for later. It counts as built and paid "
        "for. If the inventory was only corrected, give it the status corrected in tables.progress.",
    )
    jobs = jobs.with_columns(new=seen | pl.col("period").eq_missing(UNDATED))
    if scenario.as_of is None:
        day, year = pl.lit(None, pl.Date), pl.col("year").fill_null(now)
    else:
        # It was built since the last run. If a period has ended in between, it belongs to the one it was meant for.
        since = min(scenario.period_of((previous.as_of or date.min).year) or now, now)
        meant = period_of(scenario, pl.col("year").clip(upper_bound=scenario.end_year - 1)).fill_null(now)
        # The plan that the period began with says so too, and no bad night can have moved that.
        meant = pl.when(~ORDERED, pl.col("planned_year") == since).then(since).otherwise(meant)
        day = pl.min_horizontal(last_day(scenario, meant.clip(since, now)), pl.lit(scenario.as_of))
        if previous.as_of is not None and previous.as_of.year >= scenario.end_year:
            day = pl.lit(scenario.as_of)
        year = day.dt.year().cast(Whole).clip(lower_bound=scenario.years[0])
        if previous.as_of is not None:  # over a gap of years, it is taken to have been built when it was meant to be
            year = year.clip(upper_bound=meant.clip(since, now).clip(lower_bound=previous.as_of.year))
    return jobs.with_columns(
        *set_where(seen, status=pl.lit("built"), source=pl.lit("inventory")), *set_where(NEW, date=day, year=year)
    )


def _next_year(scenario: Scenario) -> int:
    """The year after the current period."""
    return (*scenario.open_years, scenario.end_year)[1]


def _with_origins(
    scenario: Scenario, jobs: pl.DataFrame, inventory: pl.DataFrame, previous: PreviousLedger
) -> pl.DataFrame:
    """Give each build the technology and the sizes that it started from. One that skipped a step is priced again."""
    jobs = jobs.sort("rank", maintain_order=True)
    if not has_any(jobs, BUILT | ORDERED):
        return jobs
    names = dict(enumerate(scenario.technology_names))
    first_step = pl.when(NEW | PLANNED | ORDERED).then(rank(scenario, "from_technology")).min().over("area_id")
    jobs = jobs.with_columns(
        earlier=latest_before(jobs, pl.when(BUILT).then(RANK)),
        start=pl.coalesce(pl.when(WAS < RANK).then(WAS), pl.when(NEW & (first_step < RANK)).then(first_step)),
    )
    told = rank(scenario, "from_technology")
    lagging = pl.when(pl.col("shown") < RANK).then("shown")
    origin = pl.when(pl.col("start").is_not_null() | told.is_null()).then(
        pl.max_horizontal(pl.coalesce("start", lagging, 0), "earlier")
    )
    moved = BUILT & RANK.is_not_null() & (NEW | (WAS < RANK) | pl.col("from_technology").is_null())
    moved &= origin.is_not_null() & origin.ne_missing(told)
    jobs = jobs.with_columns(
        set_where(moved, from_technology=origin.replace_strict(names, default=None), **dict.fromkeys(ESTIMATE))
    )

    # A build that no run has seen coming takes the sizes of the last night, or else tonight's.
    last = sizing(previous.inventory).join(jobs.filter(WAS < RANK), on="area_id", how="semi")
    sizes = pl.concat([last, sizing(inventory).with_columns(sized_on=pl.lit(None, pl.String))])
    sizes = sizes.unique("area_id", keep="first").rename({name: f"{name}_then" for name in SIZING})
    firsts = jobs.filter(BUILT).unique("area_id", keep="first").select("area_id", first_from="from_technology")
    jobs = look_up(look_up(jobs, sizes), firsts)
    jobs = jobs.with_columns(sized_on_then=pl.coalesce("sized_on_then", "first_from")).drop("first_from")
    unsized = pl.col("sized_on").is_null() & (BUILT | ORDERED)
    return jobs.with_columns(set_where(unsized, **{name: pl.col(f"{name}_then") for name in SIZING}))


def warn_of_moves_down(areas: pl.DataFrame, findings: LedgerFindings) -> None:
    """`areas` have moved from `was_on` to `technology`."""

    def down(row: dict[str, Any]) -> str:
        return f"has moved down the list, from {row['was_on']} to {row['technology']}. {MOVED_DOWN}"

    rest = "{areas} more have moved down the list since the last run. " + MOVED_DOWN
    findings.warn_of_each(areas, "technology", down, rest)


def _corrections(scenario: Scenario, jobs: pl.DataFrame, areas: pl.DataFrame, findings: LedgerFindings) -> pl.DataFrame:
    """A row for each change of technology that no job accounts for. It costs nothing."""
    changed = areas.filter(TODAY != WAS)
    unexplained = changed.join(jobs.filter(~OPEN), on=JOB, how="anti", maintain_order="left")
    warn_of_moves_down(changed.filter(TODAY < WAS), findings)
    findings.warn(
        unexplained.filter(TODAY > WAS),
        findings.inventory,
        "technology",
        "has {areas} on a later technology that no run had planned there. That is taken as a correction: it costs "
        "nothing, and the nodes and lengths are taken as they are. If it was built, add it to tables.progress.",
    )
    rows = unexplained.select(
        *JOB,
        status=pl.lit("corrected"),
        date=pl.lit(scenario.as_of, pl.Date),
        from_technology="was_on",
        source=pl.lit("inventory"),
    )
    return as_ledger(rows)
