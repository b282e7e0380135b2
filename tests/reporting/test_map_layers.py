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
from support.browser import chromium, colour_at, pixel_of, visit
from support.reports import SCRIPT, embedded

import fibreplan
from fibreplan.reporting import listings, map_layers
from fibreplan.reporting.map_views import FIBRE_COLOURS
from fibreplan.reporting.outlines import fitted
from fibreplan.reporting.run_page import run_page

NONE, ALL = FIBRE_COLOURS[0], FIBRE_COLOURS[-1]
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
    assert not ("outlines" in layers or layers["overlays"])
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
    return pixel_of(page, float(east), float(north))


def paint(page, x, y):
    return colour_at(page, pixel(page, x, y))


@pytest.mark.browser
def test_the_map_fills_the_outlines_and_shows_the_sites(browser):
    with visit(browser, Path(three_areas().run_dir, "report.html")) as seen:
        page, plot = seen.page, seen.page.locator(".map canvas")
        page.get_by_role("button", name="2030", exact=True).click()
        assert [paint(page, x, 500) for x in (200, 1200, 1500, 2500, 3000)] == [ALL, NONE, None, None, NONE]

        plot.hover(position=pixel(page, 200, 500))
        expect(page.locator(".map .tip")).to_contain_text(f"{SCRIPT} (village)")

        def around_the_site():
            return {paint(page, x, 500) for x in range(500, 530, 3)}

        assert around_the_site() == {ALL}
        page.get_by_label("Sites of the nodes").check()
        assert len(around_the_site()) > 1
        page.get_by_role("button", name="2027", exact=True).click()
        assert around_the_site() == {NONE}
        plot.click(position=pixel(page, 1200, 500))
        expect(page.locator("#card h3")).to_have_text("ring")


@pytest.mark.browser
def test_a_page_that_cannot_list_every_area_still_fills_them_all(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(listings, "areas_that_fit", lambda areas, room: areas.filter(area_id="dot"))
    (tmp_path / "report.html").write_bytes(run_page(three_areas()))
    with visit(browser, tmp_path / "report.html") as seen:
        seen.page.get_by_role("button", name="2030", exact=True).click()
        assert [paint(seen.page, x, 500) for x in (200, 1200, 3000)] == [ALL, NONE, NONE]


def test_the_page_says_how_many_areas_were_measured():
    page = Path(three_areas().run_dir, "report.html").read_text(encoding="utf-8")
    assert "Measured from addresses in 2 of 3 areas" in page
