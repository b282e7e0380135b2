"""GeoJSON and Esri's JSON, as services hand them out."""

import json
from datetime import date

import pytest
from support.input_files import read, refusal
from support.layers import AMERSFOORT, SQUARES

NEXT, BACK = ([{"rel": relation, "href": "items"}] for relation in ("next", "prev"))


def feature(area, **properties):
    properties |= {"area_id": area, "premises": 5, "technology": "adsl"}
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [5.3, 52.1]}}


def page(area, **about):
    return {"type": "FeatureCollection", "features": [feature(area)]} | about


@pytest.mark.parametrize(
    "about",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 2, "numberReturned": 1},
        {"totalFeatures": "2"},
        {"numberMatched": "unknown", "links": NEXT},
        {"links": BACK},
        {"next": "items?page=2", "previous": None},
    ],
)
def test_one_page_of_a_download_is_refused(about):
    assert "is an incomplete download" in refusal(json.dumps(page("A", **about)))


@pytest.mark.parametrize(
    "pages",
    [
        [page("A", exceededTransferLimit=True), page("B", exceededTransferLimit=False)],
        [page("A", numberMatched=2, links=NEXT), page("B", numberMatched=2, links=NEXT)],
        [page("A", links=NEXT), page("B", links=BACK)],
        [feature("A"), feature("B")],
    ],
)
def test_all_pages_in_one_file_are_read(pages):
    for text in (json.dumps(pages), "\n".join(map(json.dumps, pages))):
        frame, findings = read(text)
        assert (frame["area_id"].to_list(), findings) == (["A", "B"], [])


@pytest.mark.parametrize(
    "properties", [{"type": "Polygon", "coordinates": "north"}, {"type": "Feature", "geometry": "north"}]
)
def test_properties_may_have_any_names(properties):
    region, name = properties
    text = json.dumps({"type": "FeatureCollection", "features": [feature("A", **properties)]})
    frame, _ = read(text, columns={"name": name, "region": region})
    assert frame.select("region", "name", "latitude").rows() == [(*properties.values(), 52.1)]


def test_json_without_features_says_what_it_is():
    assert "has no features" in refusal(json.dumps(page("A", features=[])))
    assert "below a comment" in refusal("// from the portal\n" + json.dumps(page("A")))
    assert "Token Required" in refusal(json.dumps({"error": {"code": 499, "message": "Token Required"}}))


def test_esris_json():
    outer = SQUARES[0].reverse().exterior.coords  # clockwise, and a hole the other way
    hole = SQUARES[0].centroid.buffer(250, cap_style="square").reverse().exterior.coords
    attributes = feature("A")["properties"] | {"date": 1_834_099_200_000}
    download = {
        "spatialReference": {"wkid": 28992},
        "fields": [{"name": "date", "type": "esriFieldTypeDate"}],
        "features": [{"attributes": attributes, "geometry": {"rings": [list(outer), list(hole)]}}],
    }
    frame, findings = read(json.dumps(download))
    assert (frame["land_area_ha"][0], findings) == (pytest.approx(75, rel=1e-3), [])
    assert frame.select("latitude", "longitude").row(0) == pytest.approx(AMERSFOORT, abs=1e-4)
    assert read(json.dumps(download), "switch_off")[0]["date"][0] == date(2028, 2, 14)
    assert "incomplete" in refusal(json.dumps(download | {"exceededTransferLimit": True}))
