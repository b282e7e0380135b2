"""Rows that name an area which the inventory lacks: refused, or left out under `unknown_areas: skip`."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from fibreplan.reading.findings import ROW
from fibreplan.reading.table import Table
from fibreplan.text.figures import counted
from fibreplan.text.messages import quoted

_ID, _NONE = pl.col("area_id"), pl.lit(False)


def unknown_area(areas: pl.Series, otherwise: str = "") -> Callable[[str], str]:
    """What to say of an id that is not among `areas`. `otherwise` is the hint for one that resembles none."""
    by_core = dict(zip(_cores(areas), areas, strict=True))

    def message(area: str) -> str:
        near = by_core.get(area.lower().lstrip("0"))
        hint = f" It has {quoted(near)}: ids are text, and must match exactly." if near else otherwise
        return f"{quoted(area)} is not an area of the inventory.{hint}"

    return message


def report_unknown_areas(table: Table, rows: pl.DataFrame, areas: pl.Series) -> None:
    if rows.height:
        fix = f" If the table also covers other areas, set {table.key('area_id', 'unknown_areas')} to skip."
        table.findings.errors(rows, "area_id", unknown_area(areas, fix), "area_id")


def without_other_areas(table: Table, areas: pl.Series, keep: pl.Expr = _NONE) -> Table:
    """The table without the rows of unknown areas and their errors, if its source says to skip them.

    An id that looks like a misspelling of one of ours stays, to be refused, unless the table has ours too.
    """
    frame, findings = table.frame, table.findings
    if table.requests["area_id"].source.unknown_areas != "skip":
        return table
    unlisted = areas.filter(~areas.is_in(frame["area_id"].implode()))
    is_misspelt = _cores(frame["area_id"]).is_in(_cores(unlisted).implode())
    others = frame.filter(~_ID.is_in(areas.implode()), ~is_misspelt, ~keep)
    if others.is_empty():
        return table
    example = quoted(others["area_id"][0])
    if others.height == frame.height:
        fix = f"Check {table.key('area_id', 'columns')}, or leave the table out."
        findings.note("error", f"has none of the inventory's areas, only others such as {example}. {fix}", "area_id")
    else:
        message = f"Left out: {counted(others.height, 'row')} of areas that the inventory lacks, such as {example}."
        findings.note("warning", message, "area_id")
    is_other = pl.col(ROW).is_in(others[ROW].implode())
    findings.withdraw(is_other)
    return replace(table, frame=frame.filter(~is_other))


def _cores(ids: pl.Series) -> pl.Series:
    """Ids without what a spreadsheet or a typist changes: case and leading zeros."""
    return ids.str.to_lowercase().str.strip_chars_start("0")
