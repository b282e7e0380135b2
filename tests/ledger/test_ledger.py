"""The village by hand: Vplus costs 1,000 in A, 3,000 in B, 6,000 in C and 10,000 in D, and FttH three times that."""

import json
import shutil
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from support.living import entries, moves, national, row, said, village
from support.village import contents, goals

import fibreplan
from fibreplan.errors import InfeasibleError, InputError

PLAN = [("A", "vplus", 2027), ("B", "vplus", 2027), ("C", "vplus", 2030)]


@pytest.fixture
def operator(tmp_path):
    """After the first night."""
    operator = village(tmp_path, budget={2027: 5000, 2030: 20_000}, capacity={2027: 25, 2030: 100})
    assert moves(operator.night("2027-01-01")) == PLAN
    return operator


def test_a_finished_order_is_spent_once(operator):
    operator.edit("A", technology="vplus")
    for day in ("2027-06-01", "2027-06-02"):
        run = operator.night(day)
        assert entries(run, "date", "spent", "effort_spent", status="built") == [(date(2027, 6, 1), 1000, 10)]
        assert moves(run) == PLAN[1:]
        assert run.table("actuals").select("planned", "built", "to_do", "budget_left", "capacity_left").rows() == [
            (2, 1, 1, 4000, 15),
            (1, 0, 1, 20_000, 100),
        ]
    # C costs 6,000, and B with it 9,000. Only 8,500 is left of 9,500.
    with pytest.raises(InfeasibleError, match="budget"):
        operator.night("2027-06-03", goals=goals(0.5, 0.5), budget={2027: 9500}, capacity={})


def test_building_to_plan_and_the_passing_of_time_are_no_change(operator):
    operator.edit("A", technology="vplus")
    changes = operator.night("2027-06-01").manifest["changes"]
    assert (changes["areas_built"], changes["areas_edited"], changes["scenario"]) == (1, 0, [])
    assert changes["difference"]["capex"] == -1000
    operator.edit("B", technology="vplus")
    run = operator.night("2030-01-01")
    for each in (changes, run.manifest["changes"]):
        assert each["beyond_plan"] == {"objective": 0, "cost": 0, "capex": 0, "goals_missed": 0}
        assert not each["material"]
    assert entries(run, "date", "period", area_id="B") == [(date(2029, 12, 31), 2027)]


def test_an_overrun_is_a_change_and_is_reported(operator):
    operator.edit("A", technology="vplus")
    operator.edit("B", technology="vplus")
    operator.progress = [row("B", "vplus", "built", date="2027-05-20", capex=4500, effort=18)]
    run = operator.night("2027-06-01")
    overrun = {"objective": 1500, "cost": 1500, "capex": 1500, "goals_missed": 0}
    assert run.manifest["changes"]["beyond_plan"] == pytest.approx(overrun)
    assert run.manifest["changes"]["material"]
    assert "The budget of 2027 is overspent by EUR 500" in said(run)
    assert "more crew-days than the capacity of 2027" in said(run)
    assert run.table("actuals")["budget_left"].to_list() == [-500, 20_000]


def test_late_work_moves_forward_and_the_ended_period_is_history(operator):
    operator.edit("A", technology="vplus")
    last_day = operator.night("2029-12-31")  # which has too few crews left for B
    run = operator.night("2030-01-01")
    assert moves(run) == [("B", "vplus", 2030), ("C", "vplus", 2030)]
    assert entries(run, "area_id", "due", "period", late=True) == [("B", date(2029, 12, 31), 2030)]
    assert run.table("coverage").select("year", "share", "met", "ended").rows() == [
        (2027, 0.17, False, True),
        (2030, 0.52, True, False),
    ]
    assert run.plan.filter(year=2027)["technology"].to_list() == ["vplus", "adsl", "adsl", "adsl"]
    assert last_day.manifest["changes"]["reasons"][-1] == "more goals are missed"
    for words in ("1 order is late", "missed 1 of 1 goal", "Every goal that is still ahead is met", "2027 (ended)"):
        assert words in run.summary()

    operator.edit("B", technology="vplus")
    operator.edit("D", premises=450)
    later = operator.night("2030-03-01")
    assert national(later, "spending", "spent") == [1000, 3000]
    assert later.manifest["totals"]["late"] == 0
    assert later.table("coverage").filter("ended").equals(run.table("coverage").filter("ended"))
    assert later.plan.filter(year=2027).equals(run.plan.filter(year=2027))

    operator.progress = [row("B", "vplus", "built", date="2029-11-30")]  # the export had lagged
    mended = operator.night("2030-03-02")
    assert national(mended, "spending", "spent") == [4000, 0]
    assert mended.table("coverage")["premises_reached"][0] == 310


