"""What a period sooner would cost, on the village that can be priced by hand."""

import pytest
import yaml
from support.asking import LATER
from support.village import QUIET, goals, plan_village

import fibreplan


def sooner(run):
    return {area: rest for area, *rest in run.table("sooner").drop("currency").rows()}


def test_a_build_that_no_goal_needs_yet_only_costs_more(tmp_path):
    # Areas B and C are the marginal ones: they set what a premises reached is worth in 2027 and in 2030.
    early, late = 3000 / 140 * (1 - LATER), 6000 / 210 * LATER
    assert sooner(plan_village(tmp_path)) == {
        "C": [2027, "vplus", pytest.approx(6000 * (1 - LATER) - 210 * early, rel=1e-4), None],
        "D": [2030, "vplus", pytest.approx(10_000 * LATER - 280 * late, rel=1e-4), None],
    }


def test_the_budget_that_holds_an_area_back_is_named(tmp_path):
    run = plan_village(tmp_path, objective="shortfall", goals=goals(1.0, 1.0), budget={2027: 5000, 2030: 6000})
    # The money of 2027 would go to C next, at 21 points for 6,000. D gives only 28 points for 10,000.
    year, _, points, limit = sooner(run)["D"]
    assert (limit, points > 0, run.table("sooner")["currency"].count()) == (f"budget in {year}", True, 0)


def test_a_rule_against_it_leaves_no_price(tmp_path):
    run = plan_village(tmp_path, commitments=[{"rule": "freeze", "areas": ["C"], "year": 2030}])
    assert sooner(run)["C"] == [2027, "vplus", None, None]


def test_a_build_that_also_closes_the_copper_can_come_sooner_alone(tmp_path):
    (tmp_path / "areas.csv").write_text(
        "area_id,premises,fibred_premises,technology,land_area_ha\nA,1000,960,adsl,99\n"
    )
    scenario = {
        "inventory": "areas.csv",
        "years": [2027, 2028],
        "discount_rate": 0.1,
        "include_opex": False,
        "technologies": ["adsl", "ftth", {"name": "fibre-only", "topology": "fibre", "copper": "closed"}],
        "copper": {"line_opex": 0, "coverage": 0.95, "notice_years": 1, "goals": [{"share": {2028: 1.0}}]},
        "outputs": QUIET,
    }
    (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    run = fibreplan.run(tmp_path / "scenario.yaml", tmp_path / "out")
    ((technology, capex),) = run.table("migrations")["to_technology", "capex"].rows()
    assert (technology, sooner(run)["A"]) == ("fibre-only", [2027, "ftth", pytest.approx(capex - capex / 1.1), None])
