from datetime import date

import polars as pl
import pytest
from support.input_files import AREAS, HEADER, errors_of, fetched, parquet, read, refusal, validated, write_scenario

from fibreplan.errors import InputError
from fibreplan.reading.findings import describe
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.trade import by_trade_name, unknown_technology

ADSL = {"defaults": {"technology": "adsl"}}
LONG = "code,year,measure,value\nA,2025,Homes,90\nA,2026,Homes,100\nA,2026,Wired,7\nB,2026,homes,250\nB,2026,Wired,9\n"
BY_CODE = ADSL | {"columns": {"area_id": "code", "premises": "value"}}


@pytest.mark.parametrize("content", [LONG, parquet(pl.read_csv(LONG.encode()))], ids=["csv", "parquet"])
@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"measure": "Homes", "year": 2026}, [100, 250]),
        ({"measure": {"not": "Wired"}, "year": [2025]}, [90]),
        ({"measure": "W*", "area_id": "B"}, [9]),
    ],
)
def test_where_chooses_rows(content, where, expected):
    frame, findings = read(content, where=where, **BY_CODE)
    assert (frame["premises"].to_list(), findings) == (expected, [])


def test_a_where_that_chooses_nothing_says_why():
    assert 'Did you mean "homes"' in refusal(LONG, where={"measure": "Home"}, **BY_CODE)
    assert "Correct inventory.where" in refusal(LONG, where={"kind": "Homes"}, **BY_CODE)
    assert "no row meets all" in refusal(LONG, where={"measure": "Wired", "year": 2025}, **BY_CODE)
    assert "choose one with inventory.where" in read(LONG, **BY_CODE)[1][0]


def test_where_does_not_hide_a_row_whose_cells_are_out_of_place():
    content = LONG + "C,D,2026,Homes,5\n"
    assert "row 7: has 5 cells" in read(content, where={"measure": "Homes", "year": 2026}, **BY_CODE)[1][0]


PARTS = "dept,town,houses,flats,lat\n01,004,10,5,x\n2A,004,7,-,y\n"


@pytest.mark.parametrize(
    ("area_id", "ids"), [(["dept", "town"], ["01004", "2A004"]), ("F{dept}/{town}", ["F01/004", "F2A/004"])]
)
def test_ids_are_joined_amounts_added_and_a_column_left_unread(area_id, ids):
    frame, _ = read(PARTS, columns={"area_id": area_id, "premises": ["houses", "flats"], "latitude": None}, **ADSL)
    assert frame.select("area_id", "premises", "latitude").rows() == [(ids[0], 15, None), (ids[1], 7, None)]


def test_a_sum_with_a_gap_is_refused_until_values_fills_it():
    source = ADSL | {"columns": {"area_id": "dept", "premises": ["houses", "flats"], "latitude": None}}
    content = PARTS.replace("-", "")
    assert 'row 3, houses + flats: has no value for "flats"' in read(content, **source)[1][0]
    assert read(content, values={"premises": {"": 0}}, **source)[0]["premises"].to_list() == [15, 7]


def test_marks_for_missing():
    content = HEADER + "X,5,adsl,-9999\nB,7,adsl,x\nC,9,adsl,640\n"
    for each in (content, parquet(pl.read_csv(content.replace(",x", ",").encode()))):
        frame, findings = read(each, missing=[-9999, "x"])
        assert (frame.select("area_id", "mean_cable_length_m").rows(), findings) == (
            [("X", None), ("B", None), ("C", 640)],
            [],
        )


@pytest.mark.parametrize(
    ("column", "header", "expected"),
    [
        ("mean_cable_length_m", "Loop (ft)", 2 * 0.3048),
        ("mean_cable_length_m", "loop_kft", 609.6),
        ("road_length_m", "RoadMiles", 3218.688),
        ("cable_length_m", "Lengte in km", 2000),
        ("land_area_km2", "Land (sq mi)", 5.179976220672),
        ("land_area_km2", "ALAND_SQMI", 5.179976220672),
        ("land_area_km2", "Surface (ha)", 0.02),
        ("land_area_ha", "Fläche [m²]", 0.0002),
        ("land_area_ha", "Area, acres", 0.80937128448),
        ("land_area_ha", "Land (1000 ha)", 2000),
        ("premises", "Woningen (x 1 000)", 2000),
        ("premises", "Dwellings ('000)", 2000),
        ("premises", "Homes, thousands", 2000),
        ("premises", "Homes (millions)", 2_000_000),
        ("premises", "Viviendas (miles)", 2000),
        ("premises", "homes_000", 2000),
        ("land_area_ha", "AREASQKM21", 200),
        ("land_area_ha", "Площадь, км²", 200),
        ("land_area_ha", "Areal (dekar)", 0.2),
        ("mean_cable_length_m", "LENGTHFT", 2 * 0.3048),
        ("road_length_m", "Road (miles)", 3218.688),
        ("road_length_m", "Road (ha)", 2),
    ],
)
def test_a_unit_in_the_header_is_heeded_and_said(column, header, expected):
    defaults = {"technology": "adsl", "premises": 1}
    frame, (finding,) = read(f"area_id;{header}\nA;2\n", columns={column: header}, defaults=defaults)
    assert frame[column][0] == pytest.approx(expected)
    assert "inventory.units" in finding
    assert (
        read(f"area_id;{header}\nA;2\n", columns={column: header}, defaults=defaults, units={column: 1})[0][column][0]
        == 2
    )


