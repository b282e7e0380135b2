import io
import json
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from support.input_files import fetched, read, refusal

from fibreplan.errors import InputError

# A square kilometre in the Dutch grid, around the grid's origin in Amersfoort, and four with a hole of one.
SQUARES = [
    shapely.box(154_500, 462_500, 155_500, 463_500),
    shapely.box(160_000, 470_000, 162_000, 472_000) - shapely.box(160_500, 470_500, 161_500, 471_500),
]
AMERSFOORT = (52.15517, 5.38720)
COLUMNS = {"area_id": ["01", "Zoë"], "premises": [120, 35], "technology": ["adsl", "vdsl"]}
TO_DEGREES = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
IN_DEGREES = shapely.transform(SQUARES, TO_DEGREES, interleaved=False)


def write_layer(path, shapes=SQUARES, crs="EPSG:28992", **options):
    table = pa.table(COLUMNS | {"geometry": shapely.to_wkb(shapes)})
    pyogrio.write_arrow(table, path, geometry_name="geometry", geometry_type=shapes[0].geom_type, crs=crs, **options)


def geoparquet(shapes, crs, columns=COLUMNS):
    geo = {
        "primary_column": "border",
        "columns": {"border": {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}},
    }
    table = pa.table(columns | {"border": shapely.to_wkb(shapes)}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, stream := io.BytesIO())
    return stream.getvalue()


def with_cells(cells, header="WKT"):
    rows = zip(*COLUMNS.values(), cells, strict=True)
    return f"area_id,premises,technology,{header}\n" + "".join(f'{a},{b},{c},"{d}"\n' for a, b, c, d in rows)


def assert_measured(frame, findings):
    assert findings == []
    assert frame.select(list(COLUMNS)).to_dict(as_series=False) == COLUMNS
    assert frame["land_area_ha"].to_list() == pytest.approx([100, 300], rel=1e-3)
    assert frame.select("latitude", "longitude").row(0) == pytest.approx(AMERSFOORT, abs=1e-4)
    assert shapely.from_wkb(frame["outline"][0]).contains(shapely.Point(AMERSFOORT[::-1]))


@pytest.mark.parametrize("name", ["areas.shp", "areas.gpkg", "areas.geojson", "areas.shp.zip"])
@pytest.mark.parametrize(
    ("shapes", "crs"), [(SQUARES, "EPSG:28992"), (IN_DEGREES, "EPSG:4326")], ids=["grid", "degrees"]
)
def test_an_outline_gives_land_and_centre(tmp_path, name, shapes, crs):
    write_layer(tmp_path / name, shapes, crs, driver="ESRI Shapefile" if "shp" in name else None)
    assert_measured(*fetched(tmp_path, name))


def test_geoparquet_and_cells_of_text():
    assert_measured(*read(geoparquet(SQUARES, 28992)))
    assert_measured(*read(geoparquet(IN_DEGREES, 4326)))
    assert_measured(*read(with_cells(IN_DEGREES)))
    assert_measured(*read(with_cells(SQUARES), crs="EPSG:28992"))
    assert_measured(*read(with_cells([f"SRID=28992;{shape}" for shape in SQUARES], "geom")))
    assert_measured(*read(with_cells(shapely.to_wkb(shapely.set_srid(SQUARES, 28992), hex=True, include_srid=True))))


def test_land_is_true_far_north_and_across_the_date_line():
    north = shapely.segmentize(shapely.box(20, 69, 21, 70), 0.01)
    across = shapely.MultiPolygon([shapely.box(179.9, -17, 180, -16.9), shapely.box(-180, -17, -179.7, -16.9)])
    frame, _ = read(with_cells([north, across]))
    geodesic = [abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(x)[0]) / 1e4 for x in (north, across)]
    assert frame["land_area_ha"].to_list() == pytest.approx(geodesic, rel=1e-4)
    assert frame["longitude"][1] == pytest.approx(-179.9)


def test_a_cell_of_any_length():
    circle = shapely.Point(5, 52).buffer(0.01, quad_segs=10_000)
    assert len(circle.wkt) > 1_000_000
    frame, findings = read(with_cells([IN_DEGREES[0], circle]))
    assert (frame["latitude"][1], findings) == (pytest.approx(52), [])


