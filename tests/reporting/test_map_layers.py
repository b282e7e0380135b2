"""Outlines and sites: in the GIS files, packed for the page, and as Chromium paints them."""

import json
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import pytest
import shapely
from playwright.sync_api import expect
from support.addresses import degrees, grid, points, write_scenario
from support.browser import chromium, visit
from support.reports import SCRIPT, embedded

import fibreplan
from fibreplan.reporting import listings, map_layers
from fibreplan.reporting.outlines import fitted
from fibreplan.reporting.palette import technology_colours
from fibreplan.reporting.run_page import run_page

COLOURS = technology_colours(["adsl", "ftth"])
_home = TemporaryDirectory(prefix="fibreplan-layers-")


def box(west, south, east, north):
    return shapely.transform(shapely.box(west, south, east, north), lambda xy: np.column_stack(degrees(*xy.T))[:, ::-1])


# From west to east: a village that gets fibre, a ring around a lake, and an area without an outline.
VILLAGE, RING = box(0, 0, 1000, 1000), box(1000, 0, 2000, 1000) - box(1400, 400, 1600, 600)


@cache
def three_areas():
    addresses = pl.concat([points(grid(5, 50, 400, 400), None), points(grid(2, 800, 1100, 100), None)])
    latitude, longitude = map(float, degrees(3000, 500))
    areas = [
        {"area_id": "village", "name": SCRIPT, "outline": shapely.orient_polygons(VILLAGE, exterior_cw=True).wkt},
        {"area_id": "ring", "outline": RING.wkt},
        {"area_id": "dot", "premises": 3, "land_area_ha": 900, "latitude": latitude, "longitude": longitude},
    ]
    keys = {"technologies": ["adsl", "ftth"], "goals": [{"min_mbps": 1000, "share": {2030: 0.75}}], "outputs": {}}
    folder = Path(_home.name)
    return fibreplan.run(write_scenario(folder, addresses, areas, **keys), folder / "out")


def features(name):
    return json.loads(Path(three_areas().run_dir, name).read_bytes())["features"]


def test_the_gis_files_have_the_outlines_and_the_sites():
    village, ring, dot = found = features("plan.geojson")
    for feature, outline in ((village, VILLAGE), (ring, RING)):
        shape = shapely.geometry.shape(feature["geometry"])
        assert (shape ^ outline).area < 1e-4 * outline.area
        assert shape.exterior.is_ccw
    assert dot["geometry"]["type"] == "Point"
    assert [each["properties"]["basis"] for each in found] == ["addresses", "addresses", "land area"]
    (site,) = features("sites.geojson")
    assert site["properties"] == {"area_id": "village", "year": 2030, "technology": "ftth", "nodes": 1}
    assert site["geometry"]["coordinates"] == pytest.approx(degrees(500, 500)[::-1], abs=1e-6)


def test_outlines_are_simplified_until_they_fit():
    circles = shapely.buffer(shapely.points(np.arange(300) * 10.0, 0), 4, quad_segs=64)
    fine, coarse = fitted(circles, 1_000_000), fitted(circles, 15_000)
    assert len(json.dumps(coarse)) < 15_100 < len(json.dumps(fine))
    assert fine["tolerance"] < coarse["tolerance"] < 1
    assert fitted(circles, 1_000) is None


def test_layers_without_room_are_left_out_and_named(monkeypatch):
    monkeypatch.setattr(map_layers, "PAGE_BYTES", 0)
    layers = embedded(run_page(three_areas()).decode(), "map")["layers"]
    assert not {"outlines", "sites"} & layers.keys()
    assert "sites.geojson" in layers["notes"][0] and "plan.geojson" in layers["notes"][1]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def pixel(page, x, y):
    """Where on the plot a place is drawn. The map's origin is the middle area, the ring."""
    ring = three_areas().table("areas").filter(area_id="ring")
    latitude, longitude = degrees(x, y)
    north = (latitude - ring["latitude"][0]) * 111.2
    east = (longitude - ring["longitude"][0]) * 111.2 * np.cos(np.radians(latitude))
    ask = "(plot, [x, y]) => [plot._fullLayout.xaxis.l2p(x), plot._fullLayout.yaxis.l2p(y)]"
    return page.locator(".atlas > .plot").evaluate(ask, [float(east), float(north)])


def paint(page, x, y):
    ask = """(canvas, at) => [...canvas.getContext("2d")
        .getImageData(...at.map(each => each * canvas.width / canvas.clientWidth), 1, 1).data]"""
    *colour, opaque = page.locator(".atlas > .plot > canvas").evaluate(ask, pixel(page, x, y))
    return "#" + bytes(colour).hex() if opaque else None


@pytest.mark.browser
def test_the_map_fills_the_outlines_and_shows_the_sites(browser):
    with visit(browser, Path(three_areas().run_dir, "report.html")) as seen:
        page, plot = seen.page, seen.page.locator(".atlas > .plot")
        assert [paint(page, x, 500) for x in (200, 1200, 1500, 2500)] == [COLOURS["ftth"], COLOURS["adsl"], None, None]
        assert plot.locator(".point").count() == 1

        plot.hover(position=dict(zip("xy", pixel(page, 200, 500), strict=True)))
        expect(plot.locator(".tip")).to_contain_text(f"{SCRIPT} (village)")

        def around_the_site():
            return {paint(page, x, 500) for x in range(500, 530, 3)}

        assert around_the_site() == {COLOURS["ftth"]}
        page.get_by_label("Sites of the nodes").check()
        assert len(around_the_site()) > 1
        page.get_by_role("button", name="2027", exact=True).click()
        assert around_the_site() == {COLOURS["adsl"]}


@pytest.mark.browser
def test_a_page_that_cannot_list_every_area_still_fills_them_all(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(listings, "areas_that_fit", lambda areas, stages: areas.filter(area_id="dot"))
    (tmp_path / "report.html").write_bytes(run_page(three_areas()))
    with visit(browser, tmp_path / "report.html") as seen:
        assert [paint(seen.page, x, 500) for x in (200, 1200, 3000)] == [COLOURS[n] for n in ("ftth", "adsl", "adsl")]
        assert seen.page.locator(".atlas > .plot .point").count() == 0
