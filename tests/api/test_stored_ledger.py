"""A run that release 82e5a90 stored with a ledger opens whole, and the next night carries on from it.

format-1-ledger/ has the synthetic scenario, the inputs of each night, and in out/ what the last night left:

- A is built at an actual cost, and B at its estimate. Neither is in that night's progress table.
- C is a late order, of which two pieces are built. The inventory alone told of the second.
- D is on order, E was a correction, and the first period has ended.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.village import assert_whole

import fibreplan
from fibreplan.cli import main

STORED = Path(__file__).with_name("format-1-ledger")
NEXT_NIGHT = {"as_of": "2029-03-02"}
SPENT = {"A": 270_000, "B": 455_874, "C": 240_000 + 294_971.3}
PRICE_OF_C = 1_050_000


@pytest.fixture
def folder(tmp_path):
    """The output folder, beside the scenario and the last night's inputs."""
    shutil.copytree(STORED / "nights" / "2029-03-01", tmp_path, dirs_exist_ok=True)
    shutil.copytree(STORED / "out", tmp_path / "out")
    shutil.copy(STORED / "scenario.yaml", tmp_path)
    return tmp_path


def spent_by_area(run):
    return dict(run.table("progress").filter(pl.col("spent") != 0).group_by("area_id").agg(pl.sum("spent")).rows())


def test_it_opens_whole(folder):
    run = fibreplan.open_run(folder / "out")
    assert_whole(run.run_dir)
    for file in Path(run.run_dir).glob("*.parquet"):
        stored = pl.read_parquet(file)
        assert_frame_equal(run.table(file.stem).select(stored.columns), stored)
    assert spent_by_area(run) == pytest.approx(SPENT)
    assert "EUR 1.26 million spent" in run.summary()
    assert fibreplan.explain(run, "B").options
    assert main(["report", run.run_dir]) == 0


def test_the_next_night_has_the_same_money_spent_and_the_same_plan(folder):
    stored = fibreplan.open_run(STORED / "out")
    run = fibreplan.run(folder / "scenario.yaml", folder / "out", overrides=NEXT_NIGHT)
    assert run.manifest["ledger_from"] == stored.run_id
    assert run.manifest["changes"]["material"] is False
    assert run.manifest["totals"]["spent"] == pytest.approx(sum(SPENT.values()))
    for name in ("progress", "actuals", "plan", "migrations", "spending"):
        before = stored.table(name)
        assert_frame_equal(run.table(name).select(before.columns), before, check_row_order=False)


def test_an_order_that_is_then_finished_costs_what_was_left_of_its_price(folder):
    areas = folder / "areas.csv"
    areas.write_text(areas.read_text().replace("C,800,adsl,700,500", "C,800,ftth,700,800"))
    run = fibreplan.run(folder / "scenario.yaml", folder / "out", overrides=NEXT_NIGHT)
    assert spent_by_area(run) == pytest.approx(SPENT | {"C": PRICE_OF_C})
    assert run.table("actuals")["spent"].to_list() == pytest.approx([sum(SPENT.values()), PRICE_OF_C - SPENT["C"], 0])
    assert "C" not in run.table("migrations")["area_id"]


def test_it_can_be_approved_and_the_next_night_has_no_variance(folder):
    fibreplan.approve(folder / "out")
    run = fibreplan.run(folder / "scenario.yaml", folder / "out", overrides=NEXT_NIGHT)
    tracking = run.table("tracking")
    for name in ("capex", "passed", "closed"):
        assert tracking[f"baseline_{name}"].to_list() == pytest.approx(tracking[f"forecast_{name}"].to_list())
    assert run.table("variance")["price", "timing", "scope"].to_numpy() == pytest.approx(0, abs=1e-6)
    assert run.table("variance")["baseline_capex"].sum() == pytest.approx(run.manifest["totals"]["forecast_capex"])
