"""The meaning of the numbers, conflicts, and `fibreplan evaluate`, on a village that can be planned by hand."""

import ast
import json
from pathlib import Path

import pytest
from support.village import COST, plan_village, write_village

import fibreplan
from fibreplan import verification
from fibreplan.cli import main
from fibreplan.errors import InfeasibleError, InputError

BEST = {"A": ("vplus", "vplus"), "B": ("vplus", "vplus"), "C": ("adsl", "vplus"), "D": ("adsl", "adsl")}


@pytest.fixture
def score(tmp_path, capsys):
    def scored(paths, *flags, **keys):
        lines = ["area_id,2027,2030", *(",".join((area, *path)) for area, path in paths.items())]
        (tmp_path / "plan.csv").write_text("\n".join(lines))
        assert main(["evaluate", str(write_village(tmp_path, **keys)), str(tmp_path / "plan.csv"), *flags]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in flags else printed

    return scored


def test_a_plan_is_scored_with_its_distance_from_the_optimum(score):
    early = BEST | {"C": ("vplus", "vplus")}
    found = score(early, "--json", "--solve")
    assert (found["objective"], found["broken"]) == (10_000, [])
    assert found["best"] == pytest.approx(COST)
    assert found["gap"] == pytest.approx(1 - COST / 10_000, abs=1e-4)
    assert score(early, "--json")["bound"] <= COST
    assert "The plan keeps every rule." in score(early)


@pytest.mark.parametrize(
    ("paths", "keys", "fault"),
    [
        ({"C": ("adsl", "adsl")}, {}, "2030: goal within 400 m is missed by 190.0 premises"),
        ({"D": ("vplus", "adsl")}, {}, '2030: moving down the list of technologies in area "D"'),
        ({"A": ("vplus", "ftth")}, {}, '2030: a migration that is not on offer, and so is not costed, in area "A"'),
        ({}, {"budget": {2027: 3999, 2030: 6000}}, "2027: budget is exceeded: 4,000.00 EUR against 3,999.00"),
        ({}, {"capacity": {2027: 20, 2030: 9}}, "2030: capacity is exceeded: 10.00 crew-days against 9.00"),
        (
            {},
            {"commitments": [{"rule": "freeze", "areas": "A", "year": 2028}]},
            "2027: the freeze until 2028 is broken",
        ),
        ({}, {"commitments": [{"rule": "bar", "areas": "C", "technology": "vplus"}]}, "2030: the bar on vplus"),
        ({}, {"switch_off": [{"areas": "D", "technology": "vplus", "year": 2031}]}, "2030: the switch-off to vplus by"),
    ],
)
def test_each_broken_rule_is_named(score, paths, keys, fault):
    found = score(BEST | paths, "--json", **keys)
    assert len(found["broken"]) == 1
    assert fault in found["broken"][0]
    assert found["gap"] is None


def test_a_plan_with_the_wrong_areas_has_no_score(score):
    found = score({area.replace("D", "E"): path for area, path in BEST.items()}, "--json")
    assert found["objective"] is None
    assert '2027: the plan has no known technology for area "D"' in found["broken"][0]
    assert 'area "E"' in found["broken"][-1]


def test_cash_flow_and_payback_by_hand(tmp_path):
    """One area of 100 premises. Vplus costs 1,000, earns a subsidy of 100, and brings 70 more premises at 5 a year."""
    scenario = write_village(
        tmp_path,
        {"A": 100},
        objective="npv",
        goals=[],
        revenue=[{"min_mbps": 100, "take_up": 0.5, "per_year": 10}],
        subsidies=[{"areas": ["A"], "technology": "vplus", "amount": 100}],
    )
    reach = tmp_path / "reach.csv"
    reach.write_text(reach.read_text().replace("within_m", "min_mbps").replace(",400,", ",100,"))
    run = fibreplan.run(scenario, tmp_path / "out")
    assert run.table("cash_flow")["net"].to_list() == [-500, 400, 400, 400, 400, 400]
    assert run.manifest["objective"] == pytest.approx(-900 + sum(400 / 1.1**year for year in range(6)))
    assert run.manifest["bound"] >= run.manifest["objective"]
    assert run.manifest["totals"]["payback_year"] == 2029  # 350 + 318 + 289 is the first to pass 900


def build(technology, year):
    return {"rule": "build", "areas": ["B"], "technology": technology, "year": year}


@pytest.mark.parametrize(
    ("keys", "conflict"),
    [
        (
            {
                "commitments": [
                    build("vplus", 2027),
                    {"rule": "bar", "areas": "B", "technology": "ftth"},
                    {"rule": "freeze", "areas": "B", "year": 2030},
                ]
            },
            "the commitment to build vplus in 2027 conflicts with the freeze until 2030.",
        ),
        (
            {
                "commitments": [{"rule": "bar", "areas": "B", "technology": "ftth"}],
                "switch_off": [{"areas": "B", "technology": "ftth", "year": 2030}],
            },
            "the bar on ftth conflicts with the switch-off to ftth by 2030.",
        ),
        (
            {"commitments": [build("vplus", 2027), build("ftth", 2030)]},
            "the commitment to build ftth in 2030 and the migrations on offer to it.",
        ),
    ],
)
def test_conflicting_rules_are_named_and_no_others(tmp_path, keys, conflict):
    with pytest.raises(InfeasibleError) as caught:
        plan_village(tmp_path, **keys)
    assert 'Area "B", on adsl today' in str(caught.value)
    assert str(caught.value).endswith(conflict)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"rule": "build", "areas": "A", "technology": "ftth"}, "takes technology and year"),
        ({"rule": "bar", "areas": "A", "technology": "ftth", "year": 2030}, "takes technology alone"),
        ({"rule": "freeze", "year": 2030}, "give areas or regions"),
    ],
)
def test_a_commitment_with_the_wrong_keys_is_refused(tmp_path, rule, message):
    with pytest.raises(InputError, match=message):
        plan_village(tmp_path, commitments=[rule])


