"""GeoPackages, geodatabases, curves, GeoParquet's encodings, grids, and coordinates beside a geometry."""

import io
import json
import math
import shutil
import sqlite3
import struct
from contextlib import closing
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from support.input_files import read
from support.layers import AMERSFOORT, COLUMNS, HECTARES, SQUARES, layer, read_path

from fibreplan.errors import InputError

CENTRES = [square.centroid for square in SQUARES]


def assert_land(result, hectares=HECTARES):
    frame, findings = result
    assert (frame["land_area_ha"].drop_nulls().to_list(), findings) == (pytest.approx(hectares, rel=2e-3), [])
    assert frame.select("latitude", "longitude").row(0) == pytest.approx(AMERSFOORT, abs=1e-4)


def edited(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)
    return path


@pytest.mark.parametrize("how", ["layer", "query", "copy", "zip"])
def test_a_geopackage_that_is_open_is_read_with_its_saved_edits(tmp_path, how):
    (tmp_path / "open").mkdir()
    path = layer(tmp_path / "open" / "a.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as gis:
        gis.execute("PRAGMA journal_mode = WAL")
        gis.execute("UPDATE a SET premises = 999 WHERE area_id = '02'")
        gis.execute("BEGIN")
        gis.execute("UPDATE a SET premises = 1")  # not saved
        before = [each.read_bytes() for each in (path, path.with_suffix(".gpkg-wal"))]
        paths = {
            "copy": shutil.copytree(path.parent, tmp_path / "copy") / "a.gpkg",
            "zip": shutil.make_archive(tmp_path / "packed", "zip", path.parent),
        }
        frame, _ = read_path(paths.get(how, path), query="SELECT * FROM a" if how == "query" else None)
        assert frame["premises"].to_list() == [120, 999]
        assert [each.read_bytes() for each in (path, path.with_suffix(".gpkg-wal"))] == before


@pytest.mark.parametrize(
    ("role", "column", "stored", "expected"),
    [
        ("inventory", "premises", "'1,250'", 1250),
        ("inventory", "fibred_share", "'0,85'", 0.85),
        ("inventory", "fibred_share", "''", None),
        ("inventory", "nodes", "70000", 70_000),
        ("switch_off", "date", "'14/02/2028'", date(2028, 2, 14)),
        ("switch_off", "date", "NULL", None),
    ],
)
def test_a_geopackages_cell_need_not_fit_its_column(tmp_path, role, column, stored, expected):
    columns = {"fibred_share": [0.5, 0.0], "nodes": pa.array([1, 2], pa.int16()), "date": [date(2030, 1, 1)] * 2}
    path = edited(layer(tmp_path / "a.gpkg", columns), f"UPDATE a SET {column} = {stored} WHERE fid = 1")
    frame, findings = read_path(path, role)
    assert (frame[column][0], findings) == (expected, [])


def test_a_geopackages_bad_date_is_refused(tmp_path):
    path = edited(layer(tmp_path / "a.gpkg", {"date": [date(2030, 1, 1)] * 2}), "UPDATE a SET date = '2028-02-31'")
    assert 'row 1, date: "2028-02-31" is not a date' in read_path(path, "switch_off")[1][0]


@pytest.mark.parametrize("kind", ["NUMERIC", "DECIMAL(9, 2)", "BIGINT", "VARCHAR(9)", ""])
def test_a_column_of_a_type_that_gdal_lacks_is_read(tmp_path, kind):
    path = edited(layer(tmp_path / "a.gpkg"), f"ALTER TABLE a ADD COLUMN fibred_premises {kind}")
    frame, findings = read_path(edited(path, "UPDATE a SET fibred_premises = premises / 2.0"))
    assert (frame["fibred_premises"].to_list(), findings) == ([60, 17.5], [])


def test_gdals_warning_is_passed_on_for_a_column_that_is_read(tmp_path):
    path = layer(tmp_path / "a.shp")
    path.write_bytes(path.read_bytes()[:-8] + struct.pack("<d", 470_001))  # the last ring is left open
    assert "may be misread, as GDAL warns: Non closed ring" in read_path(path)[1][0]
    assert read_path(path, columns={"outline": None})[1] == []


def test_a_query_keeps_the_outlines_of_a_geopackage(tmp_path):
    path = layer(tmp_path / "a.gpkg")
    assert_land(read_path(path, query="SELECT * FROM a WHERE premises > 100"), [100])
    assert_land(read_path(path, query="SELECT area_id, premises, technology, geom AS border FROM a"))
    frame, _ = read_path(layer(tmp_path / "b.gpkg", shapes=CENTRES), "addresses", query="SELECT geom FROM b")
    assert frame.select("latitude", "longitude").row(0) == pytest.approx(AMERSFOORT, abs=1e-4)


def test_a_file_geodatabase(tmp_path):
    path = layer(tmp_path / "net.gdb", layer="zones")
    assert_land(read_path(path))
    layer(path, shapes=SQUARES[:1] * 2, layer="older", append=True)
    packed = shutil.make_archive(tmp_path / "net", "zip", tmp_path, "net.gdb")
    assert_land(read_path(packed, sheet="zones"))
    assert_land(read_path(packed, sheet="net.gdb/older"), [100, 100])


def test_a_geodatabase_that_is_cut_off_is_refused(tmp_path):
    table = max(layer(tmp_path / "net.gdb").glob("*.gdbtable"))
    table.write_bytes(table.read_bytes()[:-30])
    with pytest.raises(InputError, match="has 1 of its 2 features"):
        read_path(tmp_path / "net.gdb")


def circle(radius):
    """Around Amersfoort, as the WKB of a CurvePolygon with one CircularString."""
    west, east = (155_000 - radius, 463_000), (155_000 + radius, 463_000)
    return struct.pack("<BII", 1, 10, 1) + struct.pack("<BII6d", 1, 8, 3, *west, *east, *west)


@pytest.mark.parametrize(("name", "query"), [("a.gpkg", None), ("a.gpkg", "SELECT * FROM a"), ("a.gdb", None)])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_curved_outlines(tmp_path, name, query):
    path = layer(tmp_path / name, shapes=[circle(1000), circle(500)], kind="Unknown" if "gpkg" in name else "Polygon")
    assert_land(read_path(path, query=query), [100 * math.pi, 25 * math.pi])


def test_curves_in_text_among_straight_outlines():
    arc = "CIRCULARSTRING(154000 463000,155000 464000,156000 463000)"
    half = f"MULTISURFACE(CURVEPOLYGON(COMPOUNDCURVE({arc},(156000 463000,154000 463000))))"
    rows = "".join(f'{at},5,adsl,"{cell}"\n' for at, cell in enumerate([SQUARES[0], half, circle(1000).hex()]))
    assert_land(read("area_id,premises,technology,wkt\n" + rows, crs=28992), [100, 50 * math.pi, 100 * math.pi])


@pytest.mark.parametrize("encoding", ["polygon", "multipolygon", "point"])
def test_geoparquet_without_wkb(encoding):
    ring = [{"x": x, "y": y} for x, y in SQUARES[0].exterior.coords]
    shape = {"polygon": [ring], "multipolygon": [[ring]], "point": {"x": 155_000.0, "y": 463_000.0}}[encoding]
    about = {"encoding": encoding, "crs": pyproj.CRS(28992).to_json_dict()}
    geo = json.dumps({"primary_column": "border", "columns": {"border": about}})
    pq.write_table(pa.table(COLUMNS | {"border": [shape, None]}, metadata={"geo": geo}), stream := io.BytesIO())
    assert_land(read(stream.getvalue()), [] if encoding == "point" else [100])


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        (32632, (40.35, 18.17)),  # Lecce, in the zone of Milan
        (25833, (70.37, 31.11)),  # Vardø, in the zone of Bodø
        (25832, (70.37, 31.11)),  # and of Oslo
        (25830, (28.46, -16.25)),  # Tenerife, in the zone of Madrid
        (2193, (-43.95, -176.56)),  # the Chatham Islands, across the date line
    ],
)
def test_a_national_grid_beyond_its_zone(tmp_path, crs, place):
    point = shapely.Point(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*place[::-1]))
    frame, findings = read_path(layer(tmp_path / "a.gpkg", shapes=[point] * 2, crs=f"EPSG:{crs}"))
    assert (frame.select("latitude", "longitude").row(0), findings) == (pytest.approx(place, abs=1e-5), [])


