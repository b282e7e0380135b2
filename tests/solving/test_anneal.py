"""Section VI-B: its moves, its schedule, and that it ends."""

from dataclasses import astuple, replace
from random import Random

import numpy as np
import pytest
from support.problems import drawn_problem, problem_of

from fibreplan.errors import InputError
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.anneal import anneal, cooling_for
from fibreplan.solving.anneal_moves import Neighbourhood
from fibreplan.solving.clock import Deadline
from fibreplan.solving.greedy import greedy
from fibreplan.solving.schedule import Schedule

OBJECTIVES = ["cost", "shortfall"]


def annealed(problem, deadline=None, **keys):
    return anneal(problem, SolveOptions(anneal=keys), deadline or Deadline())


def neighbours(problem, paths, operation):
    """Every neighbour that one operation gives, as paths by area."""

    class FirstPicks(Random):
        def random(self):
            return self.forced.pop() if self.forced else super().random()

    random, found = FirstPicks(0), set()
    schedule = Schedule(problem, np.array(paths).T)
    neighbourhood = Neighbourhood(schedule, random)
    for _ in range(300):
        random.forced = [(operation - 0.5) / 3]
        if change := neighbourhood.draw():
            found.add(tuple(tuple(change.paths.get(area, path)) for area, path in enumerate(paths)))
    return found


def test_defaults_are_table_ix():
    assert astuple(cooling_for(drawn_problem(0, 2), SolveOptions())) == (100_000, 50, 5000, 0.99)
    extended = drawn_problem(0, 2, "shortfall")
    assert astuple(cooling_for(extended, SolveOptions())) == (20_000, 50, 0.01, 0.95)
    assert astuple(cooling_for(extended, SolveOptions(anneal={"cooling": 0.5}))) == (20_000, 50, 0.01, 0.5)


def test_the_three_operations():
    problem = problem_of([[0, 1, 2]] * 2, [[0, 1, 2]] * 2, goals=[0, 0])
    paths = [[0, 0], [2, 2]]
    assert neighbours(problem, paths, 1) == {((1, 1), (1, 2)), ((0, 1), (1, 1))}
    assert neighbours(problem, paths, 2) == {((1, 1), (2, 2)), ((0, 1), (2, 2))}
    assert neighbours(problem, paths, 3) == {((0, 0), (1, 2)), ((0, 0), (1, 1))}


def test_an_upgrade_over_the_budget_brings_a_downgrade():
    problem = problem_of([[0, 1]] * 2, [[0, 5]] * 2, goals=[2], budget=[5], objective="shortfall")
    assert neighbours(problem, [[0], [1]], 2) == {((1,), (0,))}


def test_a_downgrade_that_breaks_the_next_budget_brings_an_upgrade():
    problem = problem_of([[0, 1]] * 2, [[0, 5]] * 2, goals=[2, 2], budget=[5, 5], objective="shortfall")
    assert neighbours(problem, [[1, 1], [0, 1]], 3) == {((0, 1), (1, 1)), ((0, 0), (0, 1)), ((1, 1), (0, 0))}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_running_totals_equal_adding_up_afresh(objective):
    problem = drawn_problem(1, 12, objective)
    schedule = Schedule(problem, greedy(problem, SolveOptions(), Deadline()).paths)
    neighbourhood, cost = Neighbourhood(schedule, Random(0)), problem.area_costs(schedule.array()).sum()
    for change in filter(None, (neighbourhood.draw() for _ in range(400))):
        neighbourhood.make(change)
        paths, cost = schedule.array(), cost + change.cost
        assert problem.allows(paths) and cost == problem.area_costs(paths).sum()
        assert schedule.excess == pytest.approx(Schedule(problem, paths).excess, abs=1e-6)
        assert sorted(neighbourhood.upward.in_period[1].members) == np.flatnonzero(paths[1] < 2).tolist()
        assert sorted(neighbourhood.downward.in_any.members) == np.flatnonzero(paths[2] > 0).tolist()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_it_improves_on_greedy_and_repeats_with_its_seed(objective):
    problem = drawn_problem(2, 30, objective)
    first, again, other = (annealed(problem, seed=seed, moves=3000) for seed in (1, 1, 2))
    assert first.objective < greedy(problem, SolveOptions(), Deadline()).objective
    assert np.array_equal(first.paths, again.paths) and not np.array_equal(first.paths, other.paths)


def test_the_best_plan_is_returned_however_hot_the_end():
    problem = drawn_problem(2, 30)
    plan = annealed(problem, moves=2000, start_temperature=1e12)
    assert problem.allows(plan.paths) and plan.objective <= greedy(problem, SolveOptions(), Deadline()).objective


def test_between_plans_without_shortfall_the_cheaper_wins():
    problem = problem_of([[0, 100], [0, 80]], [[0, 20], [0, 10]], goals=[100], budget=[99], objective="shortfall")
    assert annealed(problem, moves=500).paths.tolist() == [[1, 0]]


@pytest.mark.parametrize(
    "problem",
    [
        problem_of([[5]], [[0]], goals=[5]),
        problem_of([[0, 5]], [[0, 1]], goals=[5]),
        problem_of([[0, 5]] * 3, [[0, 1]] * 3, goals=[5], budget=[0], objective="shortfall"),
    ],
    ids=["one technology", "every area needed", "no budget"],
)
def test_it_ends_when_there_is_no_neighbour(problem):
    plan = annealed(problem, moves=10**12)
    assert plan.status == "feasible" and problem.allows(plan.paths)


def test_deadline_ends_the_walk():
    class PassesLater(Deadline):
        looks = iter(range(10**9))
        passed = property(lambda self: next(self.looks) > 30)

    problem = drawn_problem(0, 10)
    plan = annealed(problem, PassesLater(), moves=10**12, cooling=1e-30)
    assert plan.status == "time_limit" and problem.allows(plan.paths)


def test_stability_is_refused_by_name():
    with pytest.raises(InputError, match="anneal cannot honour stability"):
        annealed(replace(drawn_problem(0, 3), rules=frozenset({"stability"})))
