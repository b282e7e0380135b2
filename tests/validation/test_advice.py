"""Following a message's advice gives the right values.

Each case is a file with a known truth, which our first reading refuses or warns of. The message must name a key of the
source, and offer the setting that is true of the file. With that setting, the values must be the truth.
"""

import io
import zipfile
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pytest
import shapely
from support.input_files import AREAS, HEADER, table_of, validated, workbook
from support.layers import AMERSFOORT, SQUARES, layer, read_path, retyped

from fibreplan.errors import InputError
from fibreplan.reading.findings import describe
from fibreplan.scenario.layouts import LAYOUTS
from fibreplan.validation.plausibility import warn_of_inventory

HECTARES_IN = {"m2": 1e-4, "ha": 1, "km2": 100, "acres": 0.40468564224, "mi2": 258.9988110336, "ft2": 9.290304e-6}


@dataclass
class Case:
    content: Any  # text or bytes, or a function that writes a file into a folder
    offer: str  # words of the message
    setting: dict  # what they tell the user to add to the source
    column: str
    truth: list
    source: dict = field(default_factory=dict)
    role: str = "inventory"


def areas(header, *cells, delimiter=","):
    rows = [("area_id", "premises", "technology", header)]
    rows += [(f"A{at}", str(100 + 37 * at), "adsl", cell) for at, cell in enumerate(cells)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def sheet(header, *cells, number_format="General"):
    rows = [["area_id", "premises", "technology", header], *([f"A{at}", 100, "adsl", x] for at, x in enumerate(cells))]
    return workbook({"Areas": rows}, {f"D{at + 2}": number_format for at in range(len(cells))})


def zipped_workbook():
    rows = [HEADER.strip().split(",")]
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("old.csv", AREAS)
        archive.writestr("new.xlsx", workbook({"N": [*rows, ["A", 1, "adsl", 9]], "S": [*rows, ["B", 2, "adsl", 9]]}))
    return stream.getvalue()


def mislabelled_shapefile(folder):
    return retyped(layer(folder / "a.shp", {"name": ["xxxx", "y"]}), b"xxxx", "Côte".encode("cp1252"))


def two_layers(folder):
    return layer(layer(folder / "a.gpkg", layer="old"), {"premises": [7, 8]}, layer="new")


def case(content, offer, setting, column, truth, **others):
    return pytest.param(Case(content, offer, setting, column, truth, **others), id=f"{next(iter(setting))}: {offer}")


COVER = {"columns": {"fibred_share": "Cover (%)"}}
LENGTH, SHARE = "mean_cable_length_m", "fibred_share"
TWO_READINGS = areas(LENGTH, "1,250", "980", delimiter=";")
# fmt: off
CASES = [
    case(TWO_READINGS, 'to "." for the first', {"decimal": "."}, LENGTH, [1250, 980]),
    case(TWO_READINGS, 'to "," for the second', {"decimal": ","}, LENGTH, [1.25, 980]),
    case(HEADER + "A,361.184,adsl,9\nB,153.021,adsl,9\n", 'set inventory.decimal to "."', {"decimal": "."},
         "premises", [361, 153]),
    case(HEADER + "A,361.184,adsl,9\nB,153.021,adsl,9\n", "else to the other mark", {"decimal": ","},
         "premises", [361_184, 153_021]),
    case(areas(SHARE, "35", "0.5"), '{fibred_share: "%"}', {"units": {SHARE: "%"}}, SHARE, [0.35, 0.005]),
    case(areas("Cover (%)", "0.85", "0.1"), "to % if 0.85 means 0.85%", {"units": {SHARE: "%"}},
         SHARE, [0.0085, 0.001], source=COVER),
    case(sheet("Cover (%)", 0.85, 0.1), "to fraction if it means 85%", {"units": {SHARE: "fraction"}},
         SHARE, [0.85, 0.1], source=COVER),
    case(sheet(SHARE, 0.85, 0.1), "{fibred_share: fraction}", {"units": {SHARE: "fraction"}},
         SHARE, [0.85, 0.1], source={"units": {SHARE: "%"}}),
    case(areas(LENGTH, "1.4", "0.9"), "looks like kilometres", {"units": {LENGTH: "km"}}, LENGTH, [1400, 900]),
    case(areas("Loop (ft)", "1000"), "state the unit", {"units": {LENGTH: "ft"}},
         LENGTH, [304.8], source={"columns": {LENGTH: "Loop (ft)"}}),
    case("Homes in thousands\n\n" + AREAS, "If that is its unit", {"units": {"premises": 1000}},
         "premises", [100_000, 250_000, 70_000]),
    *(case(areas("land_area_ha", "52000", "61000", "48000"), unit, {"units": {"land_area_ha": unit}},
           "land_area_ha", [each * hectares for each in (52_000, 61_000, 48_000)])
      for unit, hectares in HECTARES_IN.items()),
    case(areas("nodes", "x", "x", "4"), "If it marks a missing value", {"missing": "x"}, "nodes", [None, None, 4]),
    case(areas("fibred_premisses", "12"), "If it holds fibred_premises",
         {"columns": {"fibred_premises": "fibred_premisses"}}, "fibred_premises", [12]),
    case(AREAS.replace("premises", "homes"), "{premises: its header}", {"columns": {"premises": "homes"}},
         "premises", [100, 250, 70]),
    case("area_id,premises\nA,5\n", "one value for all rows", {"defaults": {"technology": "vdsl"}},
         "technology", ["vdsl"]),
    case(areas("flats", "", "20"), '{premises: {"": 0}}', {"values": {"premises": {"": 0}}},
         "premises", [100, 157], source={"columns": {"premises": ["premises", "flats"]}}),
    case("lat,long,fibred\n52.1,5.3,FTTP\n52.1,5.3,FTTN\n52.1,5.3,HFC\n52.1,5.3,\n", '"*" is for all other values',
         {"values": {"fibred": {"FTTP": True, "*": False}}}, "fibred", [True, False, False, None], role="addresses"),
    case("area_id,year,premises,technology\nA,2025,9,adsl\nA,2026,10,adsl\nB,2025,4,adsl\nB,2026,6,adsl\n",
         "choose one", {"where": {"year": 2026}}, "premises", [10, 6]),
    case(AREAS.replace("B,", "Total,"), "if it is an area", {"flat": True}, "area_id", ["A", "Total", "C"]),
    case(AREAS.replace(",", "~"), "the sign between its columns", {"delimiter": "~"}, "premises", [100, 250, 70]),
    case(areas("name", "Łódź").encode("iso8859-2"), "encoding", {"encoding": "iso8859-2"}, "name", ["Łódź"]),
    case(mislabelled_shapefile, "such as windows-1252", {"encoding": "windows-1252"}, "name", ["Côte", "y"]),
    case("area_id,date\nA,01/04/28\n", "to day-first for the first", {"dates": "day-first"},
         "date", [date(2028, 4, 1)], role="switch_off"),
    case("area_id,date\nA,01/04/28\n", "to month-first for the second", {"dates": "month-first"},
         "date", [date(2028, 1, 4)], role="switch_off"),
    case("area_id,date\nA,28/04/01\n", "to year-first for the second", {"dates": "year-first"},
         "date", [date(2028, 4, 1)], role="switch_off"),
    case("area_id,date\nA,2027-12-31T23:00Z\n", "such as Europe/Paris", {"timezone": "Europe/Paris"},
         "date", [date(2028, 1, 1)], role="switch_off"),
    case("area_id,date\nA,2027-12-31T23:00Z\n", "or UTC", {"timezone": "UTC"},
         "date", [date(2027, 12, 31)], role="switch_off"),
    case("lon,lat\n155000,463000\n", "with the easting as longitude", {"crs": "EPSG:28992"},
         "latitude", [AMERSFOORT[0]], role="addresses"),
    case(areas("wkt", f'"{SQUARES[0]}"'), "Name its coordinate system", {"crs": "EPSG:28992"},
         "latitude", [AMERSFOORT[0]]),
    case(areas("site_longitude,site_latitude,wkt", "155000,463000,POINT(5.3 52.1)"), "Name the grid",
         {"crs": "EPSG:28992"}, "latitude", [52.1]),
    case(lambda folder: layer(folder / "a.gpkg", shapes=[shapely.Point(5.3, 52.1)] * 2), "to EPSG:4326",
         {"crs": "EPSG:4326"}, "latitude", [52.1, 52.1]),
    case(lambda folder: layer(folder / "a.gpkg", {"lat": [51.0, 51.5], "lon": [4.0, 4.5]}), "To use the columns",
         {"columns": {"latitude": "lat", "longitude": "lon"}}, "latitude", [51, 51.5]),
    case(lambda folder: layer(folder / "a.shp", {"road_lengt": [4.5, 2.0]}), "state any other unit",
         {"columns": {"road_length_m": "road_lengt"}, "units": {"road_length_m": "km"}}, "road_length_m", [4500, 2000]),
    case(lambda folder: layer(folder / "a.shp", {"fibred_pre": [4, 2]}), "or overrule this",
         {"columns": {"fibred_premises": None}}, "fibred_premises", [None, None]),
    case(two_layers, '"new"', {"sheet": "new"}, "premises", [7, 8]),
    case(zipped_workbook(), "as in new.xlsx/NAME", {"sheet": "new.xlsx/S"},
         "area_id", ["B"], source={"sheet": "new.xlsx"}),
]
# fmt: on


def attempt(case, path, source):
    """The values of the case's column, if the file is read, and all that is said of it."""
    try:
        if path:
            frame, said = read_path(path, case.role, **source)
            return frame[case.column].to_list(), said
        table = table_of(case.content, case.role, **source)
    except InputError as error:
        return None, str(error).splitlines()
    if case.role == "inventory":
        warn_of_inventory(table)
    return table.frame[case.column].to_list(), describe(table.findings.frame())


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_gives_the_right_values(tmp_path, case):
    path = case.content(tmp_path) if callable(case.content) else None
    keys = [f"{LAYOUTS[case.role].key}.{key}" for key in case.setting]
    _, said = attempt(case, path, case.source)
    advice = [line for line in said if case.offer in line and all(key in line for key in keys)]
    assert advice, said

    values, said = attempt(case, path, case.source | case.setting)
    assert values == [pytest.approx(each) if isinstance(each, float) else each for each in case.truth]
    assert not [line for line in said if case.offer in line]


@pytest.mark.parametrize("units", [{}, {SHARE: "%"}, {SHARE: "fraction"}])
@pytest.mark.parametrize(("cells", "number_format"), [((0.85, 0.005, 1), "0.0%"), ((85, 0.5, 100), '0.0"%"')])
def test_a_cell_that_shows_a_percentage_is_one_under_any_unit(units, cells, number_format):
    table = table_of(sheet("Cover (%)", *cells, number_format=number_format), units=units, **COVER)
    assert table.frame[SHARE].to_list() == pytest.approx([0.85, 0.005, 1])
    assert table.findings.frame().filter(severity="error").is_empty()


def test_a_percentage_is_no_count():
    table = table_of(sheet("fibred_premises", 0.85, number_format="0%"))
    assert '"85.00%" is not a number' in describe(table.findings.frame())[0]


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("ALAND_SQMI", "mi2"),
        ("Area (sq. mi.)", "mi2"),
        ("GISACRES", "acres"),
        ("Acreage", "acres"),
        ("AREA_AC", "acres"),
    ],
)
def test_sparse_land_in_the_unit_of_its_header_is_not_taken_for_square_metres(header, unit):
    table = table_of(areas(header, "52000", "61000", "48000"), columns={"land_area_km2": header})
    warn_of_inventory(table)
    assert table.frame["land_area_km2"][0] == pytest.approx(520 * HECTARES_IN[unit])
    (warning,) = describe(table.findings.frame())
    assert "names another unit" in warning


def test_an_unknown_technology_is_translated_as_its_message_says(tmp_path):
    files = {"areas.csv": AREAS.replace("adsl", "Copper 8M").replace("vdsl", "Cabinet")}
    with pytest.raises(InputError, match=r"inventory\.values"):
        validated(tmp_path, files)
    inventory = {"path": "areas.csv", "values": {"technology": {"Copper*": "adsl", "*": "vdsl"}}}
    assert validated(tmp_path, files, inventory=inventory).inventory["technology"].to_list() == ["adsl", "adsl", "vdsl"]
