"""Layouts of addresses in metres, and scenarios that have them as files."""

import numpy as np
import polars as pl
import yaml

from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario

NORTH, EAST = 52.0, 5.0
QUIET = {"report": False, "xlsx": False, "geojson": False}


def degrees(x, y):
    """Latitude and longitude of a place so many metres east and north of the origin."""
    latitude = NORTH + np.asarray(y, float) / 111_195
    return latitude, EAST + np.asarray(x, float) / 111_195 / np.cos(np.radians(latitude))


def points(xy, area_id="A", **columns):
    latitude, longitude = degrees(*np.asarray(xy, float).T)
    frame = pl.DataFrame({"latitude": latitude, "longitude": longitude, **columns})
    return frame.with_columns(area_id=pl.lit(area_id)) if area_id else frame


def street(length, spacing=10, x=0, y=0):
    return np.array([(x + along, y) for along in np.arange(0, length + 1, spacing)], float)


def grid(side, spacing, x=0, y=0):
    return np.array([(x + i * spacing, y + j * spacing) for i in range(side) for j in range(side)], float)


def site_at(x, y):
    return dict(zip(("site_latitude", "site_longitude"), map(float, degrees(x, y)), strict=True))


def write_scenario(folder, addresses, areas=({"area_id": "A"},), inventory="areas.csv", **keys):
    """`areas` are on adsl unless they say otherwise. Returns the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    addresses.write_csv(folder / "addresses.csv")
    if areas:
        pl.DataFrame([{"technology": "adsl"} | area for area in areas]).write_csv(folder / inventory)
    scenario = {
        "inventory": inventory,
        "tables": {"addresses": "addresses.csv"},
        "years": [2027, 2030],
        "goals": [{"within_m": 400, "share": {2030: 0.9}}],
        "outputs": QUIET,
    }
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | keys))
    return folder / "scenario.yaml"


def case_of(folder, addresses, areas=({"area_id": "A"},), **keys):
    return load_case(load_scenario(write_scenario(folder, addresses, areas, **keys)))


def design(case, technology, area_id="A"):
    return case.estimates.designs.filter(area_id=area_id, technology=technology).row(0, named=True)


def reach(case, technology, area_id="A"):
    return case.estimates.reach.filter(area_id=area_id, technology=technology)["premises"].item()


def warnings_of(case):
    return " ".join(case.inputs.findings["message"])
