"""The cells of a workbook's table, as a person sees them."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

import polars as pl

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import MERGED, UNCALCULATED, Cells, Collector
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.formats.sheets import Sheet, Workbook, open_workbook
from fibreplan.reading.headers import Header, find_header, named_in
from fibreplan.reading.request import Request
from fibreplan.reading.totals.named import is_called_total
from fibreplan.scenario.kinds import Kind
from fibreplan.scenario.layouts import ADDITIVE
from fibreplan.storage.arrays import EXACT
from fibreplan.storage.files import File
from fibreplan.text.figures import counted
from fibreplan.text.messages import fold, listing, quoted, suggestion

_EXCEL_ROWS = 1_048_576


def read_workbook(file: File, wanted: str | None, request: Request, findings: Findings) -> Cells:
    """The cells of the wanted sheet, followed for a plan by those of `Plan 2`, `Plan 3` and so on."""
    with open_workbook(file, request.role) as workbook:
        titles = [_choose_sheet(workbook, wanted, request)]
        while request.layout.year_columns and (title := f"{titles[0]} {len(titles) + 1}") in workbook.visible:
            titles.append(title)
        sheets = [workbook.sheet(title) for title in titles]

    frames = []
    for index, (title, sheet) in enumerate(zip(titles, sheets, strict=True)):
        findings.file = f"{file.name}, sheet {title}" if len(workbook.visible) > 1 else file.name
        header = _header(sheet, request)
        collector = Collector(header, request, findings)
        collector.add_rows(_unmerged(sheet, header, collector.positions, request))
        _refuse_uncalculated(collector.frame(), request, findings)
        frames.append(collector.frame().with_columns(pl.col(ROW) + index * _EXCEL_ROWS))
        if len(titles) > 1:
            findings.parts.append((findings.file, index * _EXCEL_ROWS))
    if len(titles) > 1:
        findings.file = file.name
    return Cells(pl.concat(frames, how="diagonal"), header)


def _header(sheet: Sheet, request: Request) -> Header:
    return find_header(list(islice(sheet.rows(), limits.HEADER_ROW)), request)


def _choose_sheet(workbook: Workbook, wanted: str | None, request: Request) -> str:
    name, titles = workbook.file.name, list(workbook.visible)
    if wanted is not None:
        if found := [wanted] * (wanted in titles) or [title for title in titles if fold(title) == fold(wanted)]:
            return found[0]
        raise InputError(
            f"{name}: has no sheet {quoted(wanted)}.{suggestion(wanted, titles)} "
            f"Set {request.key('sheet')} to one of {listing([quoted(title) for title in titles], 20)}."
        )
    visible = [title for title in titles if workbook.visible[title]] or titles
    if request.layout.year_columns and "Plan" in visible:
        return "Plan"
    headers = {title: _header(workbook.sheet(title), request) for title in visible}
    named = {title: named_in(header, request) for title, header in headers.items()}
    fitting = [title for title in visible if named[title] >= set(request.needed)]
    called_so = [title for title in fitting if fold(title) == fold(request.layout.key.split(".")[-1])]
    if len(called_so or fitting) > 1:
        raise InputError(
            f"{name}: the sheets {listing([quoted(title) for title in fitting])} could each be meant. "
            f"Choose one with {request.key('sheet')}."
        )
    if chosen := called_so or fitting:
        return chosen[0]
    return max(visible, key=lambda title: (len(named[title]), any(headers[title].words)))


def _unmerged(sheet: Sheet, header: Header, positions: dict[str, int], request: Request) -> Iterator[list[str]]:
    """The rows below the header. A merged value holds for each of its rows, and in a plan for each of its years."""
    amounts = {positions.get(part) for column in ADDITIVE for part in request.parts(column)}
    years = {at for column, at in positions.items() if column.isdigit()}
    # A count that is shown as a percentage is a share in the wrong column, and is refused as in a CSV file.
    kinds = (Kind.SHARE, Kind.COUNT, Kind.ESTIMATED_COUNT)
    shares = [at for column, at in positions.items() if request.layout.columns.get(column) in kinds]
    starts = defaultdict(list)
    for (top, left), (bottom, right) in sheet.marks.merged:
        if left < len(header.words):
            starts[top].append((left, right, bottom))
    spans: dict[int, tuple[str, int]] = {}  # by column: its value, and its last row
    for index, row in islice(enumerate(sheet.rows()), header.row, None):
        for at in shares:
            if (factor := sheet.marks.percent.get(at, {}).get(index)) and row[at : at + 1]:
                row[at] = _as_percentage(row[at], factor)
        spans = {at: span for at, span in spans.items() if span[1] >= index}
        if row and (spans or index in starts):
            row += [""] * (len(header.words) - len(row))
            for at, (value, _) in spans.items():
                row[at] = MERGED if at in amounts and value else value
            for left, right, bottom in starts.get(index, ()):
                for at in {left} | {at for at in years if left in years and left < at <= right}:
                    row[at], spans[at] = row[left], (row[left], bottom)
        yield row


def _as_percentage(cell: str, factor: int) -> str:
    """A stored number with the sign that the sheet shows, so that no unit is applied to it a second time."""
    return f"{EXACT}{Decimal(cell.removeprefix(EXACT)) * factor:f}%" if cell.startswith(EXACT) else cell


def _refuse_uncalculated(cells: pl.DataFrame, request: Request, findings: Findings) -> None:
    for column, header in findings.headers.items():
        if (rows := cells.filter(pl.col(column) == UNCALCULATED)[ROW]).len():
            # A script's totals row under a column of plain values is left out, or else its figure is refused.
            is_last = rows.len() == 1 < cells.height - 1 and rows[0] == cells[ROW][-1]
            if is_last and (column in request.figures or cells.tail(1).select(is_called_total()).item()):
                continue
            raise InputError(
                f"{findings.file}, row {rows[0]}: {quoted(header)} has {counted(rows.len(), 'formula')} that "
                f"{'was' if rows.len() == 1 else 'were'} never calculated, as when a script writes a workbook. "
                "Open it in Excel or LibreOffice, recalculate and save it, or have the script write values."
            )
