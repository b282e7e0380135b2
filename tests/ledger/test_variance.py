"""A synthetic town with revenue, closures and inflation, whose first year has planted faults."""

from pathlib import Path

import openpyxl
import polars as pl
import pytest
from support.living import Operator, row, town

import fibreplan

KEYS = {
    "years": [2027, 2028, 2029, 2030],
    "goals": [],
    "objective": "npv",
    "value_until": 2056,
    "technologies": ["adsl", "ftth", {"name": "fibre-only", "topology": "fibre", "copper": "closed"}],
    "revenue": [
        {"min_mbps": 2, "take_up": 0.45, "per_year": 300},
        {"min_mbps": 1000, "take_up": 0.65, "per_year": 500},
    ],
    "take_up_ramp": [0.4, 0.7],
    "price_change": {"capex": 0.02},
    "copper": {"line_opex": 12, "area_opex": 2000, "notice_years": 1, "last_customers": 0.08, "move_cost": 250},
    "method": "exact",
}


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    """One build of 2027 slips and the others cost a quarter more. The budget of 2028 is then halved."""
    areas = town(areas=12).with_columns(region=pl.format("R{}", pl.int_range(pl.len()) % 2))
    operator = Operator(tmp_path_factory.mktemp("town"), areas, **KEYS)
    whole = fibreplan.estimate(operator.write(None)).migrations.filter(from_technology="adsl", to_technology="ftth")
    each = whole["capex"].sum() / 2
    first = operator.night("2027-01-01", budget={2027: each, 2028: each, 2029: 0, 2030: each / 10})
    fibreplan.approve(first)
    due = first.table("migrations").filter(year=2027)
    slipped, built = due.head(1), due.tail(-1)
    operator.build(built)
    operator.progress = [
        row(area, technology, "built", date="2027-11-01", capex=1.25 * capex)
        for area, technology, capex in built["area_id", "to_technology", "capex"].rows()
    ]
    ordered = [{"rule": "build", "areas": slipped["area_id"].to_list(), "technology": "ftth", "year": 2028}]
    budget = {2027: each, 2028: each / 2, 2029: 0, 2030: 0}
    run = operator.night("2028-01-05", budget=budget, commitments=ordered, outputs={"geojson": False})
    return first, run, built, slipped


def test_the_variance_names_the_planted_causes_and_adds_up(lived):
    first, run, built, slipped = lived
    variance = run.table("variance")
    assert variance["price"].to_list() == pytest.approx([built["capex"].sum() / 4, 0, 0, 0], abs=1e-6)
    assert variance.select("timing", "scope").row(0) == pytest.approx((-slipped["capex"].item(), 0))
    assert variance["baseline_capex"].to_list() == pytest.approx(first.table("spending")["capex"].to_list())
    parts = variance.select(pl.sum_horizontal("baseline_capex", "price", "timing", "scope")).to_series()
    spending = run.table("spending")
    assert parts.to_list() == pytest.approx((spending["capex"] + spending["spent"]).to_list())
    assert parts.sum() == pytest.approx(run.manifest["totals"]["forecast_capex"])

    was, now = ({*each.plan.filter(pl.col("technology") != "adsl")["area_id"]} for each in (first, run))
    lost = run.table("scope_changes").filter(change="lost", technology="adsl")
    assert set(lost["area_id"]) == was - now != set()
    assert run.manifest["changes"]["fibre"]["areas_lost"] == len(was - now)
    assert "CapEx fell by more than 2%, with less fibre" in run.manifest["changes"]["reasons"]


def test_the_regions_add_up_to_the_whole_and_that_to_each_runs_totals(lived):
    first, run, built, _ = lived
    tracking = run.table("tracking")
    whole, regions = (
        rows.drop("region", "year").sum().row(0, named=True)
        for rows in (tracking.filter(pl.col("region").is_null()), tracking.drop_nulls("region"))
    )
    assert regions == pytest.approx(whole)
    was, now = first.manifest["totals"], run.manifest["totals"]
    expected = {
        "baseline_gain": was["programme_gain"],
        "forecast_gain": now["programme_gain"],
        "actual_gain": now["programme_gain"] - now["incremental_npv"],
        "baseline_passed": was["premises_passed"],
        "actual_passed": built["premises"].sum(),
        "forecast_passed": built["premises"].sum() + now["premises_passed"],
        "baseline_closed": first.table("closures")["premises"].sum(),
        "actual_capex": 1.25 * built["capex"].sum(),
    }
    assert {name: whole[name] for name in expected} == pytest.approx(expected)


def test_the_report_and_the_workbook_lead_with_the_baseline(lived):
    _, run, _, _ = lived
    first_screen, _, rest = Path(run.run_dir, "report.html").read_text("utf-8").partition('<section id="baseline">')
    for words in ("Forecast CapEx", ", with less work.", "fewer premises than the baseline", "ends with less fibre"):
        assert words in first_screen
    assert all(f'id="{name}"' in rest for name in ("variance", "variance-by-region", "scope-changes"))
    book = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"))
    prices = [cells[3] for cells in book["Baseline by region"].iter_rows(min_row=2, values_only=True)]
    assert sum(prices) == pytest.approx(run.table("variance")["price"].sum())
    assert book["Scope lost and gained"].max_row == run.table("scope_changes").height + 1


def test_renamed_split_and_merged_areas_are_no_variance(tmp_path):
    def areas(**premises):
        frame = pl.DataFrame({"area_id": list(premises), "premises": list(premises.values())})
        return frame.with_columns(technology=pl.lit("adsl"))

    def night(day, *changes):
        costs = operator.inventory.select(
            "area_id", from_technology="technology", to_technology=pl.lit("ftth"), capex=10 * pl.col("premises")
        )
        costs.write_csv(tmp_path / "costs.csv")
        pl.DataFrame(list(changes), ["old_area_id", "new_area_id"], orient="row").write_csv(tmp_path / "ids.csv")
        tables = {"migrations": "costs.csv"} | ({"area_changes": "ids.csv"} if changes else {})
        return operator.night(day, tables=tables, accept=True)

    keys = {"goals": [], "technologies": ["adsl", "ftth"], "include_opex": False}
    keys["switch_off"] = [{"regions": "each", "technology": "ftth", "year": 2029}]
    operator = Operator(tmp_path, areas(A=100, B=400, C=200, D=300), **keys)
    fibreplan.approve(night("2027-01-01"))
    operator.inventory = areas(A2=100, B1=100, B2=300, CD=500)
    night("2027-01-02", ("A", "A2"), ("B", "B1"), ("B", "B2"), ("C", "CD"), ("D", "CD"))
    operator.inventory = areas(A3=100, B1=100, B2=300, CD=500)
    run = night("2027-01-03", ("A2", "A3"))  # the earlier rows have left the table
    assert run.table("variance").filter(year=2029).row(0) == pytest.approx((2029, 10_000, 0, 0, 0, 10_000))
    assert run.table("scope_changes").is_empty()
