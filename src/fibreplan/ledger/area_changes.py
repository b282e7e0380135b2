"""Areas that were renamed, split or merged: what the last run knew of them, under tonight's ids.

A split shares each job's money by tonight's premises, and the pieces of a fibre build by tonight's fibre. A merge
adds the jobs up. Where the merged area is not yet on a technology that a part had built, or the parts built it in
different years, that work becomes a piece of the whole area's job. No money is added or lost, or changes its period.
"""

from dataclasses import replace

import polars as pl

from fibreplan.ledger.entries import (
    BUILT,
    JOB,
    LEDGER,
    OPEN,
    ORDERED,
    PARTIAL,
    PLANNED,
    STATUS,
    PreviousLedger,
    as_ledger,
    left_join,
    rank,
    set_where,
)
from fibreplan.ledger.facts import LINKS, SIZES, Facts, changes_tonight
from fibreplan.ledger.findings import LedgerFindings, areas_in_words
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.schema import Scenario

OLD, NEW, FIBRED, SHARE = (pl.col(name) for name in ("old_area_id", "new_area_id", "fibred_premises", "share"))
GIVEN = ("capex", "effort")
AMOUNTS = ("spent", "effort_spent", "capex_left", "effort_left", "planned_capex", "estimated_capex", "estimated_effort")
COUNTS = ("fibred_premises", "fibred_before")


