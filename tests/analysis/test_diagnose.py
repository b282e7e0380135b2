import pickle
import re
from dataclasses import replace

import pytest
from support.asking import city, say
from support.village import goals, plan_village, write_village

from fibreplan.analysis.diagnose import diagnose
from fibreplan.case import Case
from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.load import load_scenario, revise
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve

NO_FIBRE = [{"rule": "bar", "areas": list("ABCD"), "technology": "ftth"}]
CONTRACT = [{"rule": "build", "areas": ["D"], "technology": "vplus", "year": 2027}]
FROZEN = [{"rule": "freeze", "areas": list("ABCD"), "year": 2030}]


@pytest.mark.parametrize(
    ("keys", "phrases"),
    [
        (
            {"budget": {2027: 2000}},
            [
                "in 2027 asks for 30%; the most that can be reached is 17%, held back by the budget",
                "2,000 more, making 4,000",
            ],
        ),
        ({"capacity": {2027: 5}}, ["is 10%, held back by the crews", "5 crew-days more, making 10 crew-days"]),
        (
            {"budget": {2027: 4000}, "capacity": {2027: 10}},
            [
                "is 24%",
                "Extra budget would do",
                "making 6,000",
                "Or extra crew capacity would do",
                "making 20 crew-days",
            ],
        ),
        ({"budget": {2027: 0}, "capacity": {2027: 0}}, ["Extra budget and crew capacity would do"]),
        (
            {"goals": goals(0.3, 0.9), "commitments": NO_FIBRE},
            [
                "2030 asks for 90%; the most that can be reached is 80%, held back by commitments",
                "Lowering those goals",
            ],
        ),
        ({"commitments": FROZEN}, ["2027 asks for 30%; the most that can be reached is 10%, held back by commitments"]),
        (
            {"goals": goals(0.15, 1.0), "budget": {2027: 1000}},
            ["cannot all hold together", "in 2027\n", "in 2030\n", "2,000 more", "98% in place of 100%"],
        ),
        (
            {"objective": "shortfall", "commitments": CONTRACT, "budget": {2027: 9000}},
            ["alone overrun the limits", "1,000 more, making 10,000"],
        ),
    ],
)
def test_the_obstacle_is_named(tmp_path, keys, phrases):
    with pytest.raises(InfeasibleError) as raised:
        plan_village(tmp_path, **keys)
    message = str(pickle.loads(pickle.dumps(raised.value)))
    assert [phrase for phrase in ["this is proved", *phrases] if phrase not in message] == [], message


def test_under_carry_over_the_remedy_gives_each_years_own_budget_as_the_form_takes_it(tmp_path):
    with pytest.raises(InfeasibleError) as raised:
        plan_village(tmp_path, budget={2027: 9, 2030: 5000}, carry_over=True)
    entered = dict(re.findall(r"budget in (\d+): .*\(enter (\d+)\)", str(raised.value)))
    assert 10_000 <= sum(map(int, entered.values())) <= 10_030  # A, B and C, rounded up
    assert "budget up to" not in str(raised.value).partition("would do")[2]
    assert plan_village(tmp_path, budget=entered, carry_over=True).manifest["totals"]["capex"] == 10_000


def test_technologies_that_fall_short(tmp_path, capsys):
    scenario = write_village(tmp_path, goals=goals(0.3, 0.9), budget={2027: 4000, 2030: 1000})
    table = tmp_path / "migrations.csv"
    table.write_text("".join(line for line in table.read_text().splitlines(True) if "ftth" not in line))
    text = say(capsys, "run", scenario, "--direct", "--out", tmp_path / "out", status=3)
    assert "is 80%, held back by the technologies on offer" in text
    assert "takes those goals as lowered" in text
    assert sum(map(int, re.findall(r"(\d+),000 more", text))) == 15


def test_a_problem_that_has_a_plan_is_not_called_impossible(tmp_path):
    problem = compile_problem(load_case(load_scenario(write_village(tmp_path, budget={2027: 4000}))))
    assert diagnose(problem, SolveOptions()).status == "no_plan"


def test_what_is_known_is_told_when_time_runs_out(tmp_path):
    scenario = write_village(tmp_path, goals=goals(0.3, 0.9), budget={2027: 2000}, commitments=NO_FIBRE)
    message = str(diagnose(compile_problem(load_case(load_scenario(scenario))), SolveOptions(time_limit=1e-9)))
    assert "is 80%" in message and "it ran out of time" in message and "would do" not in message


def test_hundreds_of_regional_goals_that_share_too_small_a_budget(tmp_path):
    regional = [{"min_mbps": 200, "regions": "each", "share": {2030: 0.8}}]
    case = city(tmp_path, 480, regions=160, goals=regional, budget={2027: 5e6, 2030: 5e6}, gap=0.2, include_opex=False)
    error = diagnose(compile_problem(case), case.scenario.options)
    assert len(error.diagnosis.together) > 100 and not error.diagnosis.too_dear
    assert len(str(error).splitlines()) < 40

    (remedy,) = error.diagnosis.remedies
    extra = {int(more.row[-4:]): more.extra for more in remedy}

    def solve_with(part):
        scenario = revise(case.scenario, {"budget": {year: 5e6 + part * extra.get(year, 0) for year in (2027, 2030)}})
        return solve(compile_problem(Case(scenario, case.inputs, case.estimates)), scenario.options)

    assert solve_with(1.0).paths.any()
    with pytest.raises(InfeasibleError):
        solve_with(0.5)


def test_hundreds_of_regions_that_are_short_of_crews(tmp_path):
    regional = [{"min_mbps": 200, "regions": "each", "share": {2030: 0.8}}]
    crews = [{"regions": "each", "capacity": {2027: 40, 2030: 40}}]
    case = city(tmp_path, 320, regions=80, goals=regional, regional_capacity=crews, gap=0.2)
    problem = compile_problem(case)
    diagnosis = diagnose(problem, case.scenario.options).diagnosis
    assert diagnosis.too_dear and all(miss.held_back_by == ("crews",) for miss in diagnosis.too_dear)

    extra = {more.row: more.extra for more in diagnosis.remedies[0]}
    eased = replace(problem.rows, limit=problem.rows.limit + [extra.get(name, 0) for name in problem.rows.name])
    assert solve(replace(problem, rows=eased), case.scenario.options).paths.any()
