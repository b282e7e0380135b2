"""`run`, `estimate` and `validate` share the pipeline's first half, so they agree on prices and on what they refuse."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fibreplan
from fibreplan.cli import main

SCENARIO = """
inventory: areas.csv
years: [2028, 2031]
as_of: 2028-05-01
technologies: [adsl, vplus, ftth]
goals: [{min_mbps: 100, share: {2031: 20%}}]
outputs: {report: false, xlsx: false, geojson: false}
"""


def write(folder, **tables):
    areas = "area_id,premises,technology,mean_cable_length_m\nhill,800,adsl,700\nport,1500,adsl,1100\n"
    for name, text in {"areas": areas, **tables}.items():
        (folder / f"{name}.csv").write_text(text)
    named = ", ".join(f"{name}: {name}.csv" for name in tables)
    (folder / "scenario.yaml").write_text(f"{SCENARIO}tables: {{{named}}}\n")
    return str(folder / "scenario.yaml")


def test_the_command_and_the_function_estimate_what_a_run_plans_with(tmp_path):
    progress = (
        "area_id,technology,status,date,capex\nhill,vplus,built,2028-02-01,9000\nport,ftth,ordered,2028-03-01,77000\n"
    )
    scenario = write(tmp_path, progress=progress)
    assert main(["estimate", scenario, "--out", str(tmp_path / "e")]) == 0
    estimates = fibreplan.estimate(scenario)
    for table in ("reach", "migrations", "opex", "designs"):
        written = pl.read_parquet(tmp_path / "e" / f"{table}.parquet")
        assert_frame_equal(written, getattr(estimates, table), check_row_order=False, check_exact=True)

    order = {"area_id": "port", "from_technology": "adsl", "to_technology": "ftth"}
    assert estimates.migrations.filter(**order)["capex"].to_list() == [77_000]
    assert estimates.migrations.filter(area_id="hill", from_technology="adsl").is_empty()
    assert fibreplan.run(scenario, tmp_path / "runs").table("migrations").filter(**order)["capex"].to_list() == [77_000]


def test_validate_refuses_an_order_that_a_run_refuses(tmp_path, capsys):
    scenario = write(
        tmp_path,
        progress="area_id,technology,status\nport,ftth,ordered\n",
        migrations="area_id,from_technology,to_technology,capex\nhill,adsl,vplus,10\nport,adsl,vplus,20\n",
    )
    with pytest.raises(fibreplan.InputError, match="port") as refusal:
        fibreplan.run(scenario, tmp_path / "runs")
    with pytest.raises(fibreplan.InputError) as finding:
        fibreplan.validate(scenario)
    assert str(finding.value) == str(refusal.value)
    assert main(["validate", scenario]) == 2
    assert "0 errors" not in capsys.readouterr().out
