"""The examples of the guide to sources, each on a file that it could be written for."""

import re
from pathlib import Path

import pytest
import yaml
from support.input_files import fetched, write_scenario

from fibreplan.scenario.load import load_scenario

PAGE = (Path(__file__).parents[2] / "docs" / "guides" / "sources.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^```yaml\n(.*?)^```", PAGE, flags=re.S | re.M)


def test_every_example_is_a_valid_source(tmp_path):
    for example in EXAMPLES:
        inventory = yaml.safe_load(example)["inventory"]
        assert load_scenario(write_scenario(tmp_path, {}, inventory=inventory)).inventory.path.endswith(
            inventory["path"]
        )


@pytest.mark.parametrize(
    ("mark", "content", "expected"),
    [
        (
            "level: Ward",
            "area_id,code,level,year,status,premises,technology\n"
            "A,031,Town,2026,open,9,adsl\nB,032,ward,2026,open,7,adsl\nC,051,Ward,2026,open,5,adsl\n"
            "D,041,Ward,2026,closed,4,adsl\nE,042,Ward,2026,,3,adsl\n",
            {"area_id": "B"},
        ),
        (
            "{State}",
            "State,County,Prefix,Place,Dwellings,Businesses,technology,lat,lon\n01,003,Mc,Coy,40,2,adsl,1,2\n",
            {"area_id": "01-003", "name": "McCoy", "premises": 42, "latitude": None},
        ),
        (
            "Shape_Area",
            "area_id,premises,technology,Loop,Shape_Area,fibred_share\nA,1.2,adsl,1000,250000,35\n",
            {"premises": 1200, "mean_cable_length_m": 304.8, "land_area_ha": 25, "fibred_share": 0.35},
        ),
        ("FTTB", "area_id,premises,technology,nodes\nA,9,fttb,-99999999\n", {"technology": "ftth", "nodes": None}),
        ("measures", "area_id,measure,value\nA,Premises,310\nA,Land,1.5\n", {"premises": 310, "land_area_km2": 1.5}),
    ],
)
def test_an_example_does_what_the_guide_says(tmp_path, mark, content, expected):
    (inventory,) = [yaml.safe_load(example)["inventory"] for example in EXAMPLES if mark in example]
    frame, findings = fetched(tmp_path, inventory, {inventory["path"]: content})
    assert (frame.select(*expected).to_dicts(), findings) == ([expected], [])
