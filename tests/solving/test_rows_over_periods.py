"""Rows with a weight for each period, and states that share a name, under every way of solving."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support.graphs import brute_force, random_problem, score, with_rows_over_periods, with_waiting_state
from support.problems import problem_of

from fibreplan.errors import InfeasibleError, InputError, NoPlanError
from fibreplan.pipeline.partition import merge, solve_batch, split
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve


def tied(seed, objective, **shape):
    return with_rows_over_periods(random_problem(seed, objective, **{"areas": 4, "periods": 3, **shape}), seed)


@pytest.mark.parametrize("method", ["decompose", "exact", "paper"])
@pytest.mark.parametrize("objective", ["cost", "shortfall"])
def test_the_optimum_is_that_of_brute_force(objective, method):
    solved = 0
    for seed in range(10):
        problem = tied(seed, objective, regions=2 * (seed % 2))
        problem = with_waiting_state(problem) if seed % 3 == 0 else problem
        if (best := brute_force(problem)) is None:
            with pytest.raises(InfeasibleError):
                solve(problem, SolveOptions(method=method, gap=0))
            continue
        plan = solve(problem, SolveOptions(method=method, gap=0))
        assert score(problem, plan.paths) == pytest.approx(best, abs=1e-9)
        solved += 1
    assert solved >= 2


@pytest.mark.parametrize("view", ["per-period", 2])
def test_a_rolling_horizon_keeps_them(view):
    solved = 0
    for seed in range(6):
        problem = tied(seed, "shortfall", areas=20)
        with suppress(NoPlanError):
            plan = solve(problem, SolveOptions(horizon=view, gap=0.01))
            solved += plan.objective == pytest.approx(score(problem, plan.paths)[0])
    assert solved >= 3


def test_a_rolling_horizon_counts_what_it_has_spent_of_a_total():
    problem = problem_of([[0, 10]] * 3, [[0, 5]] * 3, goals=[10, 30], budget=[99, 10], objective="shortfall")
    problem.rows.by_period[-1] = 1
    assert solve(problem, SolveOptions(horizon="per-period")).paths.sum(axis=1).tolist() == [1, 2]


def test_regions_planned_apart_keep_them_together():
    options = SolveOptions(gap=0.01)
    for seed in range(3):
        problem = tied(seed, "shortfall", areas=14, regions=2)
        batches = split(problem, options)
        plan = merge(problem, options, batches, [solve_batch(batch) for batch in batches])
        assert plan.objective == pytest.approx(score(problem, plan.paths)[0])


@pytest.mark.parametrize("method", ["greedy", "anneal"])
def test_the_heuristics_refuse_a_total_and_keep_an_inflated_budget(method):
    options = SolveOptions(method=method, anneal={"moves": 200})
    with pytest.raises(InputError, match=f"{method} cannot honour the total budget"):
        solve(tied(0, "cost"), options)
    problem = problem_of([[0, 10]] * 3, [[0, 5]] * 3, goals=[30], budget=[10], objective="shortfall")
    inflated = replace(problem, rows=replace(problem.rows, by_period=np.array([[1.0], [1.04]])))
    assert [solve(each, options).paths.sum() for each in (problem, inflated)] == [2, 1]


def test_a_plan_of_names_gives_back_its_states():
    problem = with_waiting_state(random_problem(1, "shortfall", areas=30, periods=3))
    paths = solve(problem, SolveOptions(gap=0.01)).paths
    arrived = paths[-1] == 3
    names = np.array(problem.technologies)[paths]
    assert arrived.any()
    assert np.array_equal(problem.paths_of(names)[:, arrived], paths[:, arrived])
    names[:, 4] = ["t1", "t0", "t0"]
    with pytest.raises(ValueError, match='"a4"'):
        problem.paths_of(names)
