import io
import zipfile
from decimal import Decimal

import polars as pl
import pytest
from support.input_files import AREAS, HEADER, parquet, read, refusal, workbook

from fibreplan import limits

NAMES = HEADER.strip().split(",")


def column_of(values, column, **source):
    """One column of a semicolon file, and the findings."""
    rows = "".join(f"A{n};{value}\n" for n, value in enumerate(values))
    defaults = {"technology": "adsl"} | ({} if column == "premises" else {"premises": 1})
    frame, findings = read(f"area_id;{column}\n{rows}", defaults=defaults, **source)
    return frame[column].to_list(), findings


@pytest.mark.parametrize(
    ("column", "written", "expected"),
    [
        ("cable_length_m", ["1,250", "3,5"], [1.25, 3.5]),
        ("cable_length_m", ["1,250", "3.5"], [1250, 3.5]),
        ("cable_length_m", ["1.250", "2.000.000"], [1250, 2e6]),
        ("cable_length_m", ["1.250", "0.125"], [1.25, 0.125]),
        ("cable_length_m", ["1,250", "1234,567"], [1.25, 1234.567]),
        (
            "cable_length_m",
            ["1'250.5", "1 250", "1\u202f250", "1.5E+3", "+7", ".5"],
            [1250.5, 1250, 1250, 1500, 7, 0.5],
        ),
        ("cable_length_m", ["12,50,000", "1,250"], [1_250_000, 1250]),
        ("cable_length_m", ["NA", "#N/A", "null", "-", "", "NaN", "4"], [None] * 6 + [4]),
        ("premises", ["1,250", "980", "2,000"], [1250, 980, 2000]),
        ("premises", ["2.000", "980"], [2000, 980]),
        ("premises", ["12.0", " 7    ", "12\u00a0218", "007"], [12, 7, 12218, 7]),
        ("cable_length_m", ["640 m", "１４００．５"], [640, 1400.5]),
        ("latitude", ["52,125", "-4,250"], [52.125, -4.25]),
    ],
)
def test_a_column_settles_its_own_numbers(column, written, expected):
    assert column_of(written, column) == (expected, [])


@pytest.mark.parametrize(
    ("column", "written", "with_point", "with_comma"),
    [
        ("cable_length_m", ["980", "1,250"], [980, 1250], [980, 1.25]),
        ("cable_length_m", ["980", "1.250"], [980, 1.25], [980, 1250]),
        ("premises", ["0", "12.000"], [0, 12], [0, 12_000]),
    ],
)
def test_an_open_number_is_refused_until_the_scenario_settles_it(column, written, with_point, with_comma):
    _, (finding,) = column_of(written, column)
    assert finding.startswith(f'areas.csv, row 3, {column}: "{written[1]}" could be')
    assert "inventory.decimal" in finding
    assert column_of(written, column, decimal=".") == (with_point, [])
    assert column_of(written, column, decimal=",") == (with_comma, [])


def test_plain_csv_with_three_decimals_needs_no_key():
    frame, findings = read("area_id,premises,technology,land_area_km2,latitude\nA,1,adsl,1.125,52.1\n")
    assert (frame["land_area_km2"][0], findings) == (1.125, [])


def test_bad_numbers_are_named_and_never_bent():
    values, findings = column_of(["12o", "1,5", "inf", "1e30", "1 2", "1,000", "-", "5"], "premises")
    assert values == [None, None, None, None, None, 1000, 0, 5]
    assert findings == [
        'areas.csv, row 2, premises: "12o" is not a number.',
        'areas.csv, row 3, premises: "1,5" is not a whole number. Round it.',
        'areas.csv, row 4, premises: "inf" is not finite.',
        'areas.csv, row 5, premises: "1e30" is too large.',
        'areas.csv, row 6, premises: "1 2" is not a number.',
        "areas.csv, row 8, premises: a dash is read as zero.",
    ]
    _, findings = column_of(["1.5", "2.5", "3,5"], "cable_length_m")
    assert findings == [
        'areas.csv, row 4, cable_length_m: "3,5" is not a number in a column whose decimal mark is a point.'
    ]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Abbécourt", "L’Haÿ-les-Roses", "Œuilly"], "windows-1252"),
        (["Zürich", "São Paulo", "Ørsted", "Logroño"], "windows-1252"),
        (["Łódź", "Białystok", "Gdańsk"], "windows-1250"),
        (["Plzeň", "Třebíč", "České Budějovice"], "windows-1250"),
        (["Ярославль", "Тверь", "Вязьма"], "windows-1251"),
    ],
)
def test_a_code_page_is_recognised_and_said(names, encoding):
    content = (HEADER + "".join(f"{name},1,adsl,900\n" for name in names)).encode(encoding)
    frame, (finding,) = read(content)
    assert frame["area_id"].to_list() == names
    assert f"read as {encoding}" in finding
    assert "inventory.encoding" in finding


