"""A town with goals, budgets and crews by three columns, from its files to its tables, report and workbook."""

from pathlib import Path

import openpyxl
import polars as pl
import pytest
from support.browser import chromium, visit
from support.reports import SCRIPT, YEARS, write_town

import fibreplan
from fibreplan.errors import InfeasibleError
from fibreplan.studies.variations import Variant
from fibreplan.studies.varying import vary
from fibreplan.synthetic import synthetic_inventory

ODD = f"{SCRIPT}[*]"  # a column's name
BUDGET, CREWS = 1_500_000, 2_500


def town(folder, budget=BUDGET):
    number = pl.int_range(24)
    areas = synthetic_inventory(24, 12_000).with_columns(
        pl.format("0{}", number % 2).alias(ODD),
        region=pl.format("R{}", number // 12),
        year=pl.when(number % 3 == 0).then(pl.lit("rural")),
        contractor=pl.format("C{}", number % 5 // 3),
    )
    rows = [f"contractor,{name},{year},{CREWS}" for name in ("C0", "C1") for year in YEARS]
    (folder / "limits.csv").write_text("\n".join(["by,region,year,capacity", *rows]))
    return write_town(
        folder,
        areas,
        goals=[{"min_mbps": 100, "share": {2033: 0.6}}, {"min_mbps": 100, "by": "year", "share": {2033: 0.7}}],
        regional_budget=[{"by": ODD, "budget": dict.fromkeys(YEARS, budget), "total_budget": 3 * BUDGET}],
        commitments=[{"rule": "bar", "technology": "ftth", "by": "contractor", "regions": "C1"}],
        tables={"limits": "limits.csv"},
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scopes")
    return fibreplan.run(town(folder), out=folder / "out")


def test_the_tables_say_which_column_a_region_is_of(run):
    assert run.table("coverage").select("by", "region").unique().sort("by").rows() == [(None, None), ("year", "rural")]
    assert set(run.table("prices")["by"]) == {None, "year", ODD, "contractor"}
    assert "capacity of contractor C1 in 2030" in run.table("prices")["row"]
    moves = run.table("migrations").join(run.table("areas").select("area_id", ODD, "contractor"), on="area_id")
    assert moves.filter(contractor="C1", to_technology="ftth").is_empty()
    limits = run.table("spending").drop_nulls("by")
    assert limits.height == 12
    for row in limits.iter_rows(named=True):
        own = moves.filter(moves[row["by"]] == row["region"], year=row["year"])
        assert (row["capex"], row["effort"]) == pytest.approx((own["capex"].sum(), own["effort"].sum()))
        expected = (BUDGET, 3 * BUDGET, None) if row["by"] == ODD else (None, None, CREWS)
        assert (row["budget"], row["total_budget"], row["capacity"]) == expected


def test_each_column_is_a_scope_of_the_report_and_the_workbook(run):
    page = Path(run.run_dir, "report.html").read_text("utf-8")
    assert all(f'<select name="{heading}"' in page for heading in ("Region", "Contractor", "Year (yours)"))
    assert "Budgets by region" in page
    assert SCRIPT not in page
    book = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"), read_only=True)
    sheets = [name for name in book.sheetnames if name.startswith("By ")]
    assert len(sheets) == 4
    for name in sheets:
        _, *rows = book[name].iter_rows(values_only=True)
        assert sum(row[-1] or 0 for row in rows) == pytest.approx(run.facts.totals.capex, abs=len(rows))
    assert book["Regional budgets"].max_row == 1 + 2 * 4


def test_a_sweep_scales_the_regional_limits_of_a_stored_run(run):
    case = vary(run.case(), Variant(0.06, 2035, budget=2, capacity=0.5))
    assert case.scenario.regional_budget[0].budget == dict.fromkeys(YEARS, 2 * BUDGET)
    assert case.scenario.regional_budget[0].total_budget == 6 * BUDGET
    assert case.inputs.limits["capacity"].to_list() == [CREWS / 2] * 6


@pytest.mark.slow
def test_a_regional_budget_that_leaves_no_plan_is_named(tmp_path):
    with pytest.raises(
        InfeasibleError, match=r"(?s)Extra budget would do.*budget of <script>.* 0\d in 20\d\d: .* more"
    ):
        fibreplan.run(town(tmp_path, budget=1000), out=tmp_path / "out")


@pytest.mark.slow
def test_a_later_night_takes_what_is_spent_from_the_regions_budget(tmp_path):
    scenario, out = town(tmp_path), tmp_path / "out"
    first = fibreplan.run(scenario, out=out, overrides={"as_of": "2027-02-01"})
    moves = first.table("migrations").join(first.table("areas").select("area_id", ODD), on="area_id")
    area, technology, place = moves.select("area_id", "to_technology", ODD).row(0)
    done = f"area_id,technology,status,date,capex\n{area},{technology},built,2027-09-01,{BUDGET + 1000}\n"
    (tmp_path / "progress.csv").write_text(done)
    keys = {"as_of": "2030-02-01", "publish": {"max_setback": None}, "tables": {"limits": str(tmp_path / "limits.csv")}}
    keys["tables"]["progress"] = str(tmp_path / "progress.csv")
    later = fibreplan.run(scenario, out=out, overrides=keys)
    spent = later.table("spending").filter(pl.col("spent") > 0, by=ODD)
    assert spent.select("region", "year", "spent").rows() == [(place, 2027, BUDGET + 1000)]
    assert later.table("coverage").filter("ended")["by"].to_list() == [None, "year"]
    assert f"Finished work took more than the budget of 2027 in {ODD} {place}." in later.manifest["warnings"]


@pytest.mark.browser
def test_choosing_a_contractor_narrows_the_list(run):
    theirs = run.table("areas").filter(contractor="C1")["area_id"]
    with chromium() as browser, visit(browser, Path(run.run_dir, "report.html")) as report:
        report.page.get_by_role("combobox", name="Contractor").select_option("C1")
        assert sorted(row["Area"] for row in report.rows("areas")) == sorted(theirs)
        capex = run.table("migrations").filter(pl.col("area_id").is_in(theirs.implode()))["capex"].sum()
        assert report.rows("scope-totals")[-1]["CapEx (EUR)"] == f"{capex:,.0f}"