@pytest.mark.parametrize(("min_saving", "kept"), [(1400, False), (1600, True)])
def test_stability_keeps_last_nights_decision_unless_a_change_saves_enough(tmp_path, min_saving, kept):
    """Last night C was built in 2027. Waiting until 2030 saves 6,000 - 6,000 / 1.1**3 = 1,492."""
    plan_village(
        tmp_path,
        commitments=[{"rule": "build", "areas": "C", "technology": "vplus", "year": 2027}],
        switch_off=[{"areas": ["A", "B"], "technology": "vplus", "year": 2027}],
    )
    run = plan_village(
        tmp_path,
        stability={"min_saving": min_saving},
        switch_off=[{"areas": ["A", "B"], "technology": "vplus", "year": 2027}],
    )
    assert run.manifest["totals"]["cost"] == pytest.approx(10_000 if kept else COST)
    assert run.manifest["totals"]["stability_penalty"] == (0 if kept else min_saving)


def test_the_evaluator_imports_neither_the_model_nor_the_solvers():
    sources = [ast.parse(path.read_text()) for path in Path(verification.__file__).parent.glob("*.py")]
    imported = {node.module for tree in sources for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert "fibreplan.case" in imported
    assert not [name for name in imported if name.startswith(("fibreplan.model", "fibreplan.solving"))]


def test_of_overlapping_goals_only_the_highest_counts(tmp_path):
    goals = [{"within_m": 400, "share": {2027: 0.5}}, {"within_m": 400, "share": {2027: 0.8, 2030: 0.3}}]
    run = plan_village(tmp_path, objective="shortfall", goals=goals, budget={2027: 0, 2030: 0})
    assert run.manifest["objective"] == pytest.approx((0.8 - 0.1) + (0.3 - 0.1))
    assert run.table("coverage")["goal_share"].to_list() == [0.8, 0.3]
