"""From a map to published routes."""

import bz2
import json
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pyogrio
import pytest
import shapely
from support.addresses import degrees, warnings_of
from support.packs import orders_of
from support.streets import case_on, line, mapped, osm_pbf, town

import fibreplan
from fibreplan.cli import main
from fibreplan.measuring.plane import Plane
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario

pytestmark = pytest.mark.usefixtures("own_cache")


def in_metres(shapes):
    return shapely.transform(shapes, lambda xy: Plane(52, 5).metres(xy[:, 1], xy[:, 0]))


def test_each_move_digs_its_own_metres_and_together_they_pass_every_home(tmp_path):
    homes, lines = town(9)
    steps = ["adsl", "vdsl", "vplus", {"name": "most", "topology": "fibre", "passes": 0.8}, "ftth"]
    years = dict(zip(("vdsl", "vplus", "most", "ftth"), range(2027, 2031), strict=True))
    fixed = [{"rule": "build", "technology": name, "year": year, "areas": ["A"]} for name, year in years.items()]
    keys = {"technologies": steps, "years": [*years.values()], "commitments": fixed, "outputs": {"xlsx": False}}
    run = fibreplan.run(mapped(tmp_path, homes, lines, **keys), out=tmp_path / "runs", direct=True)

    routes, orders = run.table("routes"), run.table("migrations")
    assert routes.select("year", "length_m").rows() == orders.select("year", "trench_m").rows()
    assert routes.height == 4
    dug = in_metres(shapely.from_wkb(routes["geometry"]))
    assert shapely.length(dug) == pytest.approx(routes["length_m"].to_numpy(), abs=2)
    whole = shapely.union_all(dug)
    assert whole.length == pytest.approx(routes["length_m"].sum(), abs=3)  # so no metre is dug twice
    assert in_metres(shapely.union_all(shapely.from_wkt([x["geometry"] for x in lines]))).buffer(0.1).covers(whole)
    assert shapely.distance(shapely.points(homes), whole).max() < 11
    for year in (2027, 2028):
        so_far = shapely.union_all(dug[: year - 2026]).buffer(1)
        sites = run.table("sites").filter(year=year).select("longitude", "latitude").to_numpy()
        assert so_far.geom_type == "Polygon" and so_far.covers(in_metres(shapely.multipoints(sites)))

    layer = pyogrio.read_info(f"{run.run_dir}/routes.geojson")
    assert (layer["features"], layer["geometry_type"]) == (4, "MultiLineString")
    assert run.manifest["credit"] is None

    workbook, *_, lines = fibreplan.orders(run, tmp_path / "packs", year=2029)
    order = orders_of(workbook)["A/most"]
    (feature,) = json.loads(Path(lines).read_text())["features"]
    assert (feature["properties"]["order"], feature["properties"]["PHASE"]) == ("A/most", 2029)
    drawn = in_metres(shapely.geometry.shape(feature["geometry"]))
    assert drawn.length == pytest.approx(order["New trench (m)"], abs=2)


def valley(addressed=True):
    """Two banks of 40 houses, 60 m apart, with a road bridge at the east end and a footbridge at the west."""
    nodes = [(x, y, {}) for y in (0, 60) for x in (0, 2000)]
    ways = [([1, 2, 4, 3], {"highway": "residential"}), ([1, 3], {"highway": "footway"})]
    for number, (x, y) in enumerate((x, y) for y in (-20, 70) for x in range(0, 800, 20)):
        first = len(nodes) + 1
        nodes += [(x + east, y + north, {}) for east, north in ((0, 0), (10, 0), (10, 10), (0, 10))]
        address = {"addr:street": 'The "Bank"', "addr:housenumber": str(number)} if addressed else {}
        ways.append(([first, first + 1, first + 2, first + 3, first], {"building": "house", **address}))
    ways.append((ways[-1][0], {"building": "garage"}))
    nodes.append((3, -15, {"shop": "bakery", "addr:street": 'The "Bank"', "addr:housenumber": "0"}))
    return osm_pbf(nodes, ways)


@pytest.mark.parametrize(("addressed", "counted"), [(True, "each address"), (False, "each building")])
def test_a_map_is_cut_along_its_streets(tmp_path, monkeypatch, capsys, addressed, counted):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "valley.osm.pbf").write_bytes(valley(addressed))
    assert main(["cut", "valley.osm.pbf", "--size", "40"]) == 0
    assert f"{counted} counts as one premises" in capsys.readouterr().err
    homes = pl.read_parquet("valley/addresses.parquet")
    banks = homes.group_by("area_id", north=pl.col("latitude") > degrees(0, 30)[0]).len()
    assert banks["len"].to_list() == [40, 40]
    outlines = dict(pl.read_csv("valley/areas.csv").select("area_id", "outline").rows())
    shapes = shapely.from_wkt(homes["area_id"].replace(outlines).to_list())
    assert shapely.contains_xy(shapes, homes.select("longitude", "latitude").to_numpy()).all()
    assert shapely.intersection(*shapely.from_wkt([*outlines.values()])).area < 1e-10


def test_a_map_that_was_edited_and_packed_loses_no_street(tmp_path):
    """An editor gives new nodes negative ids, and need not sort the others."""
    ids = [7, 900, 8, -1, -2]
    house = '<tag k="addr:housenumber" v="1"/>'
    nodes = "".join(f'<node id="{id}" lat="52.00{n}" lon="5">{house}</node>' for n, id in enumerate(ids))
    refs = "".join(f'<nd ref="{id}"/>' for id in ids)
    xml = f'<?xml version="1.0"?><osm version="0.6">{nodes}<way id="-3">{refs}<tag k="highway" v="road"/></way></osm>'
    (tmp_path / "estate.osm.bz2").write_bytes(bz2.compress(xml.encode()))
    assert main(["cut", str(tmp_path / "estate.osm.bz2"), "--out", str(tmp_path)]) == 0
    road = shapely.from_wkb(pl.read_parquet(tmp_path / "streets.parquet")["geometry"].item())
    assert road.length == pytest.approx(0.004)


