"""Whole nights with real costs: what is reported, and what `calibrate` plans on."""

from pathlib import Path

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.input_files import errors_of
from support.living import Operator, row, said

import fibreplan
from fibreplan.ledger.entries import PreviousLedger
from fibreplan.publishing.replay import replayed

RATIOS = {"rural": 1.25, "town": 0.9}
AREAS, BUILT = 60, 36
CAPEX = pl.col("capex")


def operator_of(root):
    """Every area must get fibre by 2028, and the first BUILT are committed for 2027."""
    ids = [f"A{number:02}" for number in range(AREAS)]
    land, zones = [300.0 + 5 * number for number in range(AREAS)], list(RATIOS) * (AREAS // 2)
    areas = pl.DataFrame({"area_id": ids, "premises": 500, "technology": "adsl", "land_area_ha": land, "zone": zones})
    keys = {"years": [2027, 2028], "goals": [], "technologies": ["adsl", "ftth"], "include_opex": False}
    keys["switch_off"] = [{"technology": "ftth", "year": 2028, "areas": ids}]
    keys["commitments"] = [{"rule": "build", "technology": "ftth", "year": 2027, "areas": ids[: BUILT + 4]}]
    return Operator(root, areas, price_change={"capex": 0.02}, **keys)


@pytest.fixture(scope="module")
def year_on(tmp_path_factory):
    """The operator after 2027, the first night's moves, and the factor that each really costs."""
    operator = operator_of(tmp_path_factory.mktemp("calibration"))
    moves = operator.night("2027-01-01").table("migrations").join(operator.inventory, on="area_id").sort("area_id")
    moves = moves.with_columns(real=CAPEX * pl.col("zone").replace_strict(RATIOS))
    operator.progress = [
        row(area, "ftth", "built", date="2027-09-01", capex=real)
        for area, real in moves[:BUILT]["area_id", "real"].rows()
    ]
    operator.progress[0]["capex"] *= 10
    operator.progress[1]["capex"] = None
    operator.progress.append(row("A59", "ftth", "ordered", date="2027-09-01", year=2028, capex=123_456))
    operator.build(moves[:BUILT])
    # Four of the builds for 2027 slip into 2028, and its prices.
    rest = moves[BUILT:-1].with_columns(pl.col("capex", "real") * pl.when(year=2027).then(1.02).otherwise(1.0))
    return operator, moves, rest


def test_an_overrun_is_reported_and_warned_of_without_calibrate(year_on):
    operator, moves, rest = year_on
    planned = rest["capex"].sum() + 123_456
    run = operator.night("2028-01-10", what_if=True, budget={2027: 1e9, 2028: planned * 1.01}, outputs={})
    found, rate = run.manifest["completion"], moves[2:BUILT]["real"].sum() / moves[2:BUILT]["capex"].sum()
    assert (found["builds"], found["doubted"], found["by"]) == (BUILT - 2, 1, "zone")
    assert found["actual"] / found["estimate"] == pytest.approx(rate)
    assert run.manifest["totals"]["capex"] == pytest.approx(planned)
    assert found["rest"] == pytest.approx(rest["real"].sum() + 123_456, rel=2e-3)
    assert found["not_invoiced"] == pytest.approx(moves["capex"][1] * (RATIOS["town"] - 1), rel=0.05)
    assert found["capex"] == pytest.approx(run.manifest["totals"]["spent"] + found["rest"] + found["not_invoiced"])
    assert "would pass the budget of 2028 by" in said(run)
    assert '("A00") looks mistyped, at 12.5 times' in said(run)

    book = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"))
    cells = " ".join(str(value) for line in book["Summary"].values for value in line if value)
    for text in (run.summary(), Path(run.run_dir, "report.html").read_text(), cells):
        assert f"took {rate:.2f} times the estimate" in text
        assert "Delivered in their period: 36 of the 40 moves planned (90%" in text
        assert "the latest 11 were missed by" in text
    assert list(book["Actual against estimate"].values)[1][:2] == ("ftth", "rural")


def test_calibrate_plans_on_learned_costs_keeps_agreed_prices_and_never_compounds(year_on):
    operator, _, rest = year_on
    first = operator.night("2028-01-10", accept=True, calibrate={"by": "Zone"})
    planned = first.table("migrations").sort("area_id")
    assert planned["capex"].to_list() == pytest.approx([*rest["real"], 123_456], rel=5e-3)
    assert first.table("actuals")["capex_left"].sum() == pytest.approx(planned["capex"].sum())
    assert first.table("cost_ratios")["group"].to_list() == list(RATIOS)
    found = first.manifest["doubt"]
    assert found["capex_low"] < rest["real"].sum() + 123_456 < found["capex_high"] < 1.05 * found["capex_low"]

    second = operator.night("2028-01-11", calibrate={"by": "Zone"})
    assert second.manifest["completion"] == pytest.approx(first.manifest["completion"])
    assert second.manifest["totals"]["capex"] == pytest.approx(planned["capex"].sum())

    # Nor do the books change when they are worked out again from a run that planned on learned costs.
    again = replayed(PreviousLedger(), second).ledger.filter(status="planned")
    amounts = ["estimated_capex", "capex_left"]
    assert_frame_equal(again[amounts], second.table("progress").filter(status="planned")[amounts])

    assert 'Real costs differ by "zone"' in said(operator.night("2028-01-12", what_if=True, calibrate=True))

    # An overrun that the user has also put into the estimates counts once, and exported estimates have none.
    path = operator.write("2028-01-12", calibrate={"by": "Zone"})
    assert fibreplan.estimate(path).migrations.equals(
        fibreplan.estimate(path, overrides={"calibrate": "off"}).migrations
    )
    source = {"path": "areas.csv", "defaults": {"cost_factor": 1.1}}
    dearer = operator.night("2028-01-12", what_if=True, calibrate={"by": "Zone"}, inventory=source)
    assert dearer.manifest["totals"]["capex"] == pytest.approx(planned["capex"].sum(), rel=5e-3)


def test_a_by_that_names_no_column_is_refused_with_a_suggestion(tmp_path):
    areas = {"areas.csv": "area_id,premises,technology,land_area_ha,zone\nA,100,adsl,9,rural\n"}
    assert errors_of(tmp_path, areas, calibrate={"by": "zones"}) == [
        'scenario, calibrate.by: "zones" is not a column of the inventory. Did you mean "zone"?'
    ]
    assert "no area has a value" in errors_of(tmp_path, areas, calibrate={"by": "region"})[0]


def test_the_range_of_few_builds_holds_what_they_suggest(tmp_path, year_on):
    operator, moves = operator_of(tmp_path), year_on[1]
    operator.progress = [
        row(area, "ftth", "built", date="2027-03-01", capex=2 * capex)
        for area, capex in moves[:2]["area_id", "capex"].rows()
    ]
    manifest = operator.night("2027-04-01").manifest
    assert manifest["completion"]["rest"] == pytest.approx(2 * manifest["totals"]["capex"], rel=1e-4)
    assert manifest["doubt"]["capex_high"] == pytest.approx(manifest["completion"]["rest"])