def test_an_order_is_not_replanned_and_keeps_its_price(operator):
    operator.progress = [row("D", "vplus", "ordered", due="2031-06-30", capex=12_000)]
    run = operator.night("2027-02-01")
    assert moves(run) == [*PLAN[:2], ("D", "vplus", 2030)]
    assert run.table("migrations").filter("ordered")["capex"].to_list() == [12_000]
    assert entries(operator.night("2031-07-01"), "late", area_id="D") == [(True,)]

    operator.edit("D", technology="vplus")  # while the table still calls it ordered
    for day in ("2031-08-01", "2031-08-02"):
        run = operator.night(day)
        assert entries(run, "status", "date", "spent", area_id="D") == [("built", date(2031, 8, 1), 12_000)]


def test_an_agreed_price_does_not_rise_with_the_others(tmp_path):
    operator = village(tmp_path, price_change={"capex": 0.1})
    operator.progress = [row("A", "vplus", "ordered", year=2027, capex=1100), row("B", "vplus", "ordered", year=2027)]
    assert operator.night("2030-01-01").table("migrations")["capex"].to_list() == pytest.approx(
        [1100, 3000 * 1.1**3, 6000 * 1.1**3]
    )


def test_two_late_orders_of_one_area_become_one_move_at_both_prices(operator):
    operator.progress = [
        row("A", "vplus", "ordered", year=2027, capex=1000),
        row("A", "ftth", "ordered", year=2030, capex=2500),
    ]
    assert operator.night("2027-02-01").table("migrations").filter(area_id="A")["capex"].to_list() == [1000, 2500]
    assert operator.night("2030-02-01").table("migrations").filter(area_id="A")["capex"].to_list() == [3500]
    operator.edit("A", technology="ftth")
    assert national(operator.night("2030-06-01"), "spending", "spent") == [0, 3500]


@pytest.mark.parametrize("ending", [[row("D", "vplus", "cancelled")], None])
def test_an_order_that_is_cancelled_or_taken_out_is_planned_afresh(operator, ending):
    order, other = row("D", "vplus", "ordered", year=2030), row("A", "vplus", "ordered")
    operator.progress = [other, order]
    operator.night("2027-02-01")
    operator.progress = [other, order, *ending] if ending else [other]
    run = operator.night("2027-03-01")
    assert moves(run) == PLAN
    assert ("no longer has the order" in said(run)) == (ending is None)


def test_a_correction_is_not_spending(operator):
    operator.edit("D", technology="ftth")  # never planned
    operator.edit("A", technology="vplus")  # planned, but it was there all along
    operator.progress = [row("A", "vplus", "corrected")]
    run = operator.night("2027-02-01")
    assert run.manifest["totals"]["spent"] == 0
    assert entries(run, "area_id", status="corrected") == [("A",), ("D",)]
    assert '1 area ("D") on a later technology that no run had planned' in said(run)


def test_an_order_of_an_earlier_night_still_counts(operator):
    assert moves(operator.night("2027-02-01", goals=goals(0.1, 0.1), publish={"keep_runs": 1})) == []
    operator.edit("B", technology="vplus")
    run = operator.night("2027-03-01")
    assert national(run, "spending", "spent") == [3000, 0]
    assert "that an earlier plan had" in said(run)


