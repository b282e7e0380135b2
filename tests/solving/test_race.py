"""`auto` on small problems, where `decompose` and `exact` race in counted work."""

import itertools
import threading
import time

import numpy as np
import pytest
from support.graphs import brute_force, random_problem, score
from support.problems import drawn_problem, problem_of

from fibreplan.errors import InfeasibleError, SolverError
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import race, tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose import threads
from fibreplan.solving.solve import solve

LIKE_AREAS, HOMES, COSTS, GOALS = 40, (0, 70, 100), (0, 61_000, 100_000), (2718, 3333)


def like_areas():
    return problem_of(np.tile(HOMES, (LIKE_AREAS, 1)), np.tile(COSTS, (LIKE_AREAS, 1)), GOALS)


@pytest.mark.parametrize("gap", [0, tuning.WIDE_GAP])
@pytest.mark.parametrize("objective", ["cost", "shortfall"])
def test_the_race_matches_brute_force_whichever_method_leads(objective, gap):
    for seed in range(8):
        problem = random_problem(seed, objective, regions=2 * (seed % 3 == 0), limits=seed % 4 > 0)
        if (best := brute_force(problem)) is None:
            with pytest.raises(InfeasibleError):
                race.race(problem, SolveOptions(gap=gap), Deadline())
            continue
        plan, optimum = race.race(problem, SolveOptions(gap=gap), Deadline()), best[objective == "cost"]
        assert plan.status == "optimal"
        assert plan.bound <= optimum + 1e-9 * max(optimum, 1)
        assert problem.gap(score(problem, plan.paths)[objective == "cost"], optimum) <= gap + 1e-7


def test_like_areas_are_proved_by_exact_and_unlike_ones_by_decompose():
    plan = solve(like_areas(), SolveOptions())
    assert (plan.method, plan.status) == ("exact", "optimal")
    counts = [each for each in itertools.product(range(LIKE_AREAS + 1), repeat=2) if sum(each) <= LIKE_AREAS]
    cheapest = min(np.dot(each, COSTS[1:]) for each in counts if np.dot(each, HOMES[1:]) >= GOALS[-1])
    assert plan.objective == pytest.approx(cheapest)

    plan = solve(drawn_problem(1, 200), SolveOptions(gap=1e-3))
    assert (plan.method, plan.status) == ("decompose", "optimal")


def test_the_plan_does_not_depend_on_which_method_runs_faster(monkeypatch):
    monkeypatch.setattr(tuning, "DECOMPOSE_HEAD_START", 0)
    problem, plans = drawn_problem(2, 12), []
    for late, count in (("decompose", 1), ("solve_integer", 4)):
        run = getattr(race, late)
        with monkeypatch.context() as patch:
            patch.setattr(threads, "THREADS", count)
            patch.setattr(tuning, "MOST_LEAD", 100 * tuning.SECOND)  # so that the other can finish first
            patch.setattr(race, late, lambda *args, run=run, **keys: time.sleep(0.7) or run(*args, **keys))
            plans.append(solve(problem, SolveOptions()))
    assert (plans[0].method, plans[0].bound) == (plans[1].method, plans[1].bound)
    assert np.array_equal(plans[0].paths, plans[1].paths)


def test_a_race_that_neither_wins_has_stalled_and_repeats():
    problem = drawn_problem(1, 40)
    plan, again = (race.race(problem, SolveOptions(gap=0), Deadline(), work=tuning.SECOND / 10) for _ in range(2))
    assert plan.status == "stalled"
    assert plan.bound == again.bound < plan.objective == score(problem, plan.paths)[1]
    assert np.array_equal(plan.paths, again.paths)


def test_a_race_that_runs_out_of_time_says_so_and_has_a_plan():
    problem = drawn_problem(1, 40)
    plan = solve(problem, SolveOptions(gap=0, time_limit=1e-3))
    assert plan.status == "time_limit"
    assert problem.allows(plan.paths)


def test_a_method_that_fails_leaves_the_other_and_a_note(monkeypatch):
    def fail(*args, **keys):
        raise SolverError("No licence.")

    monkeypatch.setattr(race, "decompose", fail)
    plan = solve(like_areas(), SolveOptions())
    assert (plan.status, plan.notes) == ("optimal", ("One of two methods failed: No licence.",))


def test_ctrl_c_stops_both_methods(monkeypatch):
    def interrupted(problem, options, deadline, work):
        deadline.count(tuning.SECOND // 2)  # returns once `exact` is at work
        raise KeyboardInterrupt

    monkeypatch.setattr(race, "decompose", interrupted)
    monkeypatch.setattr(tuning, "EXACT_WORK", np.inf)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        solve(drawn_problem(1, 150), SolveOptions(gap=0))
    assert not [thread for thread in set(threading.enumerate()) - before if not thread.daemon]