@pytest.mark.parametrize(
    ("column", "header"),
    [
        ("premises", "Homes within 1000 m"),
        ("premises", "Homes (1000 m)"),
        ("premises", "Logements 2000"),
        ("premises", "Mix 1000"),
        ("premises", "Homes MN"),
        ("land_area_km2", "AREASQKM21"),
        ("land_area_km2", "Landhalf"),
        ("land_area_km2", "Land (km²)"),
        ("land_area_ha", "Shape_Area"),
        ("mean_cable_length_m", "Mean length in metres, fttc"),
    ],
)
def test_a_header_that_names_no_other_unit(column, header):
    frame, findings = read(
        f"area_id;{header}\nA;2\n", columns={column: header}, defaults={"technology": "adsl", "premises": 1}
    )
    assert (frame[column][0], findings) == (2, [])


@pytest.mark.parametrize(
    ("header", "expected"), [("Opex per month", 36), ("Yearly opex (kSEK)", 3000), ("OpEx 2027", 3)]
)
def test_opex_is_by_the_year(header, expected):
    frame, _ = read(f"area_id,technology,{header}\nA,adsl,3\n", "opex", columns={"opex": header})
    assert frame["opex"][0] == expected


def test_a_unit_above_the_table_is_pointed_out():
    assert '"Unit: thousands" stands above the table' in read("Unit: thousands\n" + AREAS)[1][0]


def test_stated_units():
    content = "area_id;premises;land_area_ha;duct_share\nA;1,2;310000;35\nB;0,07;5000;1\n"
    frame, findings = read(content, units={"premises": "x 1000", "land_area_ha": "m²", "duct_share": "%"}, **ADSL)
    assert (frame.select("premises", "land_area_ha", "duct_share").rows(), findings) == (
        [(1200, 31, 0.35), (70, 0.5, 0.01)],
        [],
    )


def test_square_metres_given_as_hectares_in_towns(tmp_path):
    rows = "A,1500,adsl,420000\nB,800,adsl,350000\nC,95,adsl,160000\n"
    files = {"areas.csv": "area_id,premises,technology,land_area_ha\n" + rows}
    assert "looks like square metres" in errors_of(tmp_path, files)[0]
    inputs = validated(tmp_path, files, inventory={"path": "areas.csv", "units": {"land_area_ha": "m2"}})
    assert inputs.inventory["land_area_ha"].to_list() == [42, 35, 16]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"units": {"land_area_ha": "ft"}}, "is not a unit for this column, such as m2, ha"),
        ({"units": {"region": "m"}}, "takes no unit"),
        ({"columns": {"mean_cable_length_m": ["a", "b"]}}, "Name one header"),
        ({"values": {"technology": {"DSL": "adls"}}}, 'Did you mean "adsl"?'),
        ({"join": {"path": "b.csv", "columns": {"premisses": "x"}}}, 'Did you mean "premises"?'),
        ({"where": {"a": {"nor": 1}}}, "inventory.where.a"),
        ({"newest": True}, "needs a *"),
    ],
)
def test_keys_that_cannot_be_meant(tmp_path, keys, expected):
    with pytest.raises(InputError) as caught:
        load_scenario(write_scenario(tmp_path, {}, inventory={"path": "areas.csv"} | keys))
    assert expected in str(caught.value)


JOINED = {"path": "areas.csv", "join": {"path": "homes.csv", "columns": {"area_id": "code", "premises": "Homes"}}}
SITES = "area_id,technology,mean_cable_length_m\nA,adsl,900\nB,vdsl,400\n"


def test_further_columns_come_from_a_second_file(tmp_path):
    files = {"areas.csv": SITES, "homes.csv": "code;Homes;region\nZ;bad;\nB;1.250;South\nA;80;North\n"}
    frame, findings = fetched(tmp_path, JOINED, files)
    assert (frame.select("area_id", "premises", "region").rows(), findings) == (
        [("A", 80, "North"), ("B", 1250, "South")],
        [],
    )
    before = take_snapshot(load_scenario(tmp_path / "scenario.yaml")).hashes
    (tmp_path / "homes.csv").write_text("code,Homes\nA,81\n")
    after = take_snapshot(load_scenario(tmp_path / "scenario.yaml")).hashes
    assert [role for role in before if before[role] != after[role]] == ["inventory.join[1]"]