@pytest.mark.parametrize(
    ("point", "problem"), [((5_034_000, 514_000), "outside the land"), ((9.19, 45.46), "look like degrees")]
)
def test_coordinates_that_cannot_be_of_their_grid(tmp_path, point, problem):
    with pytest.raises(InputError, match=problem):
        read_path(layer(tmp_path / "a.gpkg", shapes=[shapely.Point(point)] * 2, crs="EPSG:32632"))


@pytest.mark.parametrize(
    ("latitude", "longitude", "warning"),
    [
        (52.155, 5.387, ""),  # rounded
        (5.387, 52.155, "they disagree. The geometry is used"),
        (52.158, 5.387, "0.3 km from the row's geometry"),
        (6_828_000.0, 599_700.0, "is not in the coordinate system of the geometry"),
    ],
)
def test_a_layers_points_outrank_its_columns(tmp_path, latitude, longitude, warning):
    path = layer(tmp_path / "a.gpkg", {"Lat": [latitude] * 2, "Long": [longitude] * 2}, CENTRES[:1] * 2)
    frame, findings = read_path(path, "addresses")
    assert frame.select("latitude", "longitude").row(0) == pytest.approx(AMERSFOORT, abs=2e-5)
    assert [warning in finding for finding in findings] == [True] * bool(warning)


def test_columns_may_place_an_area_anywhere_within_its_outline(tmp_path):
    frame, findings = read_path(layer(tmp_path / "a.gpkg", {"lat": [52.158, None], "lon": [5.39, None]}))
    assert (frame["latitude"].to_list(), findings) == (pytest.approx([52.158, 52.227], abs=1e-4), [])


def test_a_first_line_with_a_missing_figure_is_no_row_of_units():
    text = 'geometry,cost_factor\n"LINESTRING(5.1\u00a052.1,5.2 52.2)",n/a\n"LINESTRING(5.2 52.2,5.3 52.2)",0.8\n'
    frame, findings = read(text, "streets")
    assert (frame["cost_factor"].to_list(), findings) == ([None, 0.8], [])


def test_long_is_longitude_only_beside_a_latitude():
    header = "area_id,premises,technology,"
    assert read(header + "LAT,LONG\nA,5,adsl,52.1,5.3\n")[0].select("latitude", "longitude").row(0) == (52.1, 5.3)
    assert read(header + "long\nA,5,adsl,yes\n")[1] == []
