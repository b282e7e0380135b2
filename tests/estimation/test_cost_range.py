"""The range of a plan's CapEx, from the scenario to the summary and the report."""

from pathlib import Path

import pytest
from support.input_files import write_scenario
from support.village import QUIET

from fibreplan.cli import main
from fibreplan.results.run import open_run

AREAS = "area_id,premises,technology,fibred_premises,road_length_m\nA,1000,adsl,0,20000\nB,1000,adsl,600,30000\n"
FTTH = {"name": "ftth", "trench_cost": 10, "fibre_cost": 0}
KEYS = {"technologies": ["adsl", FTTH], "goals": [{"min_mbps": 1000, "share": {2030: 1}}]}


def planned(folder, files, **keys):
    scenario = write_scenario(folder, {"areas.csv": AREAS} | files, **KEYS | keys)
    assert main(["run", str(scenario), "--out", str(folder / "runs"), "--direct"]) == 0
    return open_run(folder / "runs")


def test_the_range_is_that_of_the_trench_and_stands_beside_the_proof(tmp_path):
    run = planned(tmp_path, {}, price_change={"capex": 0.01})
    whole, rest = run.table("migrations").sort("area_id")["trench_m"] * 10 * 1.01**3
    capex, cost_range = run.manifest["totals"]["capex"], run.manifest["doubt"]
    assert cost_range == {
        "capex_low": pytest.approx(capex - 0.36 * whole - 0.46 * rest),
        "capex_high": pytest.approx(capex + 0.55 * whole + 0.94 * rest),
        "basis": {"road length": 1},
        **{"builds": 0, "tested_builds": 0, "tested_error": None, "typical_error": None},
    }
    lines = run.summary().splitlines()
    assert lines[0].endswith("30.0% with fibre today")
    after_proof = lines[1 + next(n for n, line in enumerate(lines) if "is proved" in line)]
    assert after_proof.startswith("The costs are estimates from road length. On real streets")
    assert "EUR 1.04 million to EUR 1.50 million of CapEx (-13% to +24%)" in after_proof
    report = Path(run.run_dir, "report.html").read_text(encoding="utf-8")
    assert "Real streets could take EUR 1.04 million to EUR 1.50 million" in report
    assert "Of all premises, from 30.0% today" in report and "600 premises, taken to be the cheapest" in report


def test_a_move_that_builds_nothing_does_not_widen_the_range(tmp_path):
    closing = {
        "technologies": ["adsl", FTTH, {"name": "closed", "copper": "closed"}],
        "copper": {"line_opex": 14, "last_customers": 0.2, "move_cost": 100},
        "commitments": [
            {"rule": "build", "regions": "each", "technology": name, "year": year}
            for name, year in (("ftth", 2027), ("closed", 2030))
        ],
    }
    run = planned(tmp_path, {}, **closing)
    whole, rest = run.table("migrations").filter(year=2027).sort("area_id")["trench_m"] * 10
    assert run.manifest["doubt"]["capex_high"] - run.manifest["totals"]["capex"] == pytest.approx(
        0.55 * whole + 0.94 * rest
    )


@pytest.mark.parametrize(
    ("sizes", "values", "low", "warned"),
    [
        ("land_area_ha", "400", 0.66, False),
        ("land_area_ha", "4000", 0.14, True),
        ("land_area_ha,road_length_m", "4000,20000", 0.31, False),
    ],
)
def test_sparse_land_lowers_the_low_end_and_alone_is_warned_of(tmp_path, sizes, values, low, warned):
    areas = f"area_id,premises,technology,{sizes}\nA,1000,adsl,{values}\n"
    run = planned(tmp_path, {"areas.csv": areas}, outputs=QUIET)
    trench = run.table("migrations")["trench_m"].item() * 10
    assert run.facts.cost_range.capex_low == pytest.approx(run.facts.totals.capex - (1 - low) * trench)
    assert ("Land area alone is too weak a basis for 1 area" in " ".join(run.facts.warnings)) == warned


def test_sparse_land_is_warned_of_where_nothing_is_built(tmp_path):
    """The plan may build nothing just because the trench is overestimated."""
    areas = "area_id,premises,technology,land_area_ha\nA,1000,adsl,4000\n"
    run = planned(tmp_path, {"areas.csv": areas}, goals=[], outputs=QUIET)
    assert not run.facts.totals.capex and "100% of the trench" in " ".join(run.facts.warnings)


def test_given_costs_have_no_range(tmp_path):
    table = {"m.csv": "area_id,from_technology,to_technology,capex\nA,adsl,ftth,9\nB,adsl,ftth,9\n"}
    run = planned(tmp_path, table, tables={"migrations": "m.csv"})
    assert run.manifest["doubt"] is None and "are estimates" not in run.summary()