@pytest.mark.parametrize(
    ("homes", "expected"),
    [
        ("B,5\nA,-3\n", "homes.csv, row 3, Homes: -3 is negative."),
        ("B,5o\nA,3\n", 'homes.csv, row 2, Homes: "5o" is not a number.'),
        ("B,5\n", "areas.csv, row 2, Homes: is missing."),
        ("B,5\nA,3\nB,6\n", 'homes.csv, row 4: "B" is repeated'),
        ("1,5\n", "has none of the ids of areas.csv"),
    ],
)
def test_a_fault_of_the_second_file_is_placed_there(tmp_path, homes, expected):
    (error,) = errors_of(tmp_path, {"areas.csv": SITES, "homes.csv": "code,Homes\n" + homes}, inventory=JOINED)
    assert expected in error


def test_the_trades_names_and_a_mapping_of_values():
    content = HEADER + "".join(f"A{at},5,{name},900\n" for at, name in enumerate(["FTTC", "GPON", "ADSL2+", "FTTB"]))
    frame, (finding,) = read(content, values={"technology": {"fttb": "G.Fast"}})
    assert frame["technology"].to_list() == ["vdsl", "ftth", "adsl", "g.fast"]
    assert '"FTTC" as vdsl' in finding


@pytest.mark.parametrize("name", ["FTTC", "FTTN", "FTTB", "FTTx", "FTTC-80", "fttla", "ftt", "fibre to the cabinet"])
def test_no_suggestion_marks_copper_as_fibre(name):
    assert "Did you mean" not in unknown_technology(name, ("adsl", "ftth", "fibre to the home"))
    assert 'Did you mean "ftth"' in unknown_technology("ftht", ("adsl", "ftth"))


def test_a_name_in_the_trade_finds_the_catalogues_or_is_sent_to_values():
    assert [by_trade_name(name, ("adsl", "cable", "ftth")) for name in ("HFC", "DOCSIS 3.1")] == ["cable", "cable"]
    assert "inventory.values" in unknown_technology("FTTC", ("adsl", "ftth"), "inventory.values")


def counts(*values, **source):
    frame, findings = read(
        "area_id;premises\n" + "".join(f"A{at};{x}\n" for at, x in enumerate(values)), **ADSL | source
    )
    return frame["premises"].to_list(), findings


def test_weighted_counts_are_rounded_with_one_warning():
    values, (finding,) = counts("48,7312", "205,00001", "3100,25", "12")
    assert (values, "is rounded" in finding) == ([49, 205, 3100, 12], True)
    assert counts("48.5", "7.25", "900.1")[0] == [48, 7, 900]


def test_thousands_that_a_spreadsheet_took_for_fractions_are_refused():
    assert "could be a fraction, or 1250" in counts("980", "1.25", "2.431", "12.4", "3.017")[1][0]


def test_weighted_counts_with_three_decimals_are_not_taken_for_thousands():
    assert counts("361,184", "153,021", "7012,400")[0] == [361, 153, 7012]
    assert "could be a fraction, or 361184" in counts("361,184", "153,021", "712,400")[1][0]
    assert counts("361,184", "153,021", "712,400", decimal=",")[0] == [361, 153, 712]
    assert counts("361.184", "153.021", "712.400") == ([361_184, 153_021, 712_400], [])
    values, (finding,) = counts("1,250", "2,431")
    assert (values, "is read as 1250" in finding) == ([1250, 2431], True)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("1,2,3\n", ""),
        ("A,(1),(2)\n", ""),
        ("CODGEO,P20_LOG,SUPERF\n", ""),
        ("", "__________\nStand: 01.02.2024\n"),
        ("", "\n*,provisional\nx,withheld\n"),
        ("", "\n1,Rounded to the nearest five,see above\n"),
    ],
)
def test_the_margins_of_a_yearbook(above, below):
    frame, findings = read(f"area_id,premises,land_area_ha\n{above}K1,40,7\nK2,75,9\n{below}", **ADSL)
    assert frame.select("area_id", "premises").rows() == [("K1", 40), ("K2", 75)]
    assert all("is left out" in finding for finding in findings)


@pytest.mark.parametrize("rows", ["1,2,3\n2,40,7\n", "A,1,2\nB,40,7\n"])
def test_a_first_area_may_look_like_the_numbers_of_the_columns(rows):
    assert read("area_id,premises,land_area_ha\n" + rows, **ADSL)[0].height == 2


