"""Runs for the tests of the report, the workbook and the GeoJSON."""

import base64
import copy
import json
import os
import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import yaml

import fibreplan
from fibreplan.case import widened
from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES
from fibreplan.synthetic import synthetic_inventory

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
IMAGE = "</script><img src=x onerror=alert(2)>"
MARKUP = "<b>A&amp;B</b> %{x}"  # means something to Plotly
ODD_IDS = ["01001", "1E5", "NA", FORMULA, SCRIPT, "_x0041_"]
ODD_NAMES = [SCRIPT, FORMULA, IMAGE, MARKUP, 'Fryslân "北京" 🙂', "http://example.org/{=SUM(1)}"]
YEARS = [2027, 2030, 2033]
AREAS = 60

_home = TemporaryDirectory(prefix="fibreplan-reports-")


def write_town(folder, areas, **keys):
    folder.mkdir(parents=True, exist_ok=True)
    areas.write_parquet(folder / "areas.parquet")
    goals = [{"min_mbps": 100, "share": dict(zip(YEARS, (0.5, 0.7, 0.9), strict=True))}]
    scenario = {"name": "town", "inventory": "areas.parquet", "years": YEARS, "goals": goals, "gap": 0.02}
    (folder / "town.yaml").write_text(yaml.safe_dump(scenario | keys))
    return folder / "town.yaml"


@cache
def awkward_scenario():
    """A town with every section of the report, in which each text that a user can choose looks like code."""
    town = synthetic_inventory(AREAS, 30_000)
    town = town.with_columns(
        town["area_id"].scatter(range(6), ODD_IDS),
        town["name"].scatter(range(6), ODD_NAMES),
        pl.Series("region", [(MARKUP, SCRIPT, "North")[number % 3] for number in range(AREAS)]),
        town["latitude"].scatter(AREAS - 1, None),
        town["longitude"].scatter(AREAS - 1, None),
        town["premises"].scatter(AREAS - 2, 0),
    )
    return write_town(
        Path(_home.name, "awkward"),
        town,
        name=IMAGE,
        currency="<i>€",
        technologies=["adsl", "vplus", {"name": MARKUP, "topology": "fibre"}],
        goals=[
            {"min_mbps": 100, "share": dict(zip(YEARS, (0.5, 0.7, 0.9), strict=True))},
            {"min_mbps": 1000, "share": {2033: 0.4}, "regions": "each"},
        ],
        budget=dict.fromkeys(YEARS, 20_000_000),
        capacity=dict.fromkeys(YEARS, 20_000),
        regional_capacity=[{"regions": "each", "capacity": {2027: 9000}}],
        revenue=[{"min_mbps": 100, "take_up": 0.4, "per_year": 300}],
    )


@cache
def awkward_run():
    return fibreplan.run(awkward_scenario(), Path(_home.name, "awkward", "out"))


def with_tables(run, **tables):
    """The run, in memory, with these tables in place of its own."""
    frames = {name: run.table(name) for name in TABLES} | tables
    return Run(run.run_dir, copy.deepcopy(run.manifest) | {"areas": frames["areas"].height}, frames)


def enlarged(run, areas):
    """A run with this many synthetic areas, which repeat the paths of a small one. Its totals are not updated."""
    inventory = TABLES["areas"].conform(widened(synthetic_inventory(areas, 300 * areas), TABLES["areas"].schema))
    models = run.table("areas")["area_id"]
    pairs = inventory.select(new="area_id", area_id=models.gather(pl.int_range(areas, eager=True) % len(models)))
    repeated = {
        name: run.table(name).join(pairs, on="area_id").with_columns(area_id="new").drop("new")
        for name in ("plan", "migrations", "served", "sooner", "closures")
    }
    inventory = inventory.with_columns(
        run.table("areas")["premises"].gather(pl.int_range(areas, eager=True) % len(models))
    )
    return with_tables(run, areas=inventory, **repeated)


def national_run(areas):
    """A synthetic one of this size, unless FIBREPLAN_TEST_RUN names a run to try the pages on."""
    given = os.environ.get("FIBREPLAN_TEST_RUN")
    return fibreplan.open_run(given) if given else enlarged(awkward_run(), areas)


def embedded(page, holder_id):
    """The data that a part of a page carries. The map's comes after the card's, which is inside it."""
    scripts = re.findall(
        r'<script type="application/json">(.*?)</script>', page.partition(f'id="{holder_id}"')[2], re.S
    )
    return json.loads(scripts[holder_id == "map"])


def unpacked(column):
    """A column of whole numbers from a page, read as the format's description says."""
    if "values" in column:
        return column["values"]
    numbers, value, shift = [], 0, 0
    for byte in base64.b64decode(column["packed"]):
        value, shift = value | (byte & 127) << shift, shift + 7
        if byte < 128:
            signed = -(value + 1) // 2 if value % 2 else value // 2
            numbers.append(None if signed == 0 else signed - (signed > 0))
            value = shift = 0
    return numbers