def test_a_move_down_is_a_finding_and_undoes_a_build_only_in_an_open_period(operator):
    operator.edit("A", technology="vplus")
    operator.night("2027-02-01")
    operator.edit("A", technology="adsl")
    run = operator.night("2027-02-02", accept=True)
    assert run.table("findings").filter(area_id="A")["message"][0].startswith('area "A" has moved down the list')
    assert (run.manifest["totals"]["spent"], moves(run)) == (0, PLAN)

    operator.edit("A", technology="vplus")
    assert entries(operator.night("2027-02-03"), "area_id", status="built") == [("A",)]
    operator.edit("A", technology="adsl")  # an old export is restored
    run = operator.night("2030-02-01", accept=True)
    assert "has moved down the list to adsl, but vplus was built there in 2027" in said(run)
    assert national(run, "spending", "spent") == [1000, 0]
    assert "A" not in run.table("migrations")["area_id"]

    operator.progress = [row("A", "vplus", "cancelled")]
    assert ("A", "vplus", 2030) in moves(operator.night("2030-02-02"))


def test_the_table_counts_before_the_inventory_shows_it(tmp_path):
    operator = village(tmp_path)
    operator.progress = [row("B", "vplus", "built", date="2027-03-01")]
    for day in ("2027-04-01", "2027-04-02"):
        run = operator.night(day)
        assert (moves(run), run.manifest["totals"]["spent"]) == ([PLAN[0], PLAN[2]], 3000)
        assert "does not yet show" in said(run)
        assert "moved down" not in said(run)


def test_the_ledger_can_be_given_back_in_an_empty_folder(operator, tmp_path):
    operator.edit("A", technology="vplus")
    operator.progress = [row("D", "vplus", "ordered", year=2030, capex=9000)]
    kept = operator.night("2027-06-01")
    operator.progress = None
    operator.edit("B", technology="vplus")
    here = operator.night("2027-09-01")
    kept.table("progress").write_csv(tmp_path / "ledger.csv")
    for ledger in (f"{kept.run_dir}/progress.parquet", "ledger.csv"):
        tables, out = operator.keys["tables"] | {"progress": ledger}, tmp_path / ledger[-3:]
        for day in ("2027-09-01", "2027-09-02"):
            there = operator.night(day, out=out, tables=tables)
            assert there.table("progress").drop("source").equals(here.table("progress").drop("source"))
            assert all(there.table(name).equals(here.table(name)) for name in ("plan", "spending", "actuals"))


def test_what_ifs_and_questions_read_the_ledger_and_never_write_it(operator):
    operator.edit("A", technology="vplus")
    operator.progress = [row("D", "vplus", "ordered", year=2030)]
    assert operator.night("2027-06-01", what_if=True).manifest["totals"]["spent"] == 1000
    operator.progress = None
    assert moves(operator.night("2027-07-01")) == PLAN[1:]

    # Without A's 1,000, this budget would pay for B.
    scenario, before = operator.write("2027-08-01", budget={2027: 3500}), contents(operator.out / "runs")
    assert "budget is exceeded" in fibreplan.evaluate(scenario, operator.out).broken[0]
    with pytest.raises(InfeasibleError):
        fibreplan.compare(scenario, operator.out, methods="exact")
    with pytest.raises(InfeasibleError):
        fibreplan.gain(scenario, out=operator.out)
    assert contents(operator.out / "runs") == before


def test_a_renamed_scenario_keeps_its_ledger(operator):
    operator.edit("A", technology="vplus")
    assert operator.night("2027-06-01", name="renamed").manifest["totals"]["spent"] == 1000
    shutil.copy(operator.root / "areas.csv", operator.root / "other.csv")
    assert "give its progress.parquet" in said(operator.night("2027-06-02", name="other", inventory="other.csv"))


