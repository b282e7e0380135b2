"""The rows of `tables.progress`: what is ordered or built, when, and at what cost."""

import polars as pl

from fibreplan.reading.findings import ROW, report_repeats
from fibreplan.reading.table import Table
from fibreplan.scenario.base import LARGEST_AMOUNT
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.consistency import unknown_technology
from fibreplan.scenario.layouts import LAYOUTS
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import fold, quoted, suggestion
from fibreplan.validation.tables import rank
from fibreplan.validation.unknown_areas import report_unknown_areas, without_other_areas

STATUSES = ("ordered", "partial", "built", "corrected", "cancelled")
# A published ledger has the first two as well.
_SPELLINGS = {name: name for name in ("planned", "dropped", *STATUSES)} | {
    "canceled": "cancelled",
    "correction": "corrected",
    **dict.fromkeys(("done", "finished", "complete", "completed"), "built"),
}
JOB = ["area_id", "technology"]
STATUS, AREA_PREMISES, FIBRED = pl.col("status"), pl.col("area_premises"), pl.col("fibred_premises")
ORDERED, PIECE, DONE = STATUS == "ordered", STATUS == "partial", STATUS.is_in(["built", "partial"])
# Only a published ledger fills this. Its history may name areas and technologies that have since gone.
RECORDED = pl.col("source").is_in(["plan", "inventory", "table"]).fill_null(False)


def check_progress(table: Table, scenario: Scenario, areas: pl.DataFrame | None) -> pl.DataFrame:
    """Add the table's findings, and return a row for each job and piece. `areas` is None if there is no inventory."""
    if areas is not None:
        table = without_other_areas(table, areas["area_id"], keep=RECORDED)
    written = table.frame["status"]
    spelled = {word: _SPELLINGS.get(fold(word), word) for word in written.drop_nulls().unique()}
    frame = table.frame.with_columns(written.replace(spelled))
    _check_cells(frame, table, scenario)
    _check_dates(frame, table, scenario)
    if areas is not None:
        known = areas.select("area_id", area_premises="premises", known=True)
        frame = frame.join(known, on="area_id", how="left", maintain_order="left")
        _check_areas(frame, table, areas["area_id"])
    _check_pieces(frame, table, scenario)
    report_repeats(frame.filter(~PIECE), [*JOB, "status"], table.findings)
    return pl.concat([_last_word(frame.filter(~PIECE)), frame.filter(PIECE)]).select(list(LAYOUTS["progress"].columns))


def _check_cells(frame: pl.DataFrame, table: Table, scenario: Scenario) -> None:
    findings, layout, names = table.findings, LAYOUTS["progress"], scenario.technology_names
    for column in layout.required:
        findings.errors(frame.filter(pl.col(column).is_null()), column, "is missing.")
    choices = f"{', '.join(STATUSES[:-1])} or {STATUSES[-1]}"
    findings.errors(
        frame.filter(~STATUS.is_in(list(_SPELLINGS))),
        "status",
        lambda word: f"{quoted(word)} is not {choices}.{suggestion(word, STATUSES)}",
        "status",
    )
    findings.warning(
        frame.filter(STATUS == "planned", ~RECORDED),
        "status",
        "is planned, which binds no plan. To fix it, write ordered.",
    )
    for column in ("technology", "from_technology"):
        unknown = frame.filter(~pl.col(column).is_in(names), ~RECORDED | ORDERED)
        findings.errors(unknown, column, lambda name: unknown_technology(name, names), column)
    work, reached = ORDERED | DONE, rank("technology", scenario)
    findings.errors(
        frame.filter(work, reached == 0, ~RECORDED),
        "technology",
        f"{names[0]} is the first technology, which is never built. Name the one that the area moves to.",
    )
    findings.errors(
        frame.filter(work, rank("from_technology", scenario) >= reached, ~RECORDED),
        "from_technology",
        lambda old, new: f"{old} does not come before {new} in the scenario's technologies.",
        "from_technology",
        "technology",
    )
    for column, kind in layout.columns.items():
        if not kind.is_text and column in table.given:
            outside = frame.filter(~pl.col(column).is_between(0, LARGEST_AMOUNT))
            findings.errors(outside, column, lambda x: f"{x:.15g} is {'negative' if x < 0 else 'too large'}.", column)


