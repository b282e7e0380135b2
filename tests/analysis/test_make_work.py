"""Builds that only keep crews at work are warned of, and no others."""

import pytest
from support.input_files import write_scenario
from support.village import QUIET

import fibreplan

# Big's fibre takes 40 crew-days, and crews can only double from 10. So 2027 needs 20 crew-days of something.
FILES = {
    "areas.csv": "area_id,premises,technology\nBig,900,old\nSmall,100,old\n",
    "reach.csv": "area_id,technology,min_mbps,premises\n"
    "Big,old,100,0\nBig,cabinet,100,0\nBig,fibre,100,900\nSmall,old,100,0\nSmall,cabinet,100,0\nSmall,fibre,100,100\n",
    "moves.csv": "area_id,from_technology,to_technology,capex,effort\n"
    "Big,old,fibre,9000,40\nSmall,old,cabinet,500,20\nSmall,old,fibre,2000,20\n",
}


def planned(folder, share, **crews):
    scenario = write_scenario(
        folder,
        FILES,
        years=[2027, 2028],
        technologies=[{"name": name} for name in ("old", "cabinet", "fibre")],
        tables={"reach": "reach.csv", "migrations": "moves.csv"},
        goals=[{"min_mbps": 100, "share": {2028: share}}],
        crew_change={"today": 10, "max_growth": 1} | crews,
        outputs=QUIET,
    )
    return fibreplan.run(scenario, folder / "out", direct=True)


def test_a_cabinet_that_only_raises_the_ramp(tmp_path):
    (warning,) = planned(tmp_path, 0.9).facts.warnings
    assert "1 build whose only use is to keep crews at work for `crew_change`: cabinet in Small (2027)" in warning
    assert "EUR 500 of CapEx, and leaves the plan EUR 500 worse off" in warning


def test_work_that_a_goal_needs_may_come_early(tmp_path):
    run = planned(tmp_path, 1)
    assert run.table("migrations").filter(year=2027)["to_technology"].to_list() == ["fibre"]
    assert run.facts.warnings == ()


def test_the_advice_ends_it(tmp_path):
    run = planned(tmp_path, 0.9, step=40)
    assert run.facts.totals.capex == pytest.approx(9000) and run.facts.warnings == ()


def test_builds_that_only_lead_up_to_other_make_work_count_too(tmp_path):
    scenario = write_scenario(
        tmp_path,
        {"areas.csv": "area_id,premises,technology,road_length_m\nA,4000,adsl,70000\nB,900,adsl,16000\n"},
        years=list(range(2027, 2032)),
        goals=[{"min_mbps": 1000, "share": {2031: 0.8}}],
        crew_change={"today": 150, "max_growth": 0.6, "step": 300},
        outputs=QUIET,
    )
    run = fibreplan.run(scenario, tmp_path / "out", direct=True)
    useless = run.table("migrations").remove(area_id="A", to_technology="ftth").height
    assert useless > 2 and any(f"has {useless} builds whose only use" in each for each in run.facts.warnings)