def test_an_open_code_page_is_refused_until_the_scenario_settles_it():
    content = (HEADER + "Βολος,1,adsl,900\n").encode("cp1253")
    message = refusal(content)
    assert all(part in message for part in ("line 2", '"Βολος" (windows-1253)', "windows-1251", "inventory.encoding"))
    assert '"Muğla" (windows-1254)' in refusal((HEADER + "Muğla,1,adsl,900\n").encode("cp1254"))
    frame, findings = read(content, encoding="cp1253")
    assert (frame["area_id"][0], findings) == ("Βολος", [])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "is empty"),
        (AREAS.encode() + b"\0\0\0", "zero bytes"),
        (AREAS.encode("utf-16")[:-1], "cut off"),
        (AREAS.replace("A,", "é,").encode() + "è,1,adsl,1\n".encode("cp1252"), "line 5: is not valid utf-8"),
        (AREAS + '"D,1,adsl,900\nE,1,adsl,900\n', "row 5: a quote opens here"),
        (AREAS + '"D,1,adsl,900\nE",1,adsl,900\n', "row 5: a quote opens here"),
        (AREAS.replace("premises", "premisses"), 'has no column "premises". Did you mean "premisses"?'),
        (AREAS.replace("mean_cable_length_m", "Premises"), "columns 2, 4 are each called"),
        (AREAS.replace(",", ":"), "inventory.delimiter"),
        (b"\xd0\xcf\x11\xe0....", "not a readable workbook"),
        (workbook({"a": [NAMES]})[:-200], "not a readable archive or workbook"),
        (parquet({"area_id": ["A"]})[:-20], "not a readable Parquet"),
        (parquet({"area_id": [["A"]], "premises": [1], "technology": ["adsl"]}), "must hold text or numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_unreadable_files(content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (AREAS + "D,1,250,adsl,900\n", "row 5: has 5 cells, but the header has 4"),
        ("area_id,premises,nodes,technology,name\nA,5,1,adsl,\nB,1,250,1,adsl,\nC,5,1,adsl,\n", "row 3: has 6 cells"),
        (AREAS + "D,12", "row 5: ends after 2 of 4 cells, so the file looks cut off"),
        (AREAS + "D,12,adsl\nE,1,adsl,900\n", "row 5: has fewer than the header's 4 cells"),
        (AREAS + AREAS, "row 5: repeats the header"),
        (AREAS.replace("mean_cable_length_m", "mean cable length"), "If it holds mean_cable_length_m"),
    ],
)
def test_ragged_rows_and_near_headers_are_said(content, expected):
    (finding,) = read(content)[1]
    assert expected in finding


