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
from fibreplan.reading.cells import ENDS_EMPTY, OVERFLOWS, WIDTH, Cells, Collector, check_rows
from fibreplan.reading.findings import ROW, WHOLE_ROW, Findings
from fibreplan.reading.headers import Header, find_header, named_in
from fibreplan.reading.request import Request
from fibreplan.storage.decoding import decode
from fibreplan.storage.files import File

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_BLOCK = 1_000_000  # characters


@dataclass(frozen=True)
class _Shape:
    delimiter: str
    header: Header
    header_lines: int  # up to and including the header: a quoted cell can span several


def read_delimited(file: File, request: Request, findings: Findings) -> Cells:
    """Raises InputError if the file cannot be split into rows."""
    lines = max(file.data.count(b"\n"), file.data.count(b"\r"))
    check_rows(file.name, lines - limits.HEADER_ROW, request)
    text = decoded(file, request, findings)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_LENGTH))
    stated = request.source.delimiter or (match[1] if (match := _SEP_LINE.match(text)) else None)
    shapes = [_shape(file.name, text, delimiter, request) for delimiter in stated or _DELIMITERS]
    shape = max(shapes, key=lambda each: (len(named_in(each.header, request)), len(each.header.words)))
    if len(shape.header.words) == 1 and len(request.needed) > 1 and not shape.header.find("wkt"):
        raise InputError(
            f"{file.name}: no header with several columns was found. "
            f"If it is a table, set {request.key('delimiter')} to the sign between its columns."
        )
    collector = Collector(shape.header, request, findings)
    start = sum(map(len, islice(_lines(file.name, text, 0), shape.header_lines)))
    start = _add_regular_blocks(text, start, shape.delimiter, collector)
    collector.add_rows(_rows(file.name, text[start:], shape, shape.header.row + collector.done))
    return Cells(collector.frame(), shape.header, shape.delimiter, text.endswith(("\n", "\r")))


def decoded(file: File, request: Request, findings: Findings) -> str:
    text, warning = decode(file, request.source.encoding, f"save it as UTF-8 or set {request.key('encoding')}")
    if warning:
        findings.note("warning", warning)
    return text


def _lines(name: str, text: str, start: int) -> Iterator[str]:
    """The lines of a text, a block at a time, since StringIO takes four bytes for each character."""
    size = min(_BLOCK // 10, limits.LINE_LENGTH)
    while start < len(text):
        lines = io.StringIO(text[start : start + size], newline="").readlines()
        if start + size < len(text):
            lines.pop()
        if not lines:
            fix = "Simplify its outlines, or save it as Parquet."
            limits.check_limit(name, size + 1, limits.LINE_LENGTH, "characters on a line", fix)
            size = min(4 * size, limits.LINE_LENGTH)
        start += sum(map(len, lines))
        yield from lines


def _shape(name: str, text: str, delimiter: str, request: Request) -> _Shape:
    """The file's shape under one delimiter."""
    reader = csv.reader(_lines(name, text, 0), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows, lines, size = [], [], 0
    with suppress(csv.Error):  # reported with its row when the rows are read
        for row in islice(reader, limits.HEADER_ROW):
            rows.append([cell[:1_000] for cell in row[: limits.COLUMNS + 1]])
            lines.append(reader.line_num)
            if (size := size + len(row)) > 5 * limits.COLUMNS:  # outlines, split at a wrong delimiter
                break
    header = find_header(rows, request)
    return _Shape(delimiter, header, lines[header.row - 1] if rows else 0)


def _add_regular_blocks(text: str, start: int, delimiter: str, collector: Collector) -> int:
    """Polars reads much faster, but mends ragged rows silently. So it reads only as far as every line is a full row."""
    if not (delimiter.isascii() and delimiter != " " and 1 < collector.width <= 200):
        return start
    sign = rf"\x{ord(delimiter):02x}"
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"\r\n{sign}]*)'
    line = rf"^{cell}(?:{sign}{cell}){{{collector.width - 1}}}\r?$"
    schema = {str(index): pl.String for index in range(collector.width)}
    while (end := text.rfind("\n", start, start + 4 * _BLOCK)) > start + _BLOCK // 10:
        lines = pl.Series([text[start:end]]).str.split("\n").explode()
        irregular = (~lines.str.contains(line)).arg_true()
        count = irregular[0] if irregular.len() else lines.len()
        if count:
            block = ("\n".join(lines.head(count)) if irregular.len() else text[start:end]) + "\n"
            collector.add_block(pl.read_csv(block.encode(), has_header=False, separator=delimiter, schema=schema))
            start += len(block)
        if irregular.len():
            break
    return start


def _rows(name: str, text: str, shape: _Shape, number: int) -> Iterator[list[str]]:
    if '" ' in text and shape.delimiter != " ":  # padding after a closing quote
        text = re.sub(rf'" ++(?=[{re.escape(shape.delimiter)}\r\n]|\Z)', '"', text)
    padded = shape.delimiter != " " and ' "' in text
    reader = csv.reader(_lines(name, text, 0), delimiter=shape.delimiter, skipinitialspace=padded, strict=True)
    lines_read = 0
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


def _holds_rows(cell: str, shape: _Shape) -> bool:
    """Whether a cell of several lines is really the rows between two stray quotes."""
    breaks = max(cell.count("\n"), cell.count("\r"))
    return breaks > 0 and cell.count(shape.delimiter) == breaks * (len(shape.header.words) - 1)


def check_widths(rows: pl.DataFrame, cells: Cells, findings: Findings) -> pl.Series:
    """Report rows with more or fewer cells than the others, and return the numbers of those that are refused."""
    if rows.is_empty() or cells.delimiter is None:
        return rows[ROW].clear()
    columns, width = len(cells.header.words), pl.col(WIDTH)
    usual = max(columns, rows[WIDTH].mode().sort()[0])
    # An empty cell too many is harmless, unless an empty last column may have been pushed into it.
    long = rows.filter(pl.col(OVERFLOWS) | ((width > usual) & pl.col(ENDS_EMPTY).any()))
    cause = f"If a value holds a {'tab' if cells.delimiter.isspace() else cells.delimiter!r}, put it in quotes."
    findings.errors(long, WHOLE_ROW, lambda count: f"has {count} cells, but the header has {columns}. {cause}", WIDTH)

    short = rows.filter(width < columns)
    if short.height == 1 < rows.height and short[ROW][0] == rows[ROW][-1] and not cells.ends_in_line_break:
        message = f"ends after {short[WIDTH][0]} of {columns} cells, so the file looks cut off. Export it again."
        findings.note("error", message, WHOLE_ROW, short[ROW][0])
        return pl.concat([long[ROW], short[ROW]])
    if short.height < rows.height:
        findings.warning(short, None, f"has fewer than the header's {columns} cells. The last ones count as empty.")
    return long[ROW]