def test_a_region_that_is_named_only_in_its_first_row_is_pointed_out(tmp_path):
    content = "region," + HEADER + "Coast,A,40,adsl,900\n,B,75,adsl,900\nHills,C,9,adsl,900\n,D,210,adsl,900\n"
    findings = validated(tmp_path, {"areas.csv": content}).findings
    assert findings.filter(column="region")["row"].to_list() == [3]


def test_labels_under_the_header_and_a_block_of_footnotes():
    content = (
        'GEO,H1\nPlace,Housing units\nK1,40\nK2,75\n\nSymbols:\nx,kept secret\n\nFootnotes\n1,"Borders moved, twice."\n'
    )
    frame, findings = read(content, columns={"area_id": "GEO", "premises": "H1"}, **ADSL)
    assert frame.select("area_id", "premises").rows() == [("K1", 40), ("K2", 75)]
    assert all("is left out" in finding for finding in findings)


@pytest.mark.parametrize("row", ["K0,secret,adsl,900", "K0,secret,,", "Hill,not counted,adsl,not measured"])
def test_an_area_with_words_for_figures_is_no_label_or_note(row):
    areas = "K1,40,adsl,900\nK2,75,adsl,800\nK3,7,adsl,100\n"
    for content in (f"{HEADER}{row}\n{areas}", f"{HEADER}{areas}\n{row}\n"):
        assert "is not a number" in read(content)[1][0]


def closing(*dates, **source):
    frame, findings = read(
        "area_id;date\n" + "".join(f"A{at};{x}\n" for at, x in enumerate(dates)), "switch_off", **source
    )
    return frame["date"].to_list(), findings


def test_dates():
    forms = ["2028-02-01", "2028-02-01T23:30:00Z", "20280201", "1 Feb 2028", "February 1st, 2028", "1 février 2028"]
    assert closing(*forms) == ([date(2028, 2, 1)] * 6, [])
    assert closing("01/02/2028", "14/02/2028") == ([date(2028, 2, 1), date(2028, 2, 14)], [])
    assert closing("01/02/2028", dates="month-first") == ([date(2028, 1, 2)], [])
    assert "tables.switch_off.dates" in closing("01/02/2028")[1][0]
    assert "column called year" in closing("2028")[1][0]
    assert "is not a date" in closing("2028-02-30")[1][0]


def test_shares_and_flags():
    content = "area_id;premises;duct_share\nA;5;35%\nB;7;0,35\n"
    assert read(content, **ADSL)[0]["duct_share"].to_list() == [0.35, 0.35]
    assert '"35" is not a share' in read(content.replace("%", ""), **ADSL)[1][0]
    frame, findings = read("lat,lon,fibred\n1,2,Yes\n1,2,0\n1,2,\n1,2,-1\n", "addresses")
    assert (frame["fibred"].to_list(), findings) == (
        [True, False, None, None],
        [
            'areas.csv, row 5, fibred: "-1" is not yes or no. Say what it stands for in tables.addresses.values, '
            'where "*" is for all other values.'
        ],
    )


@pytest.mark.parametrize(
    ("name", "encoding"), [("上海光纤", "gbk"), ("浦东", "gbk"), ("서울", "euc-kr"), ("東京都", "shift_jis")]
)
def test_an_east_asian_scenario_is_never_read_as_another_script(tmp_path, name, encoding):
    (tmp_path / "s.yaml").write_bytes(f"name: {name}\ninventory: areas.csv\nyears: [2027]\n".encode(encoding))
    with pytest.raises(InputError, match=f'"{name}" .{encoding}.*save the file as UTF-8'):
        load_scenario(tmp_path / "s.yaml")


def test_a_scenario_in_a_code_page_is_read_with_a_warning(tmp_path):
    from fibreplan.validation.validate import validate

    path = write_scenario(tmp_path, {})
    path.write_bytes(path.read_bytes() + "name: Ярославль  # Тверь, Вязьма\n".encode("cp1251"))
    scenario = load_scenario(path)
    findings = describe(validate(scenario, take_snapshot(scenario)).findings)
    assert scenario.name == "Ярославль"
    assert any(line.startswith("scenario.yaml: is not UTF-8 and was read as windows-1251") for line in findings)


def test_a_large_file_reads_the_same_whether_or_not_its_rows_are_regular():
    rows = "".join(f'A{at}," x, ""{at}"" ",{7 + at * at % 997},adsl\r\n' for at in range(9_000))
    header = "area_id,name,premises,technology\r\n"
    regular, findings = read(header + rows + "Z,z,1,adsl,9\n", flat=True)
    assert findings == [
        "areas.csv, row 9002: has 5 cells, but the header has 4. If a value holds a ',', put it in quotes."
    ]
    assert regular["name"][5] == 'x, "5"'
    assert read(header + "\n" + rows, flat=True)[0].drop("row").equals(regular.drop("row").head(9_000))
