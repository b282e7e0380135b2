"""Excel workbooks, read as a stream so that a stray cell far down a sheet costs no memory."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import polars as pl

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import EXACT, collect_cells
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import Request
from fibreplan.storage.files import File
from fibreplan.text.messages import fold, listing, quoted, suggestion

_SMALL = 20_000_000  # bytes that are cheap to unpack, however well they were packed
_EXCEL_ROWS = 1_048_576
_FIX = "Save the table as CSV or Parquet."


def read_workbook(file: File, request: Request, findings: Findings) -> pl.DataFrame:
    """The cells of the wanted sheet, followed for a plan by those of `Plan 2`, `Plan 3` and so on."""
    import openpyxl

    with _damage_explained(file.name):
        _check_archive(file)
        book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        titles = [_choose_sheet(file, sheets, request)]
    while request.layout.year_columns and (title := f"{titles[0]} {len(titles) + 1}") in sheets:
        titles.append(title)

    frames = []
    for index, title in enumerate(titles):
        findings.file = f"{file.name}, sheet {title}" if len(sheets) > 1 else file.name
        top = list(islice(_rows(file, sheets[title]), limits.HEADER_ROW))
        above, _ = request.find_header(top)
        rows = islice(_rows(file, sheets[title]), above + 1, None)
        cells = collect_cells(top[above] if top else [], above + 1, rows, request, findings)
        frames.append(cells.with_columns(pl.col(ROW) + index * _EXCEL_ROWS))
        if len(titles) > 1:
            findings.parts.append((findings.file, index * _EXCEL_ROWS))
    if len(titles) > 1:
        findings.file = file.name
    return pl.concat(frames, how="diagonal")


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that play no part here
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error out of a damaged file
        raise InputError(
            f"{name}: is not a readable xlsx workbook ({quoted(error)}). It may be cut off: save it again."
        ) from None


def _check_archive(file: File) -> None:
    """Refuse a zip bomb by the sizes that it declares, past which zipfile will not read."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        entries = archive.infolist()
    if not any(entry.filename.endswith("workbook.xml") for entry in entries):
        raise InputError(f"{file.name}: is an archive or a spreadsheet, but not xlsx. Unpack it, or save it as xlsx.")
    unpacked = sum(entry.file_size for entry in entries)
    limits.check_limit(file.name, unpacked, _most_unpacked(file), "bytes once unpacked", _FIX)


def _most_unpacked(file: File) -> int:
    return min(limits.FILE_BYTES, max(_SMALL, limits.PACKING_RATIO * len(file.data)))


def _choose_sheet(file: File, sheets: dict[str, Any], request: Request) -> str:
    wanted, choices = request.source.sheet, listing([quoted(title) for title in sheets], 20)
    if wanted is not None:
        if found := [wanted] * (wanted in sheets) or [title for title in sheets if fold(title) == fold(wanted)]:
            return found[0]
        raise InputError(
            f"{file.name}: has no sheet {quoted(wanted)}.{suggestion(wanted, sheets)} "
            f"Set {request.key('sheet')} to one of {choices}."
        )
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"] or list(sheets)
    if request.layout.year_columns and "Plan" in visible:
        return "Plan"
    tops = {title: list(islice(_rows(file, sheets[title]), limits.HEADER_ROW)) for title in visible}
    named = {title: request.find_header(top)[1] for title, top in tops.items()}
    fitting = [title for title in visible if named[title] >= set(request.needed)]
    called_so = [title for title in fitting if fold(title) == request.layout.key.split(".")[-1]]
    if len(called_so or fitting) > 1:
        raise InputError(
            f"{file.name}: the sheets {listing([quoted(title) for title in fitting])} could each be meant. "
            f"Choose one with {request.key('sheet')}."
        )
    return (called_so or fitting or [max(visible, key=lambda title: (len(named[title]), bool(tops[title])))])[0]


def _rows(file: File, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare a sheet smaller than it is
    rows, cells, characters = sheet.iter_rows(), 0, 0
    while True:
        with _damage_explained(file.name):
            batch = list(islice(rows, limits.HEADER_ROW))
            texts = [_without_empty_end([_text(cell) for cell in row]) for row in batch]
        if not batch:
            return
        cells += sum(map(len, batch))
        characters += sum(sum(map(len, row)) for row in texts)  # many cells can share one stored text
        limits.check_limit(file.name, cells, limits.SHEET_CELLS, "cells in a sheet", _FIX)
        limits.check_limit(file.name, characters, _most_unpacked(file), "bytes once unpacked", _FIX)
        yield from texts


def _without_empty_end(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e18):
        return EXACT + repr(value)
    # Under the format 00000, Excel shows the id 1001 as 01001.
    digits = cell.number_format if cell.has_style else ""
    return EXACT + str(int(value)).zfill(len(digits) if re.fullmatch("0+", digits) else 0)
