import io
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt
from support.input_files import HEADER, read, refusal, workbook

NAMES = HEADER.strip().split(",")
ROWS = [NAMES, ["A", 120, "adsl", 900], ["B", 35, "vdsl", 412.5]]
COSTS = ["area_id", "from_technology", "to_technology", "capex"]


def scripted(rows, merged=(), values=None):
    """A workbook from XlsxWriter. `values` gives the stored result of some formulas."""
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for cells in merged:
            sheet.merge_range(cells, None)
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
        for cell, value in (values or {}).items():
            sheet.write_formula(cell, "=1+1", None, value)
    return stream.getvalue()


def rewritten(content, changes):
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            data = archive.read(name)
            for old, new in changes.items():
                data = data.replace(old, new)
            copy.writestr(name, data)
    return stream.getvalue()


def ods(rows):
    """An OpenDocument sheet. A cell that starts with < is its own XML."""

    def cell(value):
        if isinstance(value, str):
            text = f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
            return value if value.startswith("<") else text
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    spaces = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
    body = "".join(
        row if isinstance(row, str) else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="s">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for index, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(index + 2, column + 1, value)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


STRICT = {
    b"http://schemas.openxmlformats.org/spreadsheetml/2006/main": b"http://purl.oclc.org/ooxml/spreadsheetml/main",
    b"http://schemas.openxmlformats.org/officeDocument/2006/rel": b"http://purl.oclc.org/ooxml/officeDocument/rel",
}
NO_FILL = {b'<fill><patternFill patternType="none"/></fill>': b"<fill/>"}


@pytest.mark.parametrize(
    "write",
    [xls, ods, lambda rows: rewritten(scripted(rows), STRICT), lambda rows: rewritten(scripted(rows), NO_FILL)],
    ids=["xls", "ods", "strict", "odd styles"],
)
def test_every_kind_of_workbook(write):
    frame, findings = read(write(ROWS))
    assert (frame.select(NAMES).rows(), findings) == ([tuple(row) for row in ROWS[1:]], [])


def test_rows_of_an_xls_are_numbered_as_it_shows_them():
    assert read(xls([*ROWS, ["C", "x", "adsl", 1]]))[1] == ['areas.csv, row 6, premises: "x" is not a number.']


def test_escapes_are_undone_once():
    ids = ["A\r\nB", "C_x000D_D", "E\x01F", "G_x0041_"]
    rows = [["area_id", "Homes\r\npassed", "technology"], *([each, 1 + 2 * len(each), "adsl"] for each in ids)]
    assert read(scripted(rows), columns={"premises": "Homes passed"})[0]["area_id"].to_list() == ids


@pytest.mark.parametrize(
    "write", [scripted, lambda rows: workbook({"s": rows}), lambda x: rewritten(scripted(x), STRICT)]
)
def test_formulas_that_were_never_calculated_are_refused(write):
    rows = [[*COSTS, "note"], ["A", "adsl", "ftth", "=900*120", "=1"], ["B", "adsl", "ftth", "=900*35", "=2"]]
    assert '"capex" has 2 formulas that were never calculated' in refusal(write(rows), "migrations")
    rows[1][3], rows[2][3] = 5, 7
    assert read(write(rows), "migrations")[0]["capex"].to_list() == [5, 7]


def test_calculated_formulas_are_read_also_if_they_give_zero():
    rows = [COSTS, ["A", "adsl", "ftth"], ["B", "adsl", "ftth"]]
    assert read(scripted(rows, values={"D2": 0, "D3": 70}), "migrations")[0]["capex"].to_list() == [0, 70]
    saved = rewritten(scripted(rows, values={"D2": 0, "D3": 0}), {b' fullCalcOnLoad="1"': b""})
    assert read(saved, "migrations")[0]["capex"].to_list() == [0, 0]


def test_a_scripts_totals_row_does_not_stop_the_reading():
    assert read(scripted([*ROWS, ["Total", "=SUM(B2:B3)"]]))[0]["premises"].to_list() == [120, 35]


def test_nor_is_a_last_areas_formula_read_as_text():
    rows = [["region", *NAMES], ["Dunes", *ROWS[1]], ["Moor", *ROWS[2]], ["=A3", "C", 9, "adsl", 70]]
    assert "never calculated" in refusal(scripted(rows))


def test_an_error_is_not_an_empty_cell():
    broken = '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>'  # noqa: E501
    for content in (scripted(ROWS, values={"D2": "#DIV/0!"}), ods([NAMES, ["A", 1, "adsl", broken]])):
        assert '"#DIV/0!" is not a number' in " ".join(read(content, defaults={"mean_cable_length_m": 700})[1])


def test_a_merged_value_holds_for_each_row_but_a_merged_amount_is_refused():
    rows = [["region", *NAMES], ["Dunes", "A", 120, "ftth", 900], [None, "B", 35], ["Moor", "C", 8, "vdsl", 40]]
    frame, findings = read(scripted(rows, ["A2:A3", "D2:D3", "E2:E3"]), defaults={"technology": "adsl"})
    assert (frame.select("region", *NAMES).row(1), findings) == (("Dunes", "B", 35, "ftth", 900), [])
    rows[2] = ["Dunes", "B", None, "adsl", 7]
    assert "row 3, premises: is merged with the row above" in read(scripted(rows, ["C2:C3"]))[1][0]


def test_merged_cells_in_ods_and_across_the_years_of_a_plan():
    merged = '<table:table-cell table:number-rows-spanned="2" office:value-type="string"><text:p>ftth</text:p></table:table-cell>'  # noqa: E501
    content = ods([NAMES, ["A", 1, merged, 5], ["B", 2, "<table:covered-table-cell/>", 6]])
    assert read(content)[0]["technology"].to_list() == ["ftth", "ftth"]
    plan = scripted([["area_id", 2027, 2030, 2033], ["A", "adsl", "ftth"]], ["C2:D2"])
    assert read(plan, "plan")[0].select("2027", "2030", "2033").row(0) == ("adsl", "ftth", "ftth")


TWO_ROWS = [["Code", "Homes", None, "Shops", None, "Land"], [None, "empty", "all", "empty", "all", None]]
TWO_ROWS += [["A", 3, 120, 1, 9, 40], ["B", 2, 35, 0, 4, 75]]


@pytest.mark.parametrize("form", ["xlsx", "csv"])
def test_a_header_of_two_rows(form):
    text = "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in TWO_ROWS)
    content = scripted(TWO_ROWS, ["A1:A2", "B1:C1", "D1:E1"]) if form == "xlsx" else "Census\n" + text

    def source(premises):
        return {
            "columns": {"area_id": "Code", "premises": premises, "land_area_ha": "Land"},
            "defaults": {"technology": "adsl"},
        }

    frame, findings = read(content, **source("Homes all"))
    assert (frame.select("premises", "land_area_ha").rows(), findings) == ([(120, 40), (35, 75)], [])
    assert read(content, **source(["Homes all", "Shops all"]))[0]["premises"].to_list() == [129, 39]
    assert 'could be "Homes empty", "Homes all"' in refusal(content, **source("Homes"))
    assert 'could be "Homes all", "Shops all"' in refusal(content, **source("all"))


def test_a_workbooks_dates():
    content = workbook({"s": [["area_id", "date"], ["A", date(2028, 2, 1)]]})
    assert read(content, "switch_off")[0]["date"].to_list() == [date(2028, 2, 1)]


def test_a_small_file_that_describes_a_vast_sheet_is_refused():
    book = openpyxl.load_workbook(io.BytesIO(workbook({"s": ROWS})))
    book["s"]["XFD1048576"] = 1
    book.save(stream := io.BytesIO())
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    vast = ods([*ROWS, f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'])
    for content in (stream.getvalue(), vast):
        assert "more than the limit" in refusal(content)
