"""The business case on figures that can be checked by hand, from files to the published run."""

import shutil
from pathlib import Path

import pytest
from support.village import QUIET

import fibreplan

ROOT = Path(__file__).parents[2]
NO_INCOME = {"objective": "cost", "revenue": [], "take_up_ramp": [], "connections": None, "subsidies": []}


@pytest.fixture
def run(tmp_path):
    folder = shutil.copytree(ROOT / "configs" / "rules" / "by-hand", tmp_path / "in")

    def planned(files=None, *, what_if=True, **overrides):
        tables = {name: f"{name}.csv" for name in ("reach", "migrations", "opex")}
        for name, text in (files or {}).items():
            (folder / f"{name}.csv").write_text(text)
            tables |= {} if name == "areas" else {name: f"{name}.csv"}
        overrides = {"outputs": QUIET, "tables": tables, **overrides}
        return fibreplan.run(folder / "scenario.yaml", tmp_path / "out", overrides=overrides, what_if=what_if)

    return planned


def moves(run):
    return run.table("migrations").select("year", "to_technology").rows()


def test_the_guides_table_is_the_cash_flow(run):
    page = (ROOT / "docs" / "guides" / "business-case.md").read_text().split("## One area by hand")[1]
    header, _, *lines = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith("|")]
    planned = run()
    written = [pytest.approx([float(cell.replace(",", "")) for cell in line], abs=0.5) for line in lines]
    assert [list(row) for row in planned.table("cash_flow").select(header).rows()] == written
    totals = planned.manifest["totals"]
    assert (round(totals["incremental_npv"]), totals["payback_year"], totals["peak_funding"]) == (
        337_635,
        2031,
        424_000,
    )
    gains = planned.table("cash_flow")["gain"]
    assert sum(gain / (1 + totals["irr"]) ** year for year, gain in enumerate(gains)) == pytest.approx(0, abs=1e-3)
    assert planned.table("cash_flow")["premises_connected"].to_list() == [200, 400, *[500] * 5]
    assert planned.table("closures").rows() == [("A", 2029, 1000, 20_000, 10_000, 100)]
    assert "the plan gains EUR 337,635, valued up to 2033" in planned.summary()


def test_a_plan_that_loses_says_so_although_its_npv_is_positive(run):
    revenue = [{"min_mbps": 10, "take_up": 0.5, "per_year": 600}]
    planned = run(revenue=revenue, goals=[{"min_mbps": 10, "share": {2027: 0}}], switch_off=[BY_2029])
    totals = planned.manifest["totals"]
    assert totals["incremental_npv"] < 0 < totals["npv"] and totals["payback_year"] is None
    assert "Against building nothing, the plan loses" in planned.summary()


BY_2029 = {"regions": "each", "technology": "fibre-only", "year": 2029}


def test_the_viability_gap_is_the_least_grant_that_makes_fibre_pay(run):
    poorer = {"revenue": [{"min_mbps": 1000, "take_up": 0.3, "per_year": 300}], "years": [2027, 2029], "subsidies": []}
    unaided = run(**poorer)
    gap = unaided.table("viability")["viability_gap"].item()
    assert not moves(unaided) and gap > 0
    assert unaided.table("alternatives")["incremental_npv"].to_list() == pytest.approx([0, 0, -gap])
    for amount, builds in ((gap - 1, False), (gap + 1, True)):
        grant = {"subsidies": [{"areas": "A", "technology": "ftth", "amount": amount}], "budget": {2029: 20_000}}
        assert bool(moves(run(**poorer | grant))) == builds


def test_only_a_flat_subsidy_passes_the_capex_and_then_with_a_warning(run):
    for form, paid in (({"per_premises": 5000}, 600_000), ({"amount": 900_000}, 900_000)):
        planned = run(subsidies=[{"areas": "A", "technology": "ftth", **form}])
        assert planned.manifest["totals"]["subsidy"] == paid
        assert any("flat subsidy pays EUR 900,000" in line for line in planned.manifest["warnings"]) == (
            "amount" in form
        )


def test_a_short_valuation_is_warned_of(run):
    assert any("valued over 7 years" in line and "value_until: 2056" in line for line in run().manifest["warnings"])
    assert run(value_until=2056).manifest["warnings"] == []


def test_a_finished_build_has_spent_its_connections_and_started_the_notice(run):
    keys = {"connections": {"cost": 300, "paid_from": "budget"}, "carry_over": True, "what_if": False}
    keys["budget"] = {2027: 0, 2028: 750_000, 2029: 0, 2030: 20_000}
    assert moves(run(as_of="2028-01-15", **keys)) == [(2028, "ftth"), (2030, "fibre-only")]
    later = run({"areas": "area_id,premises,technology\nA,1000,ftth\n"}, as_of="2028-11-01", **keys)
    assert later.table("spending").select("spent", "carried_over").rows() == [(0, 0), (750_000, 0), (0, 0), (0, 0)]
    keys["budget"][2029] = 20_000  # the money is there a year sooner, but the notice has not run
    assert moves(run(as_of="2029-03-01", **keys)) == [(2030, "fibre-only")]


def test_a_table_of_dates_sets_deadlines_and_notice_is_counted_back_from_them(run):
    assert moves(run({"switch_off": "area_id,date\nA,2030-06-01\n"}, **NO_INCOME)) == [
        (2028, "ftth"),
        (2030, "fibre-only"),
    ]
    with pytest.raises(fibreplan.InfeasibleError, match="fibre-only by 2028 conflicts with the coverage and notice"):
        run({"switch_off": "area_id,year\nA,2028\n"}, **NO_INCOME)


@pytest.mark.parametrize(
    ("files", "keys", "message"),
    [
        ({"switch_off": "area_id,technology\nA,ftth\n"}, {}, "has no column date or year"),
        ({"switch_off": "area_id,date,year\nA,2030-01-01,2029\n"}, {}, "row 2, year: is not the year of its date"),
        ({"subsidies": "area_id,technology,amount,share\nA,ftth,5,0.4\n"}, {}, "row 2, amount: give only one of"),
        ({"areas": "area_id,premises,technology,take_up_factor\nA,1000,adsl,60\n"}, {}, "row 2, take_up_factor: 60"),
        ({"commitments": "area_id,rule,technology,year\nA,build,ftth,2028-02-14\n"}, {}, "go in tables.switch_off"),
        ({}, {"value_until": 2029}, "value_until: is before the last period"),
        ({}, {"carry_over": True, "budget": {2027: 1}}, "Give one for 2028, 2029, 2030"),
        ({}, {"take_up_ramp": [0.5, 0.2]}, "take_up_ramp: must not fall"),
        ({}, {"as_of": "01/02/2028"}, "must be a date such as 2028-04-01"),
        ({}, {"crew_change": {"step": 5}}, "give max_growth, max_shrink or both"),
        ({}, {"price_change": {"capex": 3}}, "For 3%, write 3%"),
    ],
)
def test_mistakes_are_refused_with_their_place(run, files, keys, message):
    with pytest.raises(fibreplan.InputError, match=message):
        run(files, **keys)