def with_new_ids(
    scenario: Scenario, previous: PreviousLedger, table: pl.DataFrame | None, inventory: pl.DataFrame
) -> PreviousLedger:
    """A row of the table counts on the first night that shows its change, and can then stay or go."""
    if table is None or (links := _links(previous, table, inventory)).is_empty():
        return previous
    involved = pl.concat([links["old_area_id"], links["new_area_id"]]).implode()

    def others(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(~pl.col("area_id").is_in(involved))

    def moved(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.join(links, left_on="area_id", right_on="old_area_id", maintain_order="left_right")
        return rows.with_columns(area_id=NEW)

    areas = _areas(scenario, moved(previous.inventory), inventory)
    plan, facts = previous.plan, previous.facts
    if plan is not None:
        behind = moved(plan).sort(rank(scenario), maintain_order=True).unique(["area_id", "year"], keep="first")
        plan = pl.concat([others(plan), behind.select(plan.columns)])
    return replace(
        previous,
        ledger=as_ledger(others(previous.ledger), _jobs(scenario, moved(previous.ledger), areas)),
        inventory=pl.concat([others(previous.inventory), areas.select(previous.inventory.columns)]),
        plan=plan,
        facts=replace(
            facts,
            links=pl.concat([facts.links, links.with_columns(night=facts.tonight).select(LINKS.names()).cast(LINKS)]),
            sightings=others(facts.sightings),
            jobs_then=None if facts.jobs_then is None else others(facts.jobs_then),
            areas_then=None if facts.areas_then is None else others(facts.areas_then),
        ),
    )


def replaced_ids(facts: Facts) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The areas that have gone tonight, and those that have come."""
    changes = changes_tonight(facts)
    is_there, was_there = (pl.col(name).is_not_null() for name in ("technology", "technology_was"))
    return changes.filter(was_there, ~is_there), changes.filter(is_there, ~was_there)


def warn_of_replaced_ids(facts: Facts, ledger: pl.DataFrame, findings: LedgerFindings) -> None:
    gone, come = replaced_ids(facts)
    with_work = gone.join(ledger.filter(PLANNED | ORDERED | BUILT | PARTIAL), on="area_id", how="semi")
    if come.height:
        arrivals = areas_in_words(come).replace("{", "{{").replace("}", "}}")
        findings.warn(
            with_work,
            findings.inventory,
            "area_id",
            f"no longer has {{areas}} with planned or finished work, and has gained {arrivals}. If they were renamed, "
            "split or merged, what was built with the change is not counted: withdraw this run, and list them in "
            "tables.area_changes.",
        )


def _links(previous: PreviousLedger, table: pl.DataFrame, inventory: pl.DataFrame) -> pl.DataFrame:
    """The changes that show tonight, with each new area's `share` of the old one, and of its fibre."""
    tonight, last_night = inventory["area_id"].implode(), previous.inventory["area_id"].implode()
    known = OLD.is_in(last_night) | OLD.is_in(previous.ledger["area_id"].implode())
    links = table.filter(known, NEW.is_in(tonight), ~OLD.is_in(tonight) | ~NEW.is_in(last_night))
    # An area that keeps its id, while it gives or takes a part, is one of its own parts.
    ids = pl.concat([links["old_area_id"], links["new_area_id"]])
    staying = ids.filter(ids.is_in(tonight) & ids.is_in(last_night))
    links = pl.concat([links, pl.DataFrame({"old_area_id": staying, "new_area_id": staying})]).unique(
        maintain_order=True
    )
    links = left_join(links, inventory.select("premises", FIBRED.fill_null(0), new_area_id="area_id"), "new_area_id")
    size = pl.col("premises").clip(lower_bound=1e-9)
    links = links.with_columns(share=size / size.sum().over(OLD))
    return links.select(
        OLD,
        NEW,
        SHARE,
        fibre_share=(FIBRED / FIBRED.sum().over(OLD)).fill_nan(SHARE),
        is_renamed=(pl.len().over(OLD) == 1) & (pl.len().over(NEW) == 1),
    )


def _areas(scenario: Scenario, parts: pl.DataFrame, inventory: pl.DataFrame) -> pl.DataFrame:
    """The new areas as they were last night: with tonight's sizes, and as far built as their least built part."""
    shares = {each.name: float(each.fibre_share) for each in completed_technologies(scenario.technologies)}
    passed = pl.col("technology").replace_strict(shares, default=0.0) * pl.col("premises")
    is_ahead = rank(scenario) > rank(scenario).min().over("area_id")
    rows = parts.filter(~pl.col("is_renamed")).with_columns(
        fibred_premises=pl.max_horizontal(FIBRED, pl.when(is_ahead).then(passed)) * pl.col("fibre_share")
    )
    wholes = rows.sort(rank(scenario), maintain_order=True).group_by("area_id", maintain_order=True)
    before = wholes.agg(pl.col("technology", "sized_on").first(), FIBRED.sum(), pl.col("covered_since").max())
    areas = left_join(before, inventory.drop(before.columns[1:]))
    # Parts are counted more roughly than the whole, and that is no fall.
    tonight = left_join(areas.select("area_id"), inventory)["fibred_premises"]
    areas = areas.with_columns(fibred_premises=pl.when(tonight.is_not_null()).then(pl.min_horizontal(FIBRED, tonight)))
    return pl.concat(rows.select(inventory.columns) for rows in (parts.filter("is_renamed"), areas))


def _jobs(scenario: Scenario, parts: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    rows = parts.filter(~pl.col("is_renamed"))
    rows = left_join(rows, areas.select("area_id", *SIZES, "nodes", today="technology", fibred=FIBRED.fill_null(0)))
    share = pl.when(PARTIAL).then("fibre_share").otherwise(SHARE)
    rows = rows.with_columns(
        pl.col(*GIVEN, *AMOUNTS) * share,
        pl.col(COUNTS) * pl.col("fibre_share"),
        (pl.col("estimated_nodes") * SHARE).ceil(),
        sized_premises=pl.when(~PARTIAL).then("premises"),
        sized_nodes=pl.when(~PARTIAL).then((pl.col("sized_nodes") * SHARE).ceil()),
    )
    unfinished = rank(scenario) > rank(scenario, "today")
    is_piece = BUILT & (unfinished | (pl.col("year") < pl.col("year").filter(BUILT).max().over(JOB)))
    rows = rows.filter(~((STATUS == "corrected") & unfinished), share > 0).with_columns(
        set_where(
            is_piece,
            status=pl.lit("partial"),
            source=pl.lit("inventory"),
            capex=pl.when(pl.col("capex").is_not_null()).then("spent"),
            effort=pl.when(pl.col("effort").is_not_null()).then("effort_spent"),
            fibred_before=None,
            planned_year=None,
            planned_capex=None,
        )
    )
    jobs = _added_up(rows).with_columns(set_where(OPEN, fibred_before=pl.col("fibred")))
    return as_ledger(parts.filter("is_renamed"), jobs, rows.filter(PARTIAL))


def _added_up(rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each job, with the status of the part that is furthest. A given figure includes the pieces."""
    stage = STATUS.replace_strict({"built": 4, "ordered": 3, "corrected": 2, "planned": 1}, default=0)
    rows = rows.with_columns(
        whole_capex=(pl.col("spent") + pl.col("capex_left")).sum().over(JOB),
        whole_effort=(pl.col("effort_spent") + pl.col("effort_left")).sum().over(JOB),
    )
    rows = rows.filter(~PARTIAL).sort(stage, descending=True, maintain_order=True)
    rows = rows.filter(BUILT | ~BUILT.any().over(JOB))
    summed = (*AMOUNTS, "estimated_nodes", "sized_nodes", "fibred_before")
    firsts = [name for name in LEDGER if name not in (*JOB, *GIVEN, *summed)]
    return rows.group_by(JOB, maintain_order=True).agg(
        pl.col(*firsts, "fibred").first(),
        *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in summed),
        *(pl.when(pl.col(name).count() > 0).then(pl.col(f"whole_{name}").first()).alias(name) for name in GIVEN),
    )