def test_a_lost_ledger_is_never_passed_over_in_silence(operator):
    first = fibreplan.open_run(operator.out)
    operator.edit("A", technology="vplus")
    Path(operator.night("2027-06-01").run_dir, "progress.parquet").write_bytes(b"cut short")
    run = operator.night("2027-06-02", publish={"keep_runs": 1})
    assert (run.manifest["ledger_from"], run.manifest["totals"]["spent"]) == (first.run_id, 1000)
    assert "cannot be read" in said(run)
    Path(run.run_dir, "progress.parquet").unlink()
    with pytest.raises(InputError, match="money would be spent twice"):
        operator.night("2027-06-03")


def test_the_first_night_after_an_upgrade_knows_the_last_runs_orders(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "api" / "format-1", tmp_path / "out")
    old = fibreplan.open_run(tmp_path / "out")
    order = old.table("migrations").row(0, named=True)
    operator = village(tmp_path, name=old.name)
    operator.edit(order["area_id"], technology=order["to_technology"])
    run = operator.night("2027-06-01")
    assert entries(run, "area_id", "spent", status="built") == [(order["area_id"], order["capex"])]
    assert not run.manifest["changes"]["material"]


def test_a_night_on_the_release_without_a_ledger_loses_nothing(operator):
    operator.edit("A", technology="vplus")
    operator.night("2027-06-01")
    manifest = Path(operator.night("2027-06-02").run_dir) / "manifest.json"
    older = json.loads(manifest.read_text())
    del older["files"]["progress.parquet"]
    manifest.write_text(json.dumps(older))
    assert national(operator.night("2027-06-03"), "spending", "spent") == [1000, 0]


def test_without_as_of_a_finished_order_is_remembered_and_warned_of(operator):
    operator.edit("A", technology="vplus")
    run = operator.night(None)
    assert 'Finished orders in 1 area ("A"), for EUR 1,000, are not counted' in said(run)
    assert national(run, "spending", "spent") == [0, 0]
    assert national(operator.night("2030-06-01"), "spending", "spent") == [1000, 0]


def test_periods_in_the_past_are_warned_of(tmp_path):
    operator = village(tmp_path, years=[2019, 2022], goals=[{"within_m": 400, "share": {2019: 0.3}}])
    assert "The periods 2019, 2022 have ended, but the scenario has no as_of" in said(operator.night(None))
    assert "no as_of" in fibreplan.validate(operator.write(None))["message"][-1]
    run = operator.night("today")
    assert "Every period has ended" in said(run)
    assert moves(run) == []


def test_commitments_need_no_editing_as_time_passes(tmp_path):
    rules = [{"rule": "build", "areas": areas, "technology": "vplus", "year": 2027} for areas in ("A", "D")]
    operator = village(tmp_path, commitments=rules)
    operator.night("2027-01-01")
    operator.edit("A", technology="vplus")
    assert ("D", "vplus", 2030) in moves(operator.night("2030-06-01"))


def test_money_spent_in_an_area_that_is_gone_stays_spent(operator):
    operator.edit("A", technology="vplus")
    operator.night("2027-06-01")
    operator.inventory = operator.inventory.filter(pl.col("area_id") != "A")
    for table in ("reach.csv", "migrations.csv"):
        pl.read_csv(operator.root / table).filter(pl.col("area_id") != "A").write_csv(operator.root / table)
    run = operator.night("2027-07-01", goals=goals(0.2, 0.4), publish={"max_inventory_change": None})
    assert national(run, "spending", "spent") == [1000, 0]


def test_the_report_and_the_workbook_show_plan_against_actual(operator):
    import openpyxl

    operator.edit("A", technology="vplus")
    run = operator.night("2030-02-01", outputs={})
    page = Path(run.run_dir, "report.html").read_text()
    assert "As of 1 February 2030: 1 move built, and EUR 1,000 spent." in page
    book = openpyxl.load_workbook(Path(run.run_dir, "plan.xlsx"))
    assert list(book["Late"].values)[1] == ("B", "vplus", "2029-12-31", "planned for 2030", 3000)
    assert list(book["Ordered and built"].values)[1][:3] == ("A", "vplus", "built")
