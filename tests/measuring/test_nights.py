"""Only what changed is measured again, and what is recalled is what would be measured."""

import subprocess
import sys
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.addresses import grid, points, site_at, write_scenario

from fibreplan.measuring import batches
from fibreplan.pipeline.measuring import measure
from fibreplan.pipeline.without_prefect import run_direct
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.scenario.load import load_scenario
from fibreplan.validation.validate import validate

pytestmark = pytest.mark.usefixtures("own_cache")

ADDRESSES = pl.concat(points(grid(8 + n, 70, x=3000 * n), name) for n, name in enumerate("ABC"))
AREAS = [{"area_id": name} for name in "ABC"]


@pytest.fixture
def night(tmp_path):
    def measured(addresses=ADDRESSES, areas=AREAS, **keys):
        """How many areas were measured, and the inputs."""
        scenario, counts = load_scenario(write_scenario(tmp_path, addresses, areas, **keys)), []

        def run(waiting):
            for batch in waiting:
                counts.append(len(batch.keys))
                yield batches.measure_batch(batch)

        inputs = measure(scenario, validate(scenario, take_snapshot(scenario)), run=run)
        assert inputs.addresses is None
        return sum(counts), inputs

    return measured


def assert_same(one, other):
    for frame in ("areas", "designs", "sites"):
        assert_frame_equal(getattr(one.measured, frame), getattr(other.measured, frame), check_exact=True)


def test_what_changes_no_measurement_is_not_measured_again(night):
    count, first = night()
    assert count == 3
    dearer = ["adsl", "vdsl", "vplus", "gfast", {"name": "ftth", "trench_cost": 99}]
    count, second = night(ADDRESSES.reverse(), technologies=dearer, goals=[{"min_mbps": 30, "share": {2030: 0.5}}])
    assert count == 0
    assert_same(first, second)


def test_each_change_measures_the_areas_that_it_bears_on(night):
    night()
    first_row = pl.int_range(pl.len()) == 0
    assert night(ADDRESSES.with_columns(pl.col("latitude") + 1e-5 * first_row))[0] == 1
    assert night(ADDRESSES.with_columns(fibred=first_row))[0] == 1
    for change in ({"premises": 70}, {"nodes": 2}, {"technology": "vdsl"}, site_at(0, 0)):
        assert night(areas=[AREAS[0] | change, *AREAS[1:]])[0] == 1
    assert night(technologies=["adsl", {"name": "vdsl", "ports": 20}])[0] == 3


def test_batches_and_a_damaged_store_change_nothing(night, own_cache, monkeypatch):
    _, whole = night()
    (file,) = own_cache.iterdir()
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 1
    file.write_bytes(content)
    (own_cache / "cut-off.parquet").write_bytes(content[:100])
    monkeypatch.setattr(batches, "BATCH_POINTS", 50)
    count, in_batches = night()
    assert count == 3
    assert_same(whole, in_batches)
    assert night()[0] == 0


@pytest.mark.slow
def test_local_processes_measure_the_same(night, tmp_path, monkeypatch):
    _, in_one = night()
    monkeypatch.setenv("FIBREPLAN_CACHE", "off")
    monkeypatch.setattr(batches, "BATCH_POINTS", 50)
    scenario = load_scenario(write_scenario(tmp_path, ADDRESSES, AREAS))
    assert_same(in_one, measure(scenario, validate(scenario, take_snapshot(scenario))))


def test_a_store_that_cannot_be_written_is_a_warning(night, own_cache):
    own_cache.write_text("a file in its place")
    assert "could not be kept" in night()[1].findings["message"].item()


def test_a_built_area_keeps_its_measurements(tmp_path):
    def run(areas, as_of):
        goals = [{"min_mbps": 200, "share": {2027: 0.8}}, {"min_mbps": 1000, "share": {2030: 1}}]
        keys = {"technologies": ["adsl", "vplus", "ftth"], "goals": goals, "budget": {2027: 350_000}, "as_of": as_of}
        lines = []
        scenario = load_scenario(write_scenario(tmp_path, ADDRESSES, areas, **keys))
        return run_direct(scenario, tmp_path / "out", date(2026, 10, 1), progress=lines.append), " ".join(lines)

    first, _ = run(AREAS, "2027-01-01")
    built = first.table("migrations").filter(to_technology="vplus")["area_id"][0]
    second, said = run(
        [area | {"technology": "vplus"} if area["area_id"] == built else area for area in AREAS], "2027-06-01"
    )
    assert "Measuring 0 areas" in said
    for table, column in (("reach", "technology"), ("migrations", "from_technology")):
        one, other = (
            getattr(each.case().estimates, table).filter(pl.col(column) != "adsl") for each in (first, second)
        )
        assert_frame_equal(one, other, check_row_order=False)
    assert np.array_equal(*(each.table("measurements")["trench_m"] for each in (first, second)))


def test_scipys_geometry_is_loaded_only_to_measure():
    code = (
        "import sys, fibreplan.pipeline.measuring, fibreplan.validation.validate; print('scipy.spatial' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