@pytest.mark.parametrize(
    "foot",
    [
        "Total,420,,",
        "TOTAAL:,420,adsl,2800",
        ",420,,",
        "Nederland,420,,",
        "Grand Total,999,,",
        "Sum,420,,",
        "Source: land register",
        "Source: CBS, 2020",
        "Bron,CBS",
        "\nExported on 1 March by the billing system,,,",
        "Total,420,,\n\n* provisional\n© Ministry of Works",
        "(3 rows)",
        "Land register of Utopia, 2020",
        "Source: billing\nConfidential",
        "\nConfidential",
    ],
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_the_foot_is_never_an_area(foot, end):
    frame, findings = read(AREAS + foot + end)
    assert frame["area_id"].to_list() == ["A", "B", "C"]
    assert any("is left out" in finding for finding in findings)


def test_subtotals_and_totals_without_a_label():
    content = "zone,area_id,premises\nN,A,10\nN,B,25\nN Total,,35\nS,C,7\nS,Subtotal S,7\nTotal,,42\n"
    assert read(content, defaults={"technology": "adsl"})[0]["area_id"].to_list() == ["A", "B", "C"]
    content = "area_id,premises\nNL00,66\n" + "".join(f"A{n},{n}\n" for n in range(1, 12))
    assert read(content, defaults={"technology": "adsl"})[0]["premises"].sum() == 66


@pytest.mark.parametrize(
    "last",
    ["SUM,55,adsl,900", "Total Tower,55,adsl,900", "D,420,adsl,900", "Bron,x,adsl,y", "All Saints,420,adsl,9", "D,,,"],
)
def test_an_area_is_never_taken_for_the_foot(last):
    assert read(AREAS + last + "\n")[0]["area_id"].to_list() == ["A", "B", "C", last.split(",")[0]]


def test_a_row_of_units_is_left_out_and_heeded():
    assert read(AREAS.replace(HEADER, HEADER + ",homes,,[m]\n"))[0].height == 3
    frame, findings = read(HEADER + ",-,,km\nA,100,adsl,0.9\n")
    assert frame["mean_cable_length_m"].to_list() == [900]
    assert "multiplied by 1000" in findings[0]


def test_reach_in_whole_premises_may_have_thousands():
    content = "area_id;technology;within_m;premises\nA;adsl;400;416\nA;ftth;400;1.250\n"
    assert read(content, "reach")[0]["premises"].to_list() == [416, 1250]
    assert "tables.reach.decimal" in read(content.replace("250", "125"), "reach")[1][0]


def test_a_doubtful_total_is_said():
    assert "Delete or rename it" in read(AREAS + "Total,55,adsl,900\n")[1][0]
    assert "Are rows missing?" in read(AREAS + "Total,999,,\n")[1][0]


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    content = 'Title\n\narea_id,name,premises,technology\nA,"two\nlines",1,adsl\n\nB,b,x,adsl\n'
    assert read(content)[1] == ['areas.csv, row 6, premises: "x" is not a number.']
    content = workbook({"s": [[], ["Title"], [], [None, *NAMES], [], [None, "B", "x", "adsl", 1]]})
    assert read(content)[1] == ['areas.csv, row 6, premises: "x" is not a number.']


def test_workbook_cells_keep_what_they_hold():
    rows = [NAMES, [1001, 5, "ADSL", 1.125], [2002.0, "1 250", "G fast", "3,5"], ["1E5", 3.0000000001, "adsl", "#N/A"]]
    frame, findings = read(workbook({"s": rows}, {"A2": "00000"}))
    assert frame.select(NAMES).rows() == [
        ("01001", 5, "adsl", 1.125),
        ("2002", 1250, "g.fast", 3.5),
        ("1E5", 3, "adsl", None),
    ]
    assert findings == []


def test_the_sheet_is_found_or_asked_for():
    one, two = [NAMES, ["A", 1, "adsl", 900]], [NAMES, ["B", 1, "adsl", 900]]
    assert read(workbook({"Read me": [["About premises"]], "Data": one}))[0]["area_id"][0] == "A"
    both = workbook({"2025": one, "2026": two})
    assert "inventory.sheet" in refusal(both)
    assert read(both, sheet=2026)[0]["area_id"][0] == "B"
    assert '"2025", "2026"' in refusal(both, sheet="Areas")


def test_parquet_types():
    frame, findings = read(
        parquet(
            {
                "Area ID": [1001.0, 12345678901.0],
                "premises": [Decimal("5.00"), Decimal("1250.00")],
                "technology": pl.Series([" ADSL", "ftth"], dtype=pl.Categorical),
                "region": pl.Series([1, None], dtype=pl.Int8),
                "latitude": pl.Series([52.1, float("nan")], dtype=pl.Float32),
                "land_area_ha": [Decimal("1.125"), None],
                "name": [None, None],
                "shape": [[1], [2]],
            }
        )
    )
    assert frame.select("area_id", "premises", "technology", "region", "latitude", "land_area_ha").rows() == [
        ("1001", 5, "adsl", "1", 52.1, 1.125),
        ("12345678901", 1250, "ftth", None, None, None),
    ]
    assert findings == []


def test_defaults_fill_gaps_but_never_outrank_a_given_size():
    content = "area_id,premises,technology,land_area_ha\nA,1,,20\nB,1,vdsl,\n"
    frame, findings = read(content, defaults={"technology": "ADSL", "mean_cable_length_m": "1400"})
    assert frame.select("technology", "land_area_ha", "mean_cable_length_m").rows() == [
        ("adsl", 20, None),
        ("vdsl", None, 1400),
    ]
    assert findings == ['areas.csv, row 2, technology: has no value, so the default "ADSL" is used.']


def test_a_workbook_that_unpacks_to_too_much_is_refused_unopened():
    stream = io.BytesIO(workbook({"s": [NAMES]}))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 30_000_000)
    assert "bytes once unpacked" in refusal(stream.getvalue())


def test_one_long_text_in_many_cells_counts_each_time():
    assert "bytes once unpacked" in refusal(workbook({"s": [NAMES] + [["x" * 32_000]] * 700}))


def test_one_header_can_serve_two_columns():
    frame, _ = read(AREAS, columns={"name": "area_id"})
    assert frame["name"].to_list() == frame["area_id"].to_list() == ["A", "B", "C"]


def test_a_stray_cell_far_from_the_table_costs_nothing():
    content = workbook({"s": [NAMES, ["A", 1, "adsl", 900]]}, {"XFD20000": "0.00"})
    assert read(content)[0]["area_id"].to_list() == ["A"]


def test_too_many_areas_in_any_format(monkeypatch):
    monkeypatch.setattr(limits, "AREAS", 2)
    frame = pl.read_csv(AREAS.encode())
    for content in (AREAS, parquet(frame), workbook({"s": [NAMES, *frame.rows()]})):
        assert "more than the limit of 2 rows" in refusal(content)
