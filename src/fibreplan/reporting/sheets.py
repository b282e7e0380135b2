"""A workbook with long sheets, written quickly.

XlsxWriter makes the workbook: styles, headers, filters, and one blank row in each long sheet. It needs seconds to write
a country cell by cell, so the blank row is then replaced by the real rows, which Polars spells out a column at a time.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cache
from typing import Any

import polars as pl
import xlsxwriter
from isal import isal_zlib
from xlsxwriter.utility import xl_col_to_name

from fibreplan.reporting.columns import Column, Table
from fibreplan.reporting.palette import INK
from fibreplan.reporting.spelling import spelt

EXCEL_ROWS, EXCEL_CHARACTERS = 1_048_576, 32_767
SAMPLE_ROWS = 4_000
# "@" keeps a cell text also after someone edits it.
NUMBER_FORMATS = {
    "text": "@",
    "technology": "@",
    "work": "@",
    "year": "0",
    "whole": "#,##0",
    "decimal": "#,##0.00",
    "percent": "0.0%",
}
STRINGS = "xl/sharedStrings.xml"
XML_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(32), 0xFFFE, 0xFFFF) if chr(code) not in "\t\n"
}
ODD = f"_x|[{''.join(XML_ESCAPES)}]"


class Workbook:
    """Short sheets are written through `book`, and long ones with `add_table`."""

    def __init__(self, created: datetime) -> None:
        self._outline = io.BytesIO()
        self._tables: dict[str, Table] = {}
        self.book = xlsxwriter.Workbook(self._outline, {"in_memory": True})
        self.book.set_properties({"created": created})
        self.style = cache(lambda **properties: self.book.add_format(properties))

    def write_header(self, sheet: Any, row: int, table: Table, *, filtered: bool = False) -> None:
        for place, column in enumerate(table):
            side = alignment(column) | ({"indent": 2} if filtered and column.is_quantity else {})
            look = self.style(
                bold=True, font_color="#ffffff", bg_color=INK, valign="vcenter", text_wrap=not filtered, **side
            )
            sheet.write_string(row, place, column.heading, look)

    def add_table(
        self, title: str, table: Table, frozen_columns: int, looks: dict[str, dict[str, Any]] | None = None
    ) -> list[tuple[Any, int]]:
        """Each sheet and its number of rows. Past Excel's last row the table goes on in `title 2`, and so on.

        `looks` adds to the styles of some columns, by their headings.
        """
        sheets = []
        for number, start in enumerate(range(0, max(len(table[0].values), 1), EXCEL_ROWS - 1), 1):
            part = [Column(whole.heading, whole.values.slice(start, EXCEL_ROWS - 1), whole.style) for whole in table]
            rows = len(part[0].values)
            sheet = self.book.add_worksheet(title if number == 1 else f"{title} {number}")
            self.write_header(sheet, 0, part, filtered=True)
            for place, column in enumerate(part):
                usual = {"num_format": NUMBER_FORMATS[column.style], **alignment(column)}
                look = self.style(**usual | (looks or {}).get(column.heading, {}))
                sheet.set_column(place, place, _width(column), look)
                sheet.write_blank(1, place, None, look)
            sheet.set_row(0, 22)
            sheet.freeze_panes(1, frozen_columns)
            sheet.autofilter(0, 0, rows, len(part) - 1)
            sheet.ignore_errors({"number_stored_as_text": f"A1:{xl_col_to_name(len(part) - 1)}{rows + 1}"})
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            self._tables[f"xl/worksheets/sheet{len(self.book.worksheets())}.xml"] = part
            sheets.append((sheet, rows))
        return sheets

    def finish(self) -> bytes:
        self.book.close()
        content = io.BytesIO()
        with zipfile.ZipFile(self._outline) as outline, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            texts = _Texts(outline.read(STRINGS))
            for name in sorted(outline.namelist(), key=lambda name: name == STRINGS):  # last, when all are known
                part = outline.read(name)
                if name in self._tables:
                    _add(archive, name, _with_rows(part.decode(), self._tables[name], texts))
                else:
                    _add(archive, name, texts.xml() if name == STRINGS else [part])
        return content.getvalue()


def alignment(column: Column) -> dict[str, Any]:
    return {"align": "right"} if column.is_quantity else {"align": "left", "indent": 1}


def _add(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> None:
    """ISA-L deflates several times as fast as zlib. A Python that ignored it here would still write a sound file."""
    with archive.open(name, "w") as file:
        vars(file)["_compressor"] = isal_zlib.compressobj(1, wbits=-isal_zlib.MAX_WBITS)
        file.writelines(pieces)


def _width(column: Column) -> int:
    """In characters, with room for the filter's button."""
    sizes = column.values if column.is_number else column.values.str.len_chars()
    ends: list[Any] = [sizes.min(), sizes.max()]
    largest = max(abs(end or 0) for end in ends)
    needed = len(f"{largest:,.2f}") if column.is_number else largest
    return max(len(column.heading) + 5, min(needed + 2, 40))


