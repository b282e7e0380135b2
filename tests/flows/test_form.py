"""What the form's changes do to a scenario, and what `serve` refuses before the night."""

import pytest
from pydantic import ValidationError
from support.village import write_village

from fibreplan.cli import main
from fibreplan.errors import InputError
from fibreplan.flows.form import Changes
from fibreplan.scenario.load import load_scenario
from fibreplan.tasks.environment import TELEMETRY_OFF, prepare_environment


def changed(folder, keys, **changes):
    return Changes(**changes).applied_to(load_scenario(write_village(folder, **keys)))


def test_a_row_changes_one_year_and_leaves_the_rest(tmp_path):
    regional = {"within_m": 400, "share": {2030: 0.1}, "regions": "each"}
    keys = {"budget": {2027: 1, 2030: 2}, "goals": [regional, {"within_m": 400, "share": {2027: 0.3, 2030: 0.5}}]}
    rows = [{"year": 2030, "within_m": 400, "share": 0.6}]
    rows += [{"year": year, "within_m": 200, "share": 0.2} for year in (2027, 2030)]
    scenario = changed(tmp_path, keys, budget=[{"year": 2030, "amount": 9}], goals=rows, horizon=1, method="exact")
    assert scenario.budget == {2027: 1, 2030: 9}
    assert [goal.share for goal in scenario.goals] == [{2030: 0.1}, {2027: 0.3, 2030: 0.6}, {2027: 0.2, 2030: 0.2}]
    assert (scenario.horizon, scenario.method, scenario.objective) == (1, "exact", "cost")


def test_commitments_crews_and_closure_goals_go_on_top_of_the_scenarios(tmp_path):
    keys = {
        "technologies": [
            {"name": "adsl"},
            {"name": "vplus"},
            {"name": "ftth", "topology": "fibre", "copper": "closed"},
        ],
        "copper": {"line_opex": 14, "goals": [{"share": {2027: 0.1, 2030: 0.2}}]},
        "commitments": [{"rule": "bar", "areas": ["A"], "technology": "ftth"}],
        "capacity": {2027: 5, 2030: 6},
        "crew_change": {"max_growth": 0.25, "today": 4},
    }
    frozen = {"rule": "freeze", "areas": ["B, C", "D"], "year": 2030, "technology": ""}
    rows = {"capacity": [{"year": 2030, "crew_days": 9}], "closure_goals": [{"year": 2030, "share": 0.5}]}
    scenario = changed(tmp_path, keys, commitments=[frozen], max_shrink=0, total_budget=7, **rows)
    assert [(rule.rule, rule.areas) for rule in scenario.commitments] == [("bar", ("A",)), ("freeze", ("B", "C", "D"))]
    assert (scenario.capacity, scenario.total_budget) == ({2027: 5, 2030: 9}, 7)
    assert [(pace.max_growth, pace.max_shrink, pace.today) for pace in scenario.crew_change] == [(0.25, 0, 4)]
    assert (scenario.copper.line_opex, scenario.copper.goals[0].share) == (14, {2027: 0.1, 2030: 0.5})


def test_a_commitment_may_be_by_any_column(tmp_path):
    row = {"rule": "freeze", "regions": ["Alpha"], "by": "contractor", "year": 2030}
    (rule,) = changed(tmp_path, {}, commitments=[row]).commitments
    assert (rule.by, rule.regions) == ("contractor", ("Alpha",))
    assert Changes(commitments=[row]).label == "freeze until 2030 in regions Alpha of contractor"


@pytest.mark.parametrize(("amount", "count"), [(9, 1), (0, 0), (9e6, 0), (50_000, 0)])
def test_a_budget_that_has_lost_its_million_gets_a_warning(tmp_path, amount, count):
    scenario = load_scenario(write_village(tmp_path, budget={2027: 14e6}))
    slips = list(Changes(budget=[{"year": 2027, "amount": amount}]).slips(scenario))
    assert ["enter 9000000" in slip for slip in slips] == [True] * count


def test_a_date_on_the_form_makes_a_what_if_as_of_that_day(tmp_path):
    assert changed(tmp_path, {}, as_of="2030-04-01").open_years == (2030,)
    assert (Changes(as_of="2030-04-01").label, Changes(as_of=None).label) == ("as_of 2030-04-01", "")


@pytest.mark.parametrize(
    "changes",
    [
        {"buget": []},
        {"method": "fast"},
        {"commitments": [{"rule": "build", "areas": ["A"], "year": 2027}]},
        {"commitments": [{"rule": "freeze", "year": 2030}]},
        {"horizon": 0},
        {"as_of": "01/04/2030"},
        {"budget": [{"year": 2027, "amount": -1}]},
        {"budget": [{"year": 2027, "amount": 1}, {"year": 2027, "amount": 2}]},
        {"goals": [{"year": 2027, "share": 60, "min_mbps": 100}]},
        {"goals": [{"year": 2027, "share": 0.6}]},
    ],
)
def test_a_wrong_value_is_refused(changes):
    with pytest.raises(ValidationError):
        Changes(**changes)


def test_a_year_that_the_scenario_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="2028"):
        changed(tmp_path, {}, budget=[{"year": 2028, "amount": 1}])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cron", "nightly"], "is no schedule"),
        (["--timezone", "Amsterdam"], "Europe/Amsterdam"),
        (["--stability", "lots"], "min_saving"),
        (["scenario.yaml"], "both called"),
        (["missing.yaml"], "no such file"),
    ],
)
def test_serve_refuses_a_mistake_at_once(api, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main(["serve", str(write_village(tmp_path)), *flags]) == 2
    assert message in capsys.readouterr().err


def test_telemetry_is_off_unless_the_user_turned_it_on(monkeypatch):
    environment = {"GX_ANALYTICS_ENABLED": "true", "http_proxy": "set", "no_proxy": "intranet"}
    monkeypatch.setattr("os.environ", environment)
    prepare_environment()
    assert {key: environment[key] for key in TELEMETRY_OFF} == TELEMETRY_OFF | {"GX_ANALYTICS_ENABLED": "true"}
    assert environment["no_proxy"] == "intranet,127.0.0.1"


def test_a_commitment_may_name_lots(tmp_path):
    row = {"rule": "freeze", "lots": ["L0017"], "year": 2030}
    (rule,) = changed(tmp_path, {"lots": {"premises": 500}}, commitments=[row]).commitments
    assert rule.lots == ("L0017",)
    assert Changes(commitments=[row]).label == "freeze until 2030 in lots L0017"
