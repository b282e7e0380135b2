"""`tables.progress` as one table, a work pack that has come back, or a folder of these.

A pack has a row for each order, with cells to fill in. Each filled row becomes rows of the progress table: one for the
order, one for a piece if it is partly done, and one for the build if it is finished.
"""

from dataclasses import replace

import polars as pl

from fibreplan import limits
from fibreplan.case import dtype_of, widened
from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.formats.detect import read_cells
from fibreplan.reading.request import Request
from fibreplan.reading.table import Table, read_table
from fibreplan.scenario.base import LARGEST_AMOUNT
from fibreplan.scenario.layouts import LAYOUTS
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File
from fibreplan.storage.parts import is_filled_by_hand
from fibreplan.text.messages import fold, quoted

# The ledger knows a job by these two, so its number lasts whatever becomes of its year, lot and price.
ORDER_NUMBER = pl.format("{}/{}", "area_id", "technology")

_PROGRESS = pl.Schema({name: dtype_of(kind) for name, kind in LAYOUTS["progress"].columns.items()})
_HEADINGS = {"status": "passed_so_far", "date": "finished_on", "capex": "actual_cost"}
_HEADINGS |= {"due": "due_date", "effort": "actual_crew_days", "fibred_premises": "passed_so_far"}
_AMOUNTS = ("agreed_cost", "passed_so_far", "actual_cost", "actual_crew_days")
_JOB = ["area_id", "technology"]

SO_FAR, BEFORE = pl.col("passed_so_far"), pl.col("fibred_before").fill_null(0)
FINISHED = pl.col("finished_on").is_not_null()
HAS_COST = pl.any_horizontal(pl.col("actual_cost", "actual_crew_days") > 0).fill_null(False)
WORKED = FINISHED | (SO_FAR > 0).fill_null(False) | (SO_FAR.is_not_null() & HAS_COST)
ORDERED = pl.any_horizontal(pl.col("ordered_on", "due_date", "agreed_cost").is_not_null())
IS_LAST_PART = pl.col("last_year").is_null()
REACHED = BEFORE + pl.coalesce(SO_FAR, "premises_passed", 0)


def read_progress(files: tuple[File, ...], source: Source, technologies: tuple[str, ...]) -> Table:
    """The progress table. Its findings name the files, rows and headings as the user has them."""
    if "/" in files[0].name and is_filled_by_hand(files[0].name):
        named = [replace(file, name=" > ".join(file.name.split("/")[1:])) for file in files]
        tables = [_read((file,), source, technologies) for file in named]
    else:
        tables = [_read(files, source, technologies)]
    if len(tables) == 1 and not _is_pack(tables[0]):
        return tables[0]

    findings = Findings(files[0].name.split("/")[0])
    packs: list[pl.DataFrame] = []
    others: list[pl.DataFrame] = []
    for number, table in enumerate(tables):
        if _is_pack(table):
            _check_pack(table)
            findings.headers |= table.findings.headers
        start = number * (limits.TABLE_ROWS + limits.HEADER_ROW)
        findings.parts.append((table.findings.file, start))
        findings.others.append(table.findings)
        unread = table.findings.row_errors()[ROW].drop_nulls().implode()
        rows = table.frame.filter(~pl.col(ROW).is_in(unread)).with_columns(pl.col(ROW).cast(pl.Int64) + start)
        (packs if _is_pack(table) else others).append(rows)
    if packs:
        others.append(_as_progress(pl.concat(packs), findings))
        findings.headers |= {ours: findings.headers[x] for ours, x in _HEADINGS.items() if x in findings.headers}
    frame = pl.concat(widened(rows, _PROGRESS).select(ROW, *_PROGRESS).cast(_PROGRESS) for rows in others)
    requests = dict.fromkeys(_PROGRESS, Request("progress", source))
    return Table(frame, findings, frozenset(_PROGRESS), requests=requests)


def _is_pack(table: Table) -> bool:
    return "order" in table.frame


def _read(files: tuple[File, ...], source: Source, technologies: tuple[str, ...]) -> Table:
    """A pack has no `status`, so it is never taken for an ordinary table."""
    try:
        return read_table("progress", files, source, technologies)
    except InputError:
        if source.columns or source.defaults or not _looks_like_a_pack(files, source):
            raise
    return read_table("pack", files, source, technologies)


def _looks_like_a_pack(files: tuple[File, ...], source: Source) -> bool:
    others = tuple(name for name in LAYOUTS["pack"].required if name not in ("order", "technology"))
    try:
        header = read_cells(files, Request("pack", source, optional=others), Findings(files[0].name)).header
    except InputError:
        return False
    return any(header.find(name) for name in ("planned_cost", "ordered_on", "finished_on"))


