"""The village by hand: Vplus costs 1,000 in A, 3,000 in B, 6,000 in C and 10,000 in D, and FttH three times that."""

import json
import shutil

import pytest
import yaml
from support.living import moves, row, said, village
from support.village import goals

import fibreplan
from fibreplan.cli import main
from fibreplan.errors import InputError

PLAN = [("A", "vplus", 2027), ("B", "vplus", 2027), ("C", "vplus", 2030)]
BUDGET = {2027: 5000, 2030: 40_000}


@pytest.fixture
def operator(tmp_path):
    """With the first night's plan approved."""
    operator = village(tmp_path, budget=BUDGET)
    operator.first = operator.night("2027-01-01")
    assert moves(operator.first) == PLAN
    fibreplan.approve(operator.first, note="Board", date="2026-12-15")
    return operator


def variance(run):
    """Year, baseline, price, timing, scope and forecast."""
    return [pytest.approx(each) for each in run.table("variance").rows()]


def test_an_overrun_is_price_a_slip_is_timing_and_more_work_is_scope(operator):
    assert operator.first.table("variance").is_empty()
    operator.edit("A", technology="vplus")
    operator.progress = [row("A", "vplus", "built", date="2027-05-20", capex=1250)]
    built = [{"rule": "build", "areas": ["D"], "technology": "vplus", "year": 2030}]
    run = operator.night("2030-01-01", commitments=built)  # with D, B and C are not both needed
    assert moves(run) == [("B", "vplus", 2030), ("D", "vplus", 2030)]
    assert variance(run) == [(2027, 4000, 250, -3000, 0, 1250), (2030, 6000, 0, 3000, 4000, 13_000)]
    assert run.manifest["totals"]["forecast_capex"] == pytest.approx(14_250)
    changes = run.table("scope_changes").select("area_id", "change", "scope").rows()
    assert changes == [("C", "lost", -6000), ("D", "gained", 10_000)]
    for words in ('15 December 2026 ("Board")', "EUR 4,250 more than approved", "EUR 3,000 has slipped", "1 area lost"):
        assert words in run.summary()


def test_a_slip_costs_its_inflation_under_timing_and_a_dearer_technology_only_its_extra(tmp_path):
    operator = village(tmp_path, price_change={"capex": "10%"}, discount_rate="20%")
    fibreplan.approve(operator.night("2027-01-01"))
    run = operator.night(
        "2030-01-01", commitments=[{"rule": "build", "areas": ["A"], "technology": "ftth", "year": 2030}]
    )
    assert moves(run) == [("A", "ftth", 2030), ("B", "vplus", 2030), ("C", "vplus", 2030)]
    later = 1.1**3
    assert variance(run) == [
        (2027, 4000, 0, -4000, 0, 0),
        (2030, 6000 * later, 0, 4000 * later, 2000 * later, 12_000 * later),
    ]


def test_a_new_baseline_takes_in_what_has_happened_and_retention_spares_both(operator):
    operator.keys["publish"] = {"keep_runs": 1}
    operator.edit("A", technology="vplus")
    operator.progress = [row("A", "vplus", "built", date="2027-05-20", capex=1250)]
    second = operator.night("2027-06-01")
    assert main(["approve", str(operator.out), "--note", "Again"]) == 0
    operator.night("2027-06-02")
    run = operator.night("2027-06-03")
    assert variance(run) == [(2027, 4250, 0, 0, 0, 4250), (2030, 6000, 0, 0, 0, 6000)]
    kept = {each.name for each in (operator.out / "runs").iterdir()}
    assert kept == {operator.first.run_id, second.run_id, run.run_id}
    record = json.loads((operator.out / "baselines.json").read_text())["baselines"]
    assert [(each["run_id"], each["note"]) for each in record] == [
        (operator.first.run_id, "Board"),
        (second.run_id, "Again"),
    ]
    with pytest.raises(InputError, match="no longer kept"):  # an old baseline is no way back for the ledger
        fibreplan.withdraw(run)


def test_an_approved_what_if_holds_until_its_key_is_edited(operator):
    higher, path = goals(0.5, 0.5), operator.write("2027-01-01")
    asked = {"goals": higher, "budget": {2027: 20_000}, "as_of": "2027-03-01"}
    trial = fibreplan.run(path, operator.out, overrides=asked, what_if=True)
    assert moves(trial) != PLAN
    assert set(fibreplan.approve(trial)["changes"]) == {"goals", "budget"}

    run = operator.night("2027-01-02")
    assert (moves(run), run.manifest["scenario"]["as_of"]) == (moves(trial), "2027-01-02")
    lines = run.summary().partition("give it these keys:\n```yaml")[2].partition("```")[0]
    assert yaml.safe_load(lines) == {"goals": higher, "budget": {2027: 20_000}}
    fibreplan.approve(run)  # which must not take the changes out of force

    run = operator.night("2027-01-03", budget={2027: 20_000}, goals=goals(0.3, 0.3))
    assert moves(run) == PLAN[:2]
    assert "`goals` was edited in the scenario after the approval" in said(run)
    assert "`budget`" not in said(run)
    assert "are in force" not in run.summary()
    assert moves(operator.night("2027-01-04")) == PLAN  # the old values are an edit too


def test_a_what_if_of_an_edited_file_is_approved_against_the_plan_in_force(operator):
    trial = operator.night("2027-01-01", what_if=True, goals=goals(0.3, 0.3))
    assert list(fibreplan.approve(trial.run_dir)["changes"]) == ["goals"]
    assert moves(operator.night("2027-01-02")) == PLAN[:2]


def test_a_lost_baseline_loses_no_plan_and_a_lost_record_stops_the_night(operator, tmp_path):
    second = operator.night("2027-01-02")
    with pytest.raises(InputError, match="copied or renamed"):
        fibreplan.approve(shutil.copytree(second.run_dir, tmp_path / "copy"))
    with pytest.raises(InputError, match="2028-04-01"):
        fibreplan.approve(second, date="1/4/28")
    fibreplan.approve(second)
    fibreplan.withdraw(second)
    with pytest.raises(InputError, match="withdrawn"):
        fibreplan.approve(second)
    assert f"The baseline before it, {operator.first.run_id}, counts again" in said(operator.night("2027-01-03"))

    shutil.rmtree(operator.first.run_dir)
    run = operator.night("2027-01-04")
    assert "Not held against the baseline" in said(run)
    assert moves(run) == PLAN
    (operator.out / "baselines.json").write_text("{")
    with pytest.raises(InputError, match=r"baselines\.json is damaged"):
        operator.night("2027-01-05")


def test_a_sweep_stresses_the_approved_plan_and_not_tonights(operator):
    sweep = fibreplan.sweep(operator.write("2027-01-01", goals=goals(0.3, 0.3)), operator.out, prices=[1.2])
    assert sweep.stressed_plan == "the approved plan"
    assert sweep.cases["capex"][0] == 4000
    assert sweep.unchanged["capex"].to_list() == pytest.approx([10_000, 12_000])


def test_without_a_baseline_planned_is_the_whole_plan_from_which_work_began(tmp_path):
    operator = village(tmp_path)
    operator.night("2027-01-01")
    operator.edit("A", technology="vplus")
    run = operator.night("2027-06-01", goals=goals(0.3, 0.6))
    assert moves(run) != PLAN[1:]
    assert run.table("actuals")["planned", "planned_capex"].rows() == [(2, 4000), (1, 6000)]
