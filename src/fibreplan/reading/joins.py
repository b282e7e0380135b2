"""Taking further columns from a second table, by id."""

from typing import NamedTuple

import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.request import Request
from fibreplan.text.messages import listing, quoted


class Side(NamedTuple):
    frame: pl.DataFrame
    given: frozenset[str]
    request: Request
    findings: Findings
    named: tuple[str, ...] = ()  # its own columns that the scenario names


def join_columns(first: Side, second: Side) -> tuple[pl.DataFrame, list[str]]:
    """The first frame with the columns that the second adds, and their names. No row is gained or lost."""
    columns = _taken(first, second)
    (frame, _, request, findings, _), (other, _, asked, theirs, named) = first, second
    for name, settings in (("units", request.source.units), ("values", request.source.values)):
        for column in [column for column in columns if column in settings]:
            message = f"comes from this file, so {request.key(name)} does not apply. Move it to {asked.key(name)}."
            theirs.note("warning", message, column)
    other = other.filter(pl.col("area_id").is_in(frame["area_id"].drop_nulls().implode()))
    if other.is_empty() and frame.height:
        raise InputError(
            f"{theirs.file}: has none of the ids of {findings.file}, such as {quoted(frame['area_id'][0])}. "
            f"Check {asked.key('columns')}, and whether leading zeros were lost."
        )
    if (again := other.filter(~pl.col("area_id").is_first_distinct())).height:
        raise InputError(
            f"{theirs.file}, row {theirs.place(again[ROW][0])}: {quoted(again['area_id'][0])} is repeated, and a join "
            f"takes one row for each id. Choose rows with {asked.key('where')}."
        )
    other = other.select("area_id", *columns, theirs=ROW)
    joined = frame.drop(columns).join(other, on="area_id", how="left", maintain_order="left")
    lacking = joined.filter(pl.col("theirs").is_null(), pl.col("area_id").is_not_null())
    findings.warning(lacking, "area_id", f"is not in {theirs.file}, so it has no {listing([*columns, *named])}.")
    findings.adopt(theirs, [*columns, *named], joined.select(ROW, "theirs").drop_nulls())
    return joined.select(frame.columns), columns


def _taken(first: Side, second: Side) -> list[str]:
    """Of a column that both have, the one that the scenario names counts, and else the first."""
    (_, given, request, findings, _), (_, offered, asked, theirs, named) = first, second
    columns = []
    for column in [column for column in request.layout.columns if column in offered and column != "area_id"]:
        if column in given and request.source.columns.get(column) and asked.source.columns.get(column):
            raise InputError(f"{theirs.file}: {column} is named both for it and for {findings.file}. Keep one of them.")
        if column not in given or asked.source.columns.get(column):
            columns.append(column)
        elif column in theirs.headers:
            fix = f"To take it from here, name it in {asked.key('columns')}."
            theirs.note("warning", f"is not read, since {findings.file} has it too. {fix}", column)
    if not columns and not named:
        raise InputError(f"{theirs.file}: adds no column to {findings.file}. Name them in {asked.key('columns')}.")
    return columns