def _check_pack(table: Table) -> None:
    """Refuse each row that could be read in two ways."""
    rows, findings = table.frame.filter(ORDERED | WORKED | HAS_COST), table.findings
    for column in ("order", "area_id", "technology", "year"):
        findings.errors(rows.filter(pl.col(column).is_null()), column, "is missing. Give it as the pack had it.")
    numbers = rows.select(ROW, "area_id", "order", due=ORDER_NUMBER).drop_nulls()
    is_other = [fold(given) != fold(due) for given, due in numbers.select("order", "due").rows()]
    findings.errors(
        numbers.filter(pl.Series(is_other, dtype=pl.Boolean)),
        "order",
        lambda given, due: f"is {quoted(given)}, but the row's area and technology make {quoted(due)}. Restore them.",
        "order",
        "due",
    )
    for column in _AMOUNTS:
        outside = rows.filter(~pl.col(column).is_between(0, LARGEST_AMOUNT))
        findings.errors(outside, column, lambda x: f"{x:.15g} is {'negative' if x < 0 else 'too large'}.", column)
    unread = pl.col(ROW).is_in(findings.row_errors()[ROW].drop_nulls().implode())
    findings.errors(
        rows.filter(HAS_COST, ~WORKED, ~unread, not findings.has_errors("finished_on")),
        "finished_on",
        "is empty, but the row has an actual cost or crew-days. Give the day or, if it is partly done, Passed so far.",
    )
    findings.errors(
        rows.filter(IS_LAST_PART, pl.col("later_parts").is_not_null()),
        "later_parts",
        "is given, but Last year is not. Give it as the pack had it.",
    )
    findings.errors(
        rows.filter(FINISHED, pl.col("premises_passed") > SO_FAR),
        "passed_so_far",
        lambda so_far, due: (
            f"is {so_far:.15g} of {due:.15g}, but the row has Finished on. If it is finished, empty this cell. "
            "If not, put the day under Counted on."
        ),
        "passed_so_far",
        "premises_passed",
    )
    findings.errors(
        rows.filter(WORKED, ~FINISHED, pl.col("premises_passed") == 0),
        "passed_so_far",
        "counts premises that get fibre, and this order has none. Report it, with its cost, when it is finished.",
    )
    findings.errors(
        rows.filter(pl.col("finished_on") < pl.col("ordered_on")),
        "finished_on",
        lambda finished, ordered: f"{finished} is before the order of {ordered}. Correct one of them.",
        "finished_on",
        "ordered_on",
    )


def _as_progress(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """A row's cost is for its own part, and the ledger's is for the whole job, so the other parts are added."""
    rows = rows.filter(ORDERED | WORKED).sort(BEFORE, "year", ROW)
    work = _without_overlaps(rows.filter(WORKED), findings)
    work = work.with_columns(cost=pl.coalesce("actual_cost", pl.when(FINISHED).then("agreed_cost")))
    work = work.with_columns(ends=FINISHED & IS_LAST_PART, is_first=pl.int_range(pl.len()).over(_JOB) == 0)
    earlier, later = pl.col("earlier_parts").fill_null(0), pl.col("later_parts").fill_null(0)
    due = pl.col("due_date")  # of an earlier part, it may be that part's alone
    about = (ROW, *_JOB, "from_technology")

    orders = rows.group_by(_JOB, maintain_order=True).agg(
        pl.col(ROW, "from_technology").last(),
        status=pl.lit("ordered"),
        date=pl.min("ordered_on"),
        due=due.filter(IS_LAST_PART | (due.dt.year() >= pl.col("last_year"))).drop_nulls().last(),
        year=pl.coalesce("last_year", "year").last(),
        capex=(earlier + pl.col("agreed_cost") + later).drop_nulls().last(),
    )
    orders = orders.with_columns(year=pl.when(pl.col("due").is_null()).then("year"))

    piece_cost = pl.coalesce("cost", pl.when(FINISHED).then("planned_cost"))
    pieces = work.filter(~pl.col("ends")).select(
        *about,
        status=pl.lit("partial"),
        date=pl.coalesce("finished_on", "counted_on"),
        capex=piece_cost,
        effort="actual_crew_days",
        fibred_premises=REACHED,
    )
    # The table's pieces replace those that it gave before, so what the pack knows of them is given again.
    begun = work.filter("is_first", ~pl.col("ends"), earlier > 0, REACHED > BEFORE)
    earlier_pieces = begun.select(*about, status=pl.lit("partial"), capex=earlier, fibred_premises=BEFORE)

    before = (earlier * pl.col("is_first") + piece_cost * ~pl.col("ends")).sum().over(_JOB)
    is_whole = pl.col("is_first") & pl.col("earlier_parts").is_null()
    builds = work.with_columns(capex=before + pl.col("cost"), effort=pl.when(is_whole).then("actual_crew_days"))
    builds = builds.filter("ends").select(*about, "capex", "effort", status=pl.lit("built"), date="finished_on")
    return pl.concat([orders, earlier_pieces, pieces, builds], how="diagonal_relaxed")


def _without_overlaps(work: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Two rows may report on one order only if the second starts where the first has ended."""
    last = {"row": pl.col(ROW), "before": BEFORE, "reached": REACHED, "ended": FINISHED & IS_LAST_PART}
    rows = work.with_columns(value.shift().over(_JOB).alias(f"last_{name}") for name, value in last.items())
    overlaps = pl.col("last_ended") | (pl.col("last_reached") > BEFORE) | (pl.col("last_before") == BEFORE)
    findings.errors(
        rows.filter(overlaps),
        "order",
        lambda order, row: f"the work on {quoted(order)} is also reported in row {findings.place(row)}. Keep one.",
        "order",
        "last_row",
    )
    return rows.filter(~overlaps.fill_null(False))