def test_the_tables_own_figures_outrank_the_outline_and_it_outranks_a_default():
    content = geoparquet(SQUARES, 28992, COLUMNS | {"land_area_km2": [0.8, None]})
    frame, _ = read(content, defaults={"mean_cable_length_m": 900})
    assert frame.select("land_area_km2", "mean_cable_length_m").rows() == [(0.8, None), (None, None)]
    assert frame["land_area_ha"].to_list() == [None, pytest.approx(300, rel=1e-3)]
    assert (
        "times the area of the outlines"
        in read(geoparquet(SQUARES, 28992, COLUMNS | {"land_area_km2": [100, 300]}))[1][0]
    )


def test_geometries_that_cannot_be_used_are_said():
    assert "row 3, WKT: is not a readable geometry" in read(with_cells([IN_DEGREES[0], IN_DEGREES[1].wkt[:60]]))[1][0]
    frame, (finding,) = read(with_cells(SQUARES))
    assert ("inventory.crs" in finding, frame["outline"].count()) == (True, 0)
    assert read(with_cells(["round", "long"], "shape"))[1] == []
    assert "not a known coordinate system" in refusal(with_cells(SQUARES), crs="Dutch")


def test_projected_coordinates():
    content = "area_id,premises,technology,lon,lat\nA,5,adsl,155000.0,463000.0\nB,7,adsl,,\n"
    frame, (finding,) = read(content)
    assert (frame["latitude"].count(), "inventory.crs" in finding) == (0, True)
    frame, findings = read(content, crs=28992)
    assert (frame.select("latitude", "longitude").rows(), findings) == (
        [pytest.approx(AMERSFOORT, abs=1e-4), (None, None)],
        [],
    )
    assert "outside the land" in refusal(content.replace("463000", "5463000"), crs=28992)


def test_points_place_addresses():
    points = shapely.points(np.array([[155_000, 463_000], [155_000, 463_000]]))
    frame, findings = read(geoparquet(points, 28992, {"premises": [1, 4]}), "addresses")
    assert (frame.select("latitude", "longitude").row(1), findings) == (pytest.approx(AMERSFOORT, abs=1e-4), [])


def test_the_layer_is_found_or_asked_for(tmp_path):
    for layer in ("2025", "2026"):
        write_layer(tmp_path / "areas.gpkg", layer=layer)
    with pytest.raises(InputError, match=r'layers "2025", "2026". Choose one with inventory.sheet'):
        fetched(tmp_path, "areas.gpkg")
    assert_measured(*fetched(tmp_path, {"path": "areas.gpkg", "sheet": "2026"}))


def test_a_shapefile_that_is_not_whole(tmp_path):
    write_layer(tmp_path / "areas.shp", encoding="cp1252")
    (tmp_path / "areas.cpg").unlink()
    assert fetched(tmp_path, "areas.shp")[0]["area_id"][1] == "Zoë"
    (tmp_path / "areas.prj").unlink()
    assert "inventory.crs" in fetched(tmp_path, "areas.dbf")[1][-1]
    (tmp_path / "areas.dbf").write_bytes((tmp_path / "areas.dbf").read_bytes()[:-60])
    with pytest.raises(InputError, match="cut off"):
        fetched(tmp_path, "areas.shp")
    (tmp_path / "areas.dbf").unlink()
    with pytest.raises(InputError, match=r"\.dbf must lie beside it"):
        fetched(tmp_path, "areas.shp")


def test_the_message_names_the_extra(tmp_path, monkeypatch):
    for name in ("areas.gpkg", "areas.geojson"):
        write_layer(tmp_path / name, IN_DEGREES, "EPSG:4326")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert_measured(*fetched(tmp_path, "areas.geojson"))
    with pytest.raises(InputError, match=r"is a GeoPackage.*fibreplan\[gis\]"):
        fetched(tmp_path, "areas.gpkg")


def test_json_that_is_not_geojson():
    assert "is JSON, but not GeoJSON" in refusal('[{"area_id": "A"}]')
    assert "may be cut off" in refusal('{"type": "FeatureCollection", "features": [')
