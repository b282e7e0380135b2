"""What `sheets` assumes of the XML that XlsxWriter writes. Pass these before raising the cap on its version."""

import io
import re
import zipfile
from datetime import datetime
from xml.etree import ElementTree

import polars as pl
import pytest

from fibreplan.reporting import sheets
from fibreplan.reporting.columns import Column
from fibreplan.reporting.sheets import STRINGS, Workbook

TABLE = [
    Column("Area", pl.Series(["01001", "a & b", None, "01001"])),
    Column("Year", pl.Series([2027, 2027, 2030, 2033]), "year"),
    Column("CapEx", pl.Series([1.5, None, 3e6, -4.25]), "whole"),
]
SHEET = "xl/worksheets/sheet2.xml"


def started():
    workbook = Workbook(datetime(2027, 1, 1))
    workbook.book.add_worksheet("Summary").write_string(0, 0, "Area")
    ((sheet, _),) = workbook.add_table("Orders", TABLE, frozen_columns=1)
    return workbook, sheet


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def left_to_the_library(workbook):
    workbook.book.close()
    return parts(workbook._outline.getvalue())


@pytest.fixture(scope="module")
def outline():
    return left_to_the_library(started()[0])


def test_a_sheets_part_is_named_for_its_place_and_has_one_blank_row_with_a_style_in_each_cell(outline):
    (blank,) = re.findall(r'<row r="2".*?</row>', outline[SHEET])
    assert re.fullmatch(r'<row r="2"[^>]*><c r="A2" s="\d+"/><c r="B2" s="\d+"/><c r="C2" s="\d+"/></row>', blank)
    assert len(re.findall(r' s="\d+"', blank)) == len(TABLE)
    assert '<dimension ref="A1:C2"/>' in outline[SHEET]


def test_texts_are_one_list_whose_counts_can_be_taken_out(outline):
    assert re.search(r'<sst [^>]* count="4" uniqueCount="3">', outline[STRINGS])
    assert outline[STRINGS].count("<si>") == 3
    assert outline[STRINGS].count("</sst>") == 1


def cells(files):
    """The sheet's extent, and each cell's place, style and value."""
    texts = ["".join(text.itertext()) for text in ElementTree.fromstring(files[STRINGS])]
    sheet = ElementTree.fromstring(files[SHEET])
    found = [(cell.attrib, cell.findtext("{*}v")) for cell in sheet.iterfind(".//{*}c")]
    values = [(cell, texts[int(value)] if cell.get("t") == "s" else float(value)) for cell, value in found]
    return sheet.find("{*}dimension").attrib, values


@pytest.mark.parametrize("sample", [2, 4_000], ids=["texts as they come", "each text once"])
def test_the_spliced_workbook_is_the_one_that_the_library_writes_cell_by_cell(sample, monkeypatch):
    monkeypatch.setattr(sheets, "SAMPLE_ROWS", sample)
    workbook, sheet = started()
    for place, column in enumerate(TABLE):
        for row, value in enumerate(column.values, 1):
            if value is not None:
                (sheet.write_number if column.is_number else sheet.write_string)(row, place, value)
    plain, spliced = left_to_the_library(workbook), parts(started()[0].finish())
    assert cells(spliced) == cells(plain)
    assert spliced.keys() == plain.keys()
    assert {name for name in plain if plain[name] != spliced[name]} <= {SHEET, STRINGS}
