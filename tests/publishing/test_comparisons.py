"""A comparison leads with what was asked and what it does to the objective. The village is planned by hand."""

import html

import pytest
from support.village import COST, QUIET, goals, plan_village

import fibreplan
from fibreplan.cli import main
from fibreplan.results.changes import compare_runs
from fibreplan.results.changes_in_words import verdict
from fibreplan.results.run import Run
from fibreplan.scenario.edits import edits


def in_order(text, *parts):
    places = [" ".join(text.split()).index(part) for part in parts]
    return places == sorted(places)


def test_a_cheaper_what_if_that_loses_revenue_reads_as_worse(tmp_path, capsys):
    (tmp_path / "areas.csv").write_text("area_id,name,premises,technology\nA,Ash & Elm,100,adsl\nB,Birch,200,adsl\n")
    (tmp_path / "reach.csv").write_text(
        "area_id,technology,min_mbps,premises\nA,adsl,100,0\nA,ftth,100,100\nB,adsl,100,0\nB,ftth,100,200\n"
    )
    (tmp_path / "moves.csv").write_text(
        "area_id,from_technology,to_technology,capex\nA,adsl,ftth,600\nB,adsl,ftth,900\n"
    )
    (tmp_path / "s.yaml").write_text(
        "inventory: areas.csv\nyears: [2027]\nobjective: npv\ntechnologies: [{name: adsl}, {name: ftth}]\n"
        "tables: {reach: reach.csv, migrations: moves.csv}\nrevenue: [{min_mbps: 100, take_up: 1, per_year: 10}]\n"
        "goals: [{min_mbps: 100, share: {2027: 0}}]\nbudget: {2027: 1500}\n"
    )
    scenario, out = tmp_path / "s.yaml", tmp_path / "out"
    fibreplan.run(scenario, out, overrides={"outputs": QUIET})
    lean = fibreplan.run(
        scenario, out, what_if=True, overrides={"budget": {2027: 900}, "outputs": QUIET | {"report": True}}
    )
    difference = lean.manifest["changes"]["difference"]
    assert (difference["cost"], difference["objective"]) == pytest.approx((-600, -400))  # A earns 1,000 for 600
    assert main(["diff", lean.run_dir]) == 0
    page = html.unescape((out / "what-ifs" / lean.run_id / "report.html").read_text())
    for text in (lean.summary(), capsys.readouterr().out, page):
        parts = "budget 2027 from 1,500 to 900", "Worse by EUR 400", "-33.3", "CapEx, EUR", "Ash & Elm (A)"
        assert in_order(text, *parts)

    cheapest = fibreplan.run(scenario, out, what_if=True, overrides={"objective": "cost", "outputs": QUIET})
    assert "Worse by EUR 1,500: the net present value" in cheapest.summary()


@pytest.mark.parametrize(("slack", "is_within"), [(0, False), (7000, False), (8000, True)])
def test_a_difference_within_the_worse_plans_proof_is_called_too_small(tmp_path, slack, is_within):
    first, second = plan_village(tmp_path), plan_village(tmp_path, goals=goals(0.3, 0.8))
    assert second.manifest["objective"] - COST == pytest.approx(7513, abs=1)
    loose = Run(second.run_dir, second.manifest | {"bound": second.manifest["objective"] - slack})
    for changes in (compare_runs(first, loose).facts, compare_runs(loose, first).facts):
        assert changes.within_proofs == is_within
        assert ("too small for the two proofs" in verdict(changes, "EUR")[-1]) == is_within


def test_rules_are_added_and_dropped_whole_and_other_items_are_known_by_name():
    kept, gone = ({"rule": "bar", "technology": "ftth", "year": None, "areas": [area]} for area in "AB")
    before = {"commitments": [gone, kept], "revenue": [{"min_mbps": 100.0, "take_up": 0.5}]}
    tiers = [{"min_mbps": 2.0, "take_up": 0.3}, {"min_mbps": 100.0, "take_up": 0.4}]
    assert list(edits(before, {"commitments": [kept], "revenue": tiers})) == [
        "commitments dropped: bar ftth in areas B",
        "revenue 100 Mb/s take_up from 50% to 40%",
        "revenue 2 Mb/s added: take_up 30%",
    ]
