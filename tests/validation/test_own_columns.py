import io
import json
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from support.input_files import parquet, table_of, validated, workbook, write_scenario

import fibreplan
from fibreplan import limits
from fibreplan.case import column_values
from fibreplan.errors import InputError
from fibreplan.reading.table import read_table
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.sources import Source
from fibreplan.storage.files import File

AREAS = (
    "area_id,premises,technology,mean_cable_length_m,lat,lon,DEP,Zone,capex,basis,Name 2,*,Zone\n"
    "A,100,adsl,900,52,5,01,rural,=1+1,x,007,a,1\n"
    "B,250,adsl,1200,52,6,02, town ,1E5,y,,b,2\n"
)
NAMES = ["Zone", "capex", "own_basis", "Name 2", "own_*", "own_Zone"]
SOURCE = {"path": "areas.csv", "columns": {"region": "DEP"}}


def test_own_columns_stay_text_under_names_that_clash_with_nothing(tmp_path):
    own = validated(tmp_path, {"areas.csv": AREAS}, inventory=SOURCE).own_columns
    assert own.columns == ["area_id", *NAMES]
    assert own.rows() == [("A", "rural", "=1+1", "x", "007", "a", "1"), ("B", "town", "1E5", "y", None, "b", "2")]


def test_a_column_is_found_by_any_of_its_names(tmp_path):
    inputs = validated(tmp_path, {"areas.csv": AREAS}, inventory=SOURCE)
    scenario = load_scenario(tmp_path / "scenario.yaml")
    found = {name: column_values(scenario, inputs, name).to_list() for name in ("zone", "basis", "DEP", "latitude")}
    assert found == {"zone": ["rural", "town"], "basis": ["x", "y"], "DEP": ["01", "02"], "latitude": ["52", "52"]}
    with pytest.raises(InputError, match='Did you mean "Zone"'):
        column_values(scenario, inputs, "zones")


def test_stored_numbers_and_flags_become_text():
    columns = {"area_id": ["A"], "premises": [5], "technology": ["adsl"], "lot": [12.0], "open": [True]}
    assert table_of(parquet(columns | {"tags": [["a"]], "blob": [b"\xff"]})).own.rows() == [("A", "12", "true")]
    sheet = workbook({"Areas": [list(columns)[:4], ["A", 5, "adsl", 12]]})
    assert table_of(sheet).own.rows() == [("A", "12")]


def test_parquet_parts_are_matched_by_name():
    first = {"area_id": ["A"], "premises": [5], "technology": ["adsl"], "zone": ["rural"], "lot": ["1"]}
    second = {"lot": ["2"], "crew": ["x"], "zone": ["town"], "area_id": ["B"], "premises": [7], "technology": ["adsl"]}
    files = (File("areas/1.parquet", parquet(first)), File("areas/2.parquet", parquet(second)))
    own = read_table("inventory", files, Source(path="areas"), ("adsl",)).own
    assert own.rows() == [("A", "rural", "1", None), ("B", "town", "2", "x")]


def test_a_joined_file_brings_its_own_columns(tmp_path):
    files = {"more.csv": "area_id,buildings,crew\nC,3,x\nA,4,y\nB,5,n/a\nZ,5,z\n"}
    source = {"path": "areas.csv", "join": [{"path": "more.csv", "missing": ["n/a"]}]}
    assert validated(tmp_path, files, inventory=source).own_columns.rows() == [("A", "y"), ("B", None), ("C", "x")]


def test_a_file_that_is_too_wide_keeps_its_first_columns_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "OWN_CELLS", 8)
    monkeypatch.setattr(limits, "SHOWN_CELLS", 4)
    inputs = validated(tmp_path, {"areas.csv": AREAS}, inventory=SOURCE)
    assert inputs.own_columns.columns == ["area_id", *NAMES[:4]]
    messages = " ".join(inputs.findings["message"])
    assert 'the outputs lack "*", "Zone"' in messages
    assert "areas.parquet has them all" in messages


def test_own_columns_reach_the_table_the_case_the_workbook_and_the_map_file(tmp_path):
    goals = [{"min_mbps": 100, "share": {2030: 0.5}}]
    path = write_scenario(tmp_path, {"areas.csv": AREAS}, inventory=SOURCE, goals=goals)
    fibreplan.run(path, tmp_path / "out")
    run = fibreplan.open_run(fibreplan.run(path, tmp_path / "out").run_dir)
    folder, case = Path(run.run_dir), run.case()
    assert pl.read_parquet(folder / "areas.parquet").select(NAMES).row(0) == ("rural", "=1+1", "x", "007", "a", "1")
    assert column_values(case.scenario, case.inputs, "zone").to_list() == ["rural", "town"]

    heading, first, _ = openpyxl.load_workbook(io.BytesIO((folder / "plan.xlsx").read_bytes()))["Areas"].rows
    cells = {name.value: (cell.value, cell.data_type) for name, cell in zip(heading, first, strict=True)}
    assert (cells["capex"], cells["Name 2"]) == (("=1+1", "s"), ("007", "s"))

    properties = json.loads((folder / "plan.geojson").read_text())["features"][1]["properties"]
    assert (properties["area_id"], properties["Zone"], properties["own_capex"]) == ("B", "town", "1E5")
    assert properties["capex"] == pytest.approx(run.table("migrations").filter(area_id="B")["capex"].sum(), abs=0.01)


def test_a_file_may_be_joined_only_for_a_column_that_the_scenario_names(tmp_path):
    files, source = {"zones.csv": "area_id,zone\nA,x\nC,y\n"}, {"path": "areas.csv", "join": [{"path": "zones.csv"}]}
    inputs = validated(tmp_path, files, inventory=source, calibrate={"by": "zone"})
    assert inputs.own_columns["zone"].to_list() == ["x", None, "y"]
    assert "is not in zones.csv, so it has no zone." in inputs.findings["message"]