def _check_dates(frame: pl.DataFrame, table: Table, scenario: Scenario) -> None:
    findings, first, last = table.findings, scenario.years[0], scenario.end_year - 1
    odd = frame.filter(~pl.col("year").is_between(1900, 2200))
    findings.errors(odd, "year", lambda year: f"{year} is not a year such as 2030.", "year")
    year_due = pl.when(ORDERED).then(pl.col("due").dt.year())
    year = pl.coalesce("year", year_due, pl.col("date").dt.year())
    column = "date" if "date" in table.given else "year" if "year" in table.given else None
    own = frame.filter(~RECORDED)
    findings.warning(
        own.filter(DONE, year < first),
        column,
        f"is before {first}, so it is charged to no budget unless a run had planned it. To charge it, give it a year.",
    )
    findings.warning(
        own.filter(ORDERED | DONE, year > last),
        column,
        f"is after the plan's last year, {last}, so no period pays for it.",
    )
    if scenario.as_of is not None:
        findings.warning(
            own.filter(DONE, pl.col("date") > scenario.as_of),
            "date",
            f"is after as_of ({scenario.as_of}), but the work is taken as built. If it is still to do, write ordered.",
        )


def _check_areas(frame: pl.DataFrame, table: Table, ids: pl.Series) -> None:
    strangers = frame.filter(pl.col("known").is_null(), pl.col("area_id").is_not_null())
    report_unknown_areas(table, strangers.filter(~RECORDED), ids.drop_nulls())
    table.findings.errors(
        frame.filter(PIECE, ~RECORDED, FIBRED > AREA_PREMISES),
        "fibred_premises",
        lambda fibred, premises: f"is {fibred:.15g}, but the area has only {premises} premises.",
        "fibred_premises",
        "area_premises",
    )


def _check_pieces(frame: pl.DataFrame, table: Table, scenario: Scenario) -> None:
    findings, pieces = table.findings, frame.filter(PIECE)
    copper = [each.name for each in completed_technologies(scenario.technologies) if each.topology != "fibre"]
    findings.errors(
        pieces.filter(pl.col("technology").is_in(copper)),
        "status",
        lambda name: f"only fibre to the home is built in pieces, and {name} is not. Write ordered until it is built.",
        "technology",
    )
    message = "is missing. For a partial build, give how many of the area's premises have fibre after it."
    findings.errors(pieces.filter(FIBRED.is_null()), "fibred_premises", message)
    unpriced = pieces.filter(pl.col("capex").is_null(), pl.col("estimated_capex").is_null())
    findings.errors(unpriced, "capex", "is missing. For a partial build, give what this piece has cost.")
    report_repeats(pieces, [*JOB, "fibred_premises"], findings)
    if "area_premises" in frame:
        message = "counts only where the status is partial. This row is for all of the area's build."
        findings.warning(frame.filter(STATUS == "built", FIBRED < AREA_PREMISES), "fibred_premises", message)


def _last_word(jobs: pl.DataFrame) -> pl.DataFrame:
    """A log may have a row for the order and another for its end. What the last leaves out comes from the order."""
    stage = STATUS.replace_strict({"planned": 0, "dropped": 0, "built": 2, "corrected": 3}, default=1)
    day = pl.when(pl.col("date").is_not_null().all().over(*JOB, "stage")).then("date")
    rows = jobs.with_columns(stage=stage).sort("stage", day, ROW)
    rows = rows.with_columns(
        pl.coalesce(name, pl.col(name).filter(ORDERED).first().over(JOB))
        for name in ("due", "capex", "effort", "from_technology")
    )
    return rows.unique(JOB, keep="last", maintain_order=True).drop("stage")