class _Texts:
    """The workbook's list of texts. A cell that points here can never be a formula or a number."""

    def __init__(self, outline: bytes) -> None:
        self._outline = re.sub(rb' count="\d+" uniqueCount="\d+"', b"", outline, count=1)
        self._added: list[pl.Series] = []
        self._count = outline.count(b"<si>")

    def numbers(self, values: pl.Series) -> pl.Series:
        """Each value's place in the list. Texts that mostly differ are listed as they come, which saves a search."""
        if values.head(SAMPLE_ROWS).n_unique() > SAMPLE_ROWS / 2:
            texts = values.drop_nulls()
            places: pl.Expr = pl.when(pl.first().is_not_null()).then(pl.first().cum_count() - 1)
        else:
            texts = values.unique(maintain_order=True).drop_nulls()
            places = pl.first().cast(pl.Enum(texts)).to_physical().cast(pl.UInt32)
        first, self._count = self._count, self._count + len(texts)
        self._added.append(texts)
        return values.to_frame().select(places + first).to_series()

    def xml(self) -> Iterator[bytes]:
        before, end, after = self._outline.partition(b"</sst>")
        yield before
        opening, closing = '<si><t xml:space="preserve">', "</t></si>"
        for texts in filter(len, self._added):
            yield opening.encode()
            yield from spelt(_escaped(texts).to_frame(), pl.first(), between=closing + opening)
            yield closing.encode()
        yield end + after


def _escaped(texts: pl.Series) -> pl.Series:
    """Most columns need nothing, which is quicker to find out."""
    is_odd = (pl.first().str.len_bytes() > EXCEL_CHARACTERS) | pl.first().str.contains(ODD)
    if not texts.to_frame().select(is_odd.any()).item():
        return texts
    cut = texts.str.slice(0, EXCEL_CHARACTERS)
    return cut.str.replace_all("_x[0-9A-Fa-f]{4}", "_x005F${0}").str.replace_many(XML_ESCAPES)


def _with_rows(outline: str, table: Table, texts: _Texts) -> Iterator[bytes]:
    """A sheet's XML, with the table in place of the blank row and in that row's styles."""
    before, blank, after = re.split(r'(<row r="2".*?</row>)', outline)
    cells = (column.values if column.is_number else texts.numbers(column.values) for column in table)
    frame = pl.DataFrame({str(place): values for place, values in enumerate(cells)}).with_row_index("row", 2)
    yield re.sub(r'(<dimension ref="A1:[A-Z]+)2', rf"\g<1>{frame.height + 1}", before).encode()
    yield from spelt(frame, pl.col("row").cast(pl.String), _row_xml(table, re.findall(r' s="\d+"', blank)))
    yield after.encode()


def _row_xml(table: Table, styles: list[str]) -> pl.Expr:
    """One template for the whole row, which is quicker than joining cells. An empty cell is left out.

    The format lets cells go without their places, and texts stand in the sheet, but some programs cannot read either.
    """
    template, values = '<row r="{}">', [pl.col("row")]
    for place, (column, style) in enumerate(zip(table, styles, strict=True)):
        kind = "" if column.is_number else ' t="s"'
        cell, parts = (
            f'<c r="{xl_col_to_name(place)}{{}}"{style}{kind}><v>{{}}</v></c>',
            [pl.col("row"), pl.col(str(place))],
        )
        if not column.values.has_nulls():
            template, values = template + cell, values + parts
        elif column.values.count():
            template, values = template + "{}", [*values, pl.format(cell, *parts).fill_null("")]
    return pl.format(template + "</row>", *values)