def test_what_rests_on_openstreetmap_says_so(tmp_path):
    (tmp_path / "valley.osm.pbf").write_bytes(valley())
    assert main(["cut", str(tmp_path / "valley.osm.pbf"), "--out", str(tmp_path)]) == 0
    run = fibreplan.run(tmp_path / "scenario.yaml", out=tmp_path / "runs", direct=True)
    assert run.table("routes")["length_m"].sum() == pytest.approx(2 * 1995 + 60, abs=2)
    credit = run.manifest["credit"]
    assert "OpenStreetMap contributors" in credit and "ODbL" in credit
    folder = tmp_path / "runs" / "runs" / run.run_id
    for layer in ("plan", "sites", "routes"):
        assert json.loads((folder / f"{layer}.geojson").read_text())["attribution"] == credit
    assert pl.read_parquet_metadata(folder / "routes.parquet")["attribution"] == credit
    assert (folder / "report.html").read_text(encoding="utf-8").count(f"Map data {credit}") == 2  # also under the map
    summary = openpyxl.load_workbook(folder / "plan.xlsx")["Summary"]
    assert f"Map data {credit}" in [cell.value for cell in summary["A"]]
    assert pl.read_parquet_metadata(tmp_path / "addresses.parquet")["attribution"] == credit
    pack, *layers = fibreplan.orders(run, tmp_path / "packs", year=run.table("routes")["year"][0])
    assert [json.loads(Path(layer).read_text())["attribution"] for layer in layers] == [credit, credit]
    assert f"Map data {credit}" in [cell.value for cell in openpyxl.load_workbook(pack)["Summary"]["A"]]


@pytest.mark.parametrize(
    ("where", "trench_m"),
    [({}, 4050), ({"highway": ["residential", "footway"]}, 1630), ({"highway": {"not": "track"}}, 4050)],
)
def test_the_user_chooses_which_roads_are_dug_along(tmp_path, where, trench_m):
    (tmp_path / "valley.osm.pbf").write_bytes(valley())
    tables = {"addresses": "addresses.csv", "streets": {"path": "valley.osm.pbf", "where": where}}
    homes = [(x, y) for y in (-15, 75) for x in (5, 785)]
    case = case_on(tmp_path, homes, [line((0, 0), (1, 1))], site=None, tables=tables)
    assert case.inputs.measured.areas["trench_m"][0][-1] == pytest.approx(trench_m, abs=2)
    assert ('1 line of "footway"' in warnings_of(case)) == (trench_m == 4050)


@pytest.mark.parametrize("name", ["streets.gpkg", "streets.shp", "streets.geojson"])
def test_streets_come_from_any_gis_file(tmp_path, name):
    import pyproj

    to_grid = pyproj.Transformer.from_crs(4326, 28992, always_xy=True).transform
    parts = shapely.from_wkt([line((0, 0), (300, 0))["geometry"], line((300, 0), (300, 400))["geometry"]])
    shape = shapely.force_3d(shapely.transform(shapely.multilinestrings(parts), to_grid, interleaved=False))
    layer = {"crs": "EPSG:28992", "geometry_type": "MultiLineString Z"}
    pyogrio.raw.write(tmp_path / name, np.array([shape.wkb], object), [np.array([1])], ["BUIS"], **layer)
    tables = {"addresses": "addresses.csv", "streets": {"path": name, "columns": {"duct": "BUIS"}}}
    area = case_on(tmp_path, [(305, 200)], [line((0, 0), (1, 1))], tables=tables).inputs.measured.areas
    assert (area["trench_m"][0][-1], area["duct_share"][0]) == (pytest.approx(500, abs=1), 1)


ROAD = line((0, 0), (300, 0))


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        ([ROAD | {"cost_factor": 0}], {}, "streets.csv, row 2, cost_factor: 0 is not from"),
        ([ROAD | {"duct": "partly"}], {}, "streets.csv, row 2, duct"),
        ([ROAD | {"highway": "motorway"}], {}, 'no kind of road that is dug along, only "motorway"'),
        ([{"geometry": "POINT (5 52)"}], {}, "has no lines in geometry"),
        ([{"geometry": "LINESTRING (155000 463000, 155100 463000)"}], {}, "tables.streets.crs"),
        ([{"name": "High Street"}], {}, 'has no column "geometry"'),
        ([ROAD], {"tables": {"streets": "streets.csv"}}, "needs tables.addresses"),
    ],
)
def test_bad_streets_are_refused(tmp_path, lines, keys, message):
    with pytest.raises(fibreplan.InputError, match=message):
        load_case(load_scenario(mapped(tmp_path, [(100, 5)], lines, **keys)))


def test_a_line_that_cannot_be_read_is_named(tmp_path):
    case = case_on(tmp_path, [(100, 5)], [ROAD, {"geometry": ROAD["geometry"][:-9]}, ROAD])
    assert case.inputs.findings.select("row", "column").rows() == [(3, "geometry")]


@pytest.mark.parametrize("kept", [30, -40])
def test_a_map_that_is_cut_off_is_refused(tmp_path, capsys, kept):
    (tmp_path / "valley.osm.pbf").write_bytes(valley()[:kept])
    assert main(["cut", str(tmp_path / "valley.osm.pbf"), "--out", str(tmp_path / "out")]) == 2
    assert "Download it again" in capsys.readouterr().err
