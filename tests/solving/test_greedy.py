"""Section VI-A, against hand calculations and a slow, literal version of its steps."""

from dataclasses import replace

import numpy as np
import pytest
from support.problems import drawn_problem, problem_of

from fibreplan.errors import InfeasibleError, InputError, NoPlanError, OutOfTimeError
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.greedy import greedy


def paths_of(problem, seconds=None):
    return greedy(problem, SolveOptions(), Deadline(seconds)).paths.T.tolist()


def test_ratio_73_orders_the_upgrades_and_the_goal_stops_them():
    # Ratios 5, 8 and 2. The optimum for the first period alone would be the first area.
    problem = problem_of([[0, 100], [0, 80], [0, 60]], [[0, 20], [0, 10], [0, 30]], goals=[100, 200])
    plan = greedy(problem, SolveOptions(), Deadline())
    assert plan.paths.T.tolist() == [[1, 1], [1, 1], [0, 1]]
    assert (plan.objective, plan.bound, plan.status) == (60, None, "feasible")


def test_ratio_73_counts_the_reach_and_not_the_gain():
    assert paths_of(problem_of([[90, 100], [0, 50]], [[0, 10], [0, 10]], goals=[100])) == [[1], [0]]


def test_a_higher_technology_replaces_a_choice_of_the_same_period():
    assert paths_of(problem_of([[0, 50, 100]], [[0, 10, 40]], goals=[100])) == [[2]]


def test_ratio_74_weighs_money_against_crews():
    # 100 / (50/100 + 9/10) = 71, 100 / (60/100 + 2/10) = 125, and 10 / (30/100 + 1/10) = 25, which still fits.
    reach, capex, effort = [[0, 100], [0, 100], [0, 10]], [[0, 50], [0, 60], [0, 30]], [[0, 9], [0, 2], [0, 1]]
    assert paths_of(problem_of(reach, capex, [210], [100], [10], effort, "shortfall")) == [[0], [1], [1]]


def test_budget_is_spent_ahead_but_not_past_the_goals():
    problem = problem_of([[0, 10]] * 4, [[0, 5]] * 4, goals=[10, 30], budget=[100, 0], objective="shortfall")
    assert paths_of(problem) == [[1, 1], [1, 1], [1, 1], [0, 0]]
    assert paths_of(replace(problem, objective="cost", rows=replace(problem.rows, weight=np.zeros(4))))[2] == [1, 1]


@pytest.mark.parametrize("objective", ["cost", "shortfall"])
def test_batches_give_the_plan_of_taking_one_upgrade_at_a_time(objective):
    problem = drawn_problem(0, 200, objective)
    limit = problem.rows.limit.reshape(-1, 3)
    paths = np.zeros((3, 200), dtype=int)
    for period in range(3):
        before = problem.origins(paths)[period]
        price = problem.capex
        if objective == "shortfall":
            price = problem.capex / limit[1, period] + problem.effort / limit[2, period]
        upgrades = [(area, new) for area in range(200) for new in range(before[area] + 1, 3)]
        upgrades.sort(
            key=lambda up: price[problem.arc_between[before[up[0]], up[1]], up[0]] / problem.reach[0, up[1], up[0]]
        )
        for area, new in upgrades:
            trial = paths.copy()
            trial[period:, area] = new
            now, then = problem.activity(paths).reshape(-1, 3), problem.activity(trial).reshape(-1, 3)
            missed = (now[0] < limit[0])[period : period + 1 if objective == "cost" else None].any()
            if missed and then[0, period] > now[0, period] and (then[1:] <= limit[1:]).all():
                paths = trial
    assert paths_of(problem) == paths.T.tolist()


def test_failure_tells_impossible_from_not_found():
    reach, capex = [[0, 60], [0, 100]], [[0, 5], [0, 10]]
    with pytest.raises(InfeasibleError):
        paths_of(problem_of(reach, capex, goals=[150], budget=[10]))
    with pytest.raises(NoPlanError, match="goal in 0, but one may exist") as raised:
        paths_of(problem_of(reach, capex, goals=[100], budget=[10]))
    assert not isinstance(raised.value, InfeasibleError)


def test_deadline_ends_the_search():
    with pytest.raises(OutOfTimeError):
        paths_of(drawn_problem(0, 20), seconds=0)
    plan = greedy(drawn_problem(0, 20, "shortfall"), SolveOptions(), Deadline(0))
    assert plan.status == "time_limit" and not plan.paths.any()


@pytest.mark.parametrize(("change", "rule"), [({"objective": "npv"}, "npv"), ({"rules": {"stability"}}, "stability")])
def test_rules_that_it_cannot_honour_are_refused_by_name(change, rule):
    with pytest.raises(InputError, match=f"greedy cannot honour (objective )?{rule}"):
        paths_of(replace(drawn_problem(0, 3), **change))
