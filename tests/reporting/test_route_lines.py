"""Routes on the report's map: packed for the page, and as Chromium paints them."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import shapely
from support.browser import chromium, colour_at, pixel_of, visit
from support.streets import line, mapped

import fibreplan
from fibreplan.reporting.area_map import Projection
from fibreplan.reporting.route_lines import route_lines


def test_routes_are_simplified_until_they_fit():
    walks = np.random.default_rng(0).normal(1e-4, 1e-4, (200, 50, 2)).cumsum(axis=1) + np.array([5, 52])
    routes = pl.DataFrame({"geometry": [shapely.multilinestrings(walks).wkb], "stage": 1})
    fine, coarse, none = (route_lines(routes, Projection(52, 5), room) for room in (1e6, 5_000, 1_000))
    assert len(json.dumps(coarse)) <= 5_000 < len(json.dumps(fine))
    assert fine["metres"] < coarse["metres"]
    assert none is None


@pytest.mark.browser
def test_the_map_tells_a_years_routes_from_the_earlier_and_the_later(tmp_path, monkeypatch):
    """The near home gets fibre in 2027, and the far one in 2030. The map's origin is the area, at the site."""
    monkeypatch.setenv("FIBREPLAN_CACHE", "off")
    steps = ["adsl", {"name": "half", "topology": "fibre", "passes": 0.5}, "ftth"]
    years = {"half": 2027, "ftth": 2030}
    fixed = [{"rule": "build", "technology": name, "year": year, "areas": ["A"]} for name, year in years.items()]
    keys = {"technologies": steps, "commitments": fixed, "outputs": {"xlsx": False}}
    area = {"latitude": 52, "longitude": 5}
    scenario = mapped(tmp_path, [(-100, 5), (200, 5)], [line((-300, 0), (300, 0))], area=area, **keys)
    run = fibreplan.run(scenario, tmp_path / "out", direct=True)

    with chromium() as browser, visit(browser, Path(run.run_dir, "report.html")) as seen:

        def colours(year):
            seen.page.get_by_role("button", name=year, exact=True).click()
            return [colour_at(seen.page, pixel_of(seen.page, km, 0)) for km in (-0.06, 0.15, 0.22)]

        orange, black, grey = "#d55e00", "#1c2733", "#8394a7"
        assert colours("2027") == [orange, grey, None]
        assert colours("2030") == [black, orange, None]
        seen.page.get_by_label("Routes").uncheck()
        assert colours("2030") == [None, None, None]
