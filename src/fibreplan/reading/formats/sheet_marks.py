"""What calamine does not tell of a sheet: errors, formulas without a result, padded ids, percentages, and
merged cells in ods.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree.ElementTree import Element, fromstring, iterparse

from fibreplan import limits
from fibreplan.reading.cells import UNCALCULATED
from fibreplan.storage.archives import ZIP
from fibreplan.storage.arrays import EXACT
from fibreplan.storage.files import File

Place = tuple[int, int]  # row and column, from 0
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}


@dataclass
class Marks:
    cells: dict[int, dict[int, str]] = field(default_factory=dict)  # by row and column, what a cell shows
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cell
    # By column and row, what a stored number is multiplied by where it is shown with a percent sign.
    percent: dict[int, dict[int, int]] = field(default_factory=dict)

    def put(self, place: Place, text: str) -> None:
        if place[1] < limits.COLUMNS:
            self.cells.setdefault(place[0], {})[place[1]] = text

    def shown(self, index: int, row: list[str]) -> list[str]:
        for column, text in self.cells.get(index, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        return row


def marks_of(file: File, title: str) -> Marks:
    if file.data.startswith(ZIP):
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
            if "content.xml" in names:
                return _of_ods(archive.read(names["content.xml"]), title, file.name)
            if book := next((name for name in names if posixpath.basename(name) == "workbook.xml"), None):
                return _of_xlsx(archive, names, book, title)
    return Marks()


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    """Without their namespaces, which differ in Strict workbooks."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _of_xlsx(archive: zipfile.ZipFile, names: dict[str, str], book: str, title: str) -> Marks:
    folder = posixpath.dirname(book)

    def read(path: str) -> bytes:
        return archive.read(names[posixpath.normpath(posixpath.join(folder, path)).lstrip("/").lower()])

    about = fromstring(read("workbook.xml"))
    link = next(_attributes(sheet)["id"] for sheet in about.iterfind(".//{*}sheet") if sheet.get("name") == title)
    xml = read(
        next(each.attrib["Target"] for each in fromstring(read("_rels/workbook.xml.rels")) if each.get("Id") == link)
    )
    formats = _formats(read("styles.xml")) if posixpath.join(folder, "styles.xml") in names else {}
    padded = {style: len(code) for style, code in formats.items() if re.fullmatch("00+", code)}  # 1001 shows as 01001
    percent = {style: _percent_factor(code) for style, code in formats.items() if "%" in re.sub("_.", "", code)}
    marks = Marks()
    if not padded and not percent and not re.search(rb"""[<:]f[ >/]| t=["']e["']""", xml):
        return marks

    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in about.iterfind("{*}calcPr"))
    zeros, calculated = [], set()
    for place, cell in _xlsx_cells(xml):
        parts = {_tag(part): part.text for part in cell}
        value, kind = parts.get("v"), cell.get("t", "n")
        if kind == "e":
            marks.put(place, value or "#VALUE!")
        elif "f" in parts and not value and "is" not in parts and (kind != "str" or "v" not in parts):
            marks.put(place, UNCALCULATED)
        elif "f" in parts and stale and value in ("0", "0.0"):
            zeros.append(place)
        elif value and kind == "n" and cell.get("s") in padded and value.removesuffix(".0").isdigit():
            marks.put(place, EXACT + value.removesuffix(".0").zfill(padded[cell.attrib["s"]]))
        if value and kind == "n" and cell.get("s") in percent:
            marks.percent.setdefault(place[1], {})[place[0]] = percent[cell.attrib["s"]]
        if "f" in parts and value and value not in ("0", "0.0"):
            calculated.add(place[1])
    # A script stores 0 for each formula. If it gave results to others in the column, a zero is a result too.
    for place in zeros:
        if place[1] not in calculated:
            marks.put(place, UNCALCULATED)
    return marks


def _formats(xml: bytes) -> dict[str, str]:
    """The number format of each style."""
    styles = fromstring(xml)
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = _BUILT_IN_FORMATS | own
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(index): codes.get(style.get("numFmtId", ""), "") for index, style in enumerate(used)}


def _percent_factor(code: str) -> int:
    """The format 0% shows 0.35 as 35%. With the sign in quotes or escaped, it is 35 that shows so."""
    return 100 if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code) else 1


def _xlsx_cells(xml: bytes) -> Iterator[tuple[Place, Element]]:
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("row") and _tag(element) == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789").upper()
                column = (
                    sum(26**power * (ord(x) - 64) for power, x in enumerate(letters[::-1])) - 1
                    if letters
                    else column + 1
                )
                yield (row, column), cell
            element.clear()


def _of_ods(xml: bytes, title: str, name: str) -> Marks:
    marks, row, is_wanted, count = Marks(), 0, False, 0
    for event, element in iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and _tag(element) == "table":
            is_wanted, row = _attributes(element).get("name") == title, 0
        elif event == "end" and _tag(element) == "table-row":
            rows, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
            for cell in element:
                about = _attributes(cell)
                columns = int(about.get("number-columns-repeated", 1))
                down, across = (int(about.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                count += rows * columns * ("value-type" in about or "formula" in about)
                limits.check_limit(name, count, limits.SHEET_CELLS, "cells", "Save the table as CSV or Parquet.")
                if is_wanted and (down or across):
                    marks.merged.append(((row, column), (row + down, column + across)))
                if is_wanted and (text := _ods_mark(cell, about)):
                    limits.check_limit(name, rows * columns, limits.COLUMNS, "copies of a formula", "Save it as CSV.")
                    for place in product(range(row, row + rows), range(column, column + columns)):
                        marks.put(place, text)
                if is_wanted and about.get("value-type") == "percentage":
                    for at in range(column, column + columns):
                        marks.percent.setdefault(at, {}).update(dict.fromkeys(range(row, row + rows), 100))
                column += columns
            row += rows
            element.clear()
    return marks


def _ods_mark(cell: Element, about: dict[str, str]) -> str | None:
    shown = "".join(text for part in cell.iterfind("{*}p") for text in part.itertext())
    if "formula" in about and not shown and "value-type" not in about:
        return UNCALCULATED
    if "formula" in about and re.match(r"#|Err:", shown):
        return shown
    return EXACT + shown if about.get("value-type") == "float" and re.fullmatch(r"0\d+", shown) else None
