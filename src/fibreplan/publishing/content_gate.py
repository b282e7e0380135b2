"""The gate on what an export says: work does not go backwards, ids do not change, and money does not leap."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fibreplan.ledger.area_changes import replaced_ids
from fibreplan.ledger.entries import BUILT, FROM_TABLE, PARTIAL, STATUS, left_join, price_index, rank
from fibreplan.ledger.facts import changes_tonight
from fibreplan.ledger.findings import areas_in_words
from fibreplan.ledger.reconciliation import movements
from fibreplan.ledger.stage import PricedLedger
from fibreplan.publishing.gate import hold_back
from fibreplan.publishing.pending import PendingRun
from fibreplan.results.run import RUNS
from fibreplan.text.figures import money

# A leap is at least this share of the programme, and has this many times the planned price or pace.
LEAP_SHARE, LEAP_FACTOR = 0.1, 3
FEW_AREAS = 20  # so few may well be finished, or reported, all at once
CLOSING_DAYS = 7


def check_content(pending: PendingRun, priced: PricedLedger) -> tuple[str, ...]:
    """Raises HeldBackError, or returns a warning if the run is only a what-if or its inputs were accepted."""
    limit, previous = priced.case.scenario.publish.max_setback, priced.previous
    if limit is None or previous.run_id is None:
        return ()
    moved = movements(previous.ledger, priced.ledger)
    faults = [*_setbacks(priced, moved, limit), *_leaps(priced, moved), *_new_ids(priced, limit)]
    if not faults:
        return ()
    return hold_back(
        pending,
        f"since run {previous.run_id}, {'; '.join(faults)}",
        "The last plan stays in place (publish.max_setback).\n"
        "Check that the exports are tonight's. If it was the last run's that were wrong, take it back with "
        f"`fibreplan withdraw {(pending.out / RUNS).locate(previous.run_id)}`. If the change is real",
    )


def _setbacks(priced: PricedLedger, moved: pl.DataFrame, limit: float) -> Iterator[str]:
    scenario, sightings = priced.case.scenario, priced.previous.facts.last_seen
    changes = _unexplained(priced)
    lost = (pl.col("fibred_premises_was") - pl.col("fibred_premises").fill_null(0)).alias("lost")
    down = changes.filter(rank(scenario) < rank(scenario, "technology_was"))
    fallen = changes.filter(lost > 0, rank(scenario) <= rank(scenario, "technology_was")).with_columns(lost)

    spent, now = float(moved["spent_before"].sum()), float(moved["spent_now"].sum())
    undone = moved.join(pl.concat([down.select("area_id"), fallen.select("area_id")]), on="area_id", how="semi")
    undone = undone.filter(pl.col("refunded") > 0)
    # A real cost may well be below its estimate, but not so far.
    repriced = moved.join(changes_tonight(priced.facts), on="area_id", how="anti").filter(pl.col("refunded") > 0)
    if (table := priced.facts.progress) is not None:
        repriced = repriced.join(table.filter(STATUS.is_in(["cancelled", "corrected"])), on="area_id", how="anti")
    for rows, most in ((undone, limit), (repriced, max(limit, 1 - 1 / LEAP_FACTOR))):
        if (refund := float(rows["refunded"].sum())) > most * spent:
            amounts = (money(amount, scenario.currency) for amount in (refund, spent, now))
            yield "spending falls by {} in {areas}, from {} to {} in all".format(*amounts, areas=areas_in_words(rows))
    if down.height > limit * sightings.height:
        yield f"the technology moves down in {areas_in_words(down)}"
    if (premises := float(fallen["lost"].sum())) > limit * float(sightings["fibred_premises"].sum()):
        yield f"fibred_premises falls by {premises:,.0f} in {areas_in_words(fallen)}"


def _unexplained(priced: PricedLedger) -> pl.DataFrame:
    """Tonight's changes, less those on which the user's table has the last word and those of a period's last night."""
    scenario, facts, last = priced.case.scenario, priced.facts, priced.previous.as_of
    changes = changes_tonight(facts)
    if facts.progress is not None:
        told = facts.progress.filter(STATUS.is_in(["built", "cancelled"]))
        changes = changes.join(
            told, left_on=["area_id", "technology_was"], right_on=["area_id", "technology"], how="anti"
        )
        same_technology = pl.col("technology") == pl.col("technology_was")
        changes = changes.remove(
            same_technology & pl.col("area_id").is_in(facts.progress.filter(PARTIAL)["area_id"].implode())
        )
    # A period is not closed on the word of one night: the next may take back what only that night has shown.
    today = scenario.as_of
    if last and today and (today - last).days <= CLOSING_DAYS and _period(priced, last) < _period(priced, today):
        changes = changes.filter((pl.col("night_was") != facts.tonight - 1) | (facts.tonight == 1))
    return changes


