"""The user's table, laid over what the last run knew."""

from datetime import date

import polars as pl

from fibreplan.case import Whole
from fibreplan.ledger.entries import (
    BUILT,
    ESTIMATE,
    JOB,
    LEDGER,
    OPEN,
    ORDERED,
    PARTIAL,
    SIZING,
    STATUS,
    USERS_PIECE,
    as_ledger,
    left_join,
    rank,
    set_where,
)
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.scenario.schema import Scenario

UNDATED = 0  # in `period`, until `apply_inventory` has dated the row
_KEPT = ("from_technology", "planned_year", "planned_capex", *ESTIMATE, *SIZING)


def apply_progress_table(
    scenario: Scenario,
    known: pl.DataFrame,
    table: pl.DataFrame | None,
    inventory: pl.DataFrame,
    findings: LedgerFindings,
) -> pl.DataFrame:
    """The table has the last word on the jobs that it names. Without a table, all that is known stands."""
    if table is None:
        return known
    table = as_ledger(table)
    # A ledger that is given back brings its plan, which counts until the output folder has one of its own.
    of_a_plan = STATUS.is_in(["planned", "dropped"])
    if known.is_empty():
        known = table.filter(of_a_plan).with_columns(source=pl.lit("plan"))
    table = table.filter(~of_a_plan).with_columns(source=pl.lit("table"))

    today = inventory.select("area_id", today=rank(scenario))
    shown = (pl.col("today") >= rank(scenario)).fill_null(False)
    said = left_join(table.filter(~PARTIAL), today)
    cancelled = said.filter(STATUS == "cancelled", ~shown)
    said = said.filter(BUILT | ORDERED | ((STATUS == "corrected") & shown))

    jobs = known.filter(~PARTIAL)
    others = left_join(jobs.join(said, on=JOB, how="anti", maintain_order="left"), today)
    others = left_join(others, cancelled.select(*JOB, cancelled=True), JOB)
    released = ORDERED & ~shown & pl.col("cancelled").is_null()
    findings.warn(
        others.filter(released),
        findings.table,
        None,
        "no longer has the order for {areas}, which the inventory does not show as built. It is planned afresh.",
    )
    others = others.with_columns(
        *set_where(
            released | pl.col("cancelled"), status=pl.lit("dropped"), date=None, due=None, capex=None, effort=None
        ),
        source=pl.when(OPEN | pl.col("cancelled"))
        .then(pl.lit("plan"))
        # A build that is paid for stays the table's word, also without its row, until the inventory shows it.
        .when(BUILT, ~shown, pl.col("capex").is_not_null())
        .then("source")
        .otherwise(pl.col("source").replace("table", "inventory")),
    )
    return as_ledger(
        others, _over(scenario, said, jobs), _pieces(scenario, known.filter(PARTIAL), table.filter(PARTIAL))
    )


def _over(scenario: Scenario, said: pl.DataFrame, jobs: pl.DataFrame) -> pl.DataFrame:
    """The user's rows, with what they leave out taken from the same job's earlier row."""

    def old(name: str) -> pl.Expr:
        return pl.col(f"old_{name}")

    rows = left_join(said, jobs.rename({name: f"old_{name}" for name in LEDGER if name not in JOB}), JOB)
    # An order that the table still calls open was already seen in the inventory.
    seen = ORDERED & (old("status") == "built") & (old("source") == "inventory")
    undated = pl.col("date").is_null() & pl.col("year").is_null()
    dated = pl.coalesce(pl.when(ORDERED).then(pl.col("due").dt.year()), pl.col("date").dt.year()).cast(Whole)
    # Work on a plan that starts before its first year does is still paid from its first budget.
    dated = pl.when(ORDERED | old("planned_year").is_not_null()).then(dated.clip(scenario.years[0])).otherwise(dated)
    rows = rows.with_columns(year=pl.coalesce("year", dated), undated=undated)
    return rows.with_columns(
        *(pl.coalesce(old(name), name).alias(name) for name in _KEPT),
        *(pl.coalesce(name, old(name)).alias(name) for name in ("capex", "effort")),
        due=pl.coalesce("due", pl.when(BUILT).then(old("due"))),
        status=pl.when(seen).then(old("status")).otherwise(STATUS),
        source=pl.when(seen).then(old("source")).otherwise("source"),
        date=pl.when(seen | (pl.col("undated") & (old("status") == STATUS))).then(old("date")).otherwise("date"),
        year=pl.when(seen).then(old("year")).otherwise(pl.coalesce("year", old("year"))),
        # A build without a day is dated as if the inventory had shown it tonight.
        period=pl.when(BUILT & pl.col("undated") & old("status").ne_missing("built")).then(UNDATED),
    )


def _pieces(scenario: Scenario, known: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """The table's pieces, and the earlier ones that it does not give again."""
    same = [*JOB, "fibred_premises"]
    now = (scenario.as_of or date.min).year
    earlier = known.select(*same, old_year="year", old_start="fibred_before").unique(same)
    given = left_join(given, earlier, same).with_columns(
        year=pl.coalesce("year", pl.col("date").dt.year(), "old_year", max(now, scenario.years[0])),
        fibred_before=pl.coalesce("fibred_before", "old_start"),
    )
    # Those up to the table's highest count are replaced by it, however it has split them.
    highest = given.group_by(JOB).agg(highest=pl.col("fibred_premises").max())
    kept = left_join(known, highest, JOB).filter(~(USERS_PIECE & pl.col("highest").is_not_null()))
    return as_ledger(given, kept.with_columns(source=pl.lit("inventory")))
