"""CSV and its kin: any delimiter, encoding and line end."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import polars as pl

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import ENDS_EMPTY, OVERFLOWS, WIDTH, check_rows, collect_cells
from fibreplan.reading.findings import ROW, WHOLE_ROW, Findings
from fibreplan.reading.headers import Request
from fibreplan.storage.decoding import decode
from fibreplan.storage.files import File

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


@dataclass(frozen=True)
class Shape:
    """How a delimited file is laid out."""

    delimiter: str
    header: list[str]
    header_row: int
    header_lines: int  # up to and including the header: a quoted cell can span several
    ends_in_line_break: bool


def read_delimited(file: File, request: Request, findings: Findings) -> tuple[pl.DataFrame, Shape]:
    """The file's cells, and its shape. Raises InputError if it cannot be split into rows."""
    lines = max(file.data.count(b"\n"), file.data.count(b"\r"))
    check_rows(file.name, lines - limits.HEADER_ROW, request)
    fix = f"save it as UTF-8 or set {request.key('encoding')}"
    text, warning = decode(file, request.source.encoding, fix)
    if warning:
        findings.note("warning", warning)
    stated = request.source.delimiter or (match[1] if (match := _SEP_LINE.match(text)) else None)
    shapes = [_shape(file.name, text, delimiter, request) for delimiter in stated or _DELIMITERS]
    shape = max(shapes, key=lambda scored: scored[0])[1]
    if len(shape.header) == 1 and len(request.needed) > 1:
        raise InputError(
            f"{file.name}: no header with several columns was found. "
            f"If it is a table, set {request.key('delimiter')} to the sign between its columns."
        )
    rows = _rows(file.name, text, shape)
    return collect_cells(shape.header, shape.header_row, rows, request, findings), shape


def _lines(name: str, text: str) -> Iterator[str]:
    """The lines of a text, a block at a time, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        lines = io.StringIO(text[start : start + limits.LINE_LENGTH], newline="").readlines()
        if start + limits.LINE_LENGTH < len(text):
            lines.pop()
        if not lines:
            raise InputError(f"{name}: has more than the limit of {limits.LINE_LENGTH:,} characters on a line.")
        start += sum(map(len, lines))
        yield from lines


def _shape(name: str, text: str, delimiter: str, request: Request) -> tuple[tuple[int, int], Shape]:
    """The file's shape under one delimiter, and how well that fits."""
    reader = csv.reader(_lines(name, text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows, lines = [], []
    with suppress(csv.Error):  # reported with its row when the rows are read
        for row in islice(reader, limits.HEADER_ROW):
            rows.append(row[: limits.COLUMNS + 1])
            lines.append(reader.line_num)
    index, named = request.find_header(rows)
    header, header_lines = (rows[index], lines[index]) if rows else ([], 0)
    return (len(named), len(header)), Shape(delimiter, header, index + 1, header_lines, text.endswith(("\n", "\r")))


def _rows(name: str, text: str, shape: Shape) -> Iterator[list[str]]:
    if '" ' in text and shape.delimiter != " ":  # padding after a closing quote
        text = re.sub(rf'" ++(?=[{re.escape(shape.delimiter)}\r\n]|\Z)', '"', text)
    lines = islice(_lines(name, text), shape.header_lines, None)
    reader = csv.reader(lines, delimiter=shape.delimiter, skipinitialspace=shape.delimiter != " ", strict=True)
    number, lines_read = shape.header_row, 0
    try:
        for row in reader:
            if reader.line_num > lines_read + 1 and any(_holds_rows(cell, shape) for cell in row):
                raise csv.Error
            number, lines_read = number + 1, reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f"{name}, row {number + 1}: a quote opens here and does not close at the end of its cell. "
            'The file is cut off, or has a stray quote: delete it, or write it as "" inside a quoted cell.'
        ) from None


def _holds_rows(cell: str, shape: Shape) -> bool:
    """Whether a cell of several lines is really the rows between two stray quotes."""
    breaks = max(cell.count("\n"), cell.count("\r"))
    return breaks > 0 and cell.count(shape.delimiter) == breaks * (len(shape.header) - 1)


def check_widths(cells: pl.DataFrame, shape: Shape, findings: Findings) -> pl.Series:
    """Report rows with more or fewer cells than the others, and return the numbers of those that are refused."""
    if cells.is_empty():
        return cells[ROW]
    columns, width = len(shape.header), pl.col(WIDTH)
    usual = max(columns, cells[WIDTH].mode().sort()[0])
    # An empty cell too many is harmless, unless an empty last column may have been pushed into it.
    long = cells.filter(pl.col(OVERFLOWS) | ((width > usual) & pl.col(ENDS_EMPTY).any()))
    cause = f"If a value holds a {'tab' if shape.delimiter.isspace() else shape.delimiter!r}, put it in quotes."
    findings.errors(long, WHOLE_ROW, lambda count: f"has {count} cells, but the header has {columns}. {cause}", WIDTH)

    short = cells.filter(width < columns)
    if short.height == 1 < cells.height and short[ROW][0] == cells[ROW][-1] and not shape.ends_in_line_break:
        message = f"ends after {short[WIDTH][0]} of {columns} cells, so the file looks cut off. Export it again."
        findings.note("error", message, WHOLE_ROW, short[ROW][0])
        return pl.concat([long[ROW], short[ROW]])
    if short.height < cells.height:
        findings.warning(short, None, f"has fewer than the header's {columns} cells. The last ones count as empty.")
    return long[ROW]