def _period(priced: PricedLedger, day: date) -> int:
    """How many periods have ended by a day."""
    scenario = priced.case.scenario
    return sum(year <= day.year for year in (*scenario.years[1:], scenario.end_year))


def _leaps(priced: PricedLedger, moved: pl.DataFrame) -> Iterator[str]:
    scenario, before = priced.case.scenario, priced.previous.ledger
    least = LEAP_SHARE * (float(before["spent"].sum()) + float(before["capex_left"].sum()))
    by_area = priced.ledger.filter(BUILT | PARTIAL).group_by("area_id", maintain_order=True)
    done = by_area.agg(
        estimate=(pl.col("estimated_capex") * price_index(scenario, pl.col("period"))).sum(), told=FROM_TABLE.any()
    )
    grown = moved.filter(pl.col("added") > 0).join(done, on="area_id", maintain_order="left")
    dear = grown.filter(pl.col("estimate") > 0, pl.col("spent_now") > LEAP_FACTOR * pl.col("estimate"))
    # What was planned or ordered at its price is no surprise.
    promised = before.group_by("area_id").agg(promised=pl.col("capex_left").sum())
    dear = left_join(dear, promised).filter(pl.col("added") > LEAP_FACTOR * pl.col("promised").fill_null(0))
    if (added := float(dear["added"].sum())) > least > 0:
        amount = money(added, scenario.currency)
        yield f"spending leaps by {amount} in {areas_in_words(dear)}, to more than {LEAP_FACTOR} times the estimate"
    shown = grown.filter(~pl.col("told"))
    added, expected = float(shown["added"].sum()), _planned_meanwhile(priced)
    if shown.height > FEW_AREAS and expected is not None and added > least + LEAP_FACTOR * expected:
        amount, planned = (money(each, scenario.currency) for each in (added, expected))
        yield f"spending leaps by {amount} in {areas_in_words(shown)}, where the plan's pace is {planned}"


def _planned_meanwhile(priced: PricedLedger) -> float | None:
    """What the last plan would spend between the two days, at an even pace in each period. None without days."""
    scenario, last, today = priced.case.scenario, priced.previous.as_of, priced.case.scenario.as_of
    if last is None or today is None:
        return None
    left = dict(priced.previous.ledger.group_by("period").agg(pl.col("capex_left").sum()).rows())
    planned = 0.0
    for year, next_year in zip(scenario.years, (*scenario.years[1:], scenario.end_year), strict=True):
        start, end = max(date(year, 1, 1), last), date(next_year, 1, 1)
        if start < min(today, end):
            planned += left.get(year, 0.0) * (min(today, end) - start).days / (end - start).days
    return planned


def _new_ids(priced: PricedLedger, limit: float) -> Iterator[str]:
    gone, come = replaced_ids(priced.facts)
    if min(gone.height, come.height) > limit * priced.case.inputs.inventory.height:
        yield (
            f"ids are replaced: {areas_in_words(gone)} went and {areas_in_words(come)} came, and "
            "tables.area_changes does not list them as renamed, split or merged"
        )
