"""Rows for the regions of two columns that cross, and on a further quantity, under every method."""

import numpy as np
import pytest
from support.graphs import brute_force, path_effect, random_problem, score, with_zones

from fibreplan.errors import InfeasibleError
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.division import divide
from fibreplan.solving.decompose.pricing import arc_reduced_costs, graph_of, state_reduced_costs
from fibreplan.solving.methods import solve_at_once


def zoned(seed, objective, areas=6, **sizes):
    return with_zones(random_problem(seed, objective, areas, regions=2, **sizes), seed)


def solved(problem, method, gap=0.0):
    return solve_at_once(problem, SolveOptions(method=method, gap=gap), Deadline())


@pytest.mark.parametrize("method", ["decompose", "exact", "paper"])
@pytest.mark.parametrize("objective", ["cost", "shortfall"])
def test_the_optimum_is_that_of_brute_force(method, objective):
    possible = 0
    for seed in range(6):
        problem = zoned(seed, objective)
        if (best := brute_force(problem)) is None:
            with pytest.raises(InfeasibleError):
                solved(problem, method)
            continue
        possible += 1
        assert score(problem, solved(problem, method).paths) == pytest.approx(best, rel=1e-7, abs=1e-9)
    assert possible


@pytest.mark.parametrize("method", ["greedy", "anneal"])
def test_a_heuristic_keeps_every_row(method):
    problem = zoned(0, "shortfall")
    shortfall, _ = score(problem, solved(problem, method).paths)
    assert shortfall >= brute_force(problem)[0] - 1e-9


def test_a_row_adds_up_the_areas_that_it_covers():
    problem = zoned(1, "shortfall", 30)
    paths = problem.first_paths(np.where(np.isfinite(problem.cost), -problem.target[:, None], np.inf))
    by_hand = sum(path_effect(problem, area, tuple(paths[:, area])) for area in range(problem.areas))
    assert problem.activity(paths) == pytest.approx(by_hand[1:])
    listed = [[region in (-1, *regions) for regions in problem.region.T] for region in problem.rows.region]
    assert problem.covers().tolist() == listed


def test_the_kernel_prices_arcs_as_numpy_does():
    problem = zoned(2, "cost", 1100)  # more areas than the kernel takes at once
    prices = np.random.default_rng(0).uniform(0, 500, len(problem.rows))
    by_arc = arc_reduced_costs(problem, prices)
    by_state = np.stack([by_arc[:, problem.target == state].min(axis=1) for state in range(problem.states)], axis=1)
    assert state_reduced_costs(problem, graph_of(problem), prices) == pytest.approx(by_state, abs=1e-5)


def test_the_search_by_region_shares_the_rows_that_cross():
    problem = zoned(0, "cost", 30)
    division = divide(problem)
    for row, covered in enumerate(problem.covers()):
        assert division.is_shared[row] == (len(set(division.of_area[covered])) > 1)
    assert (division.is_shared & (problem.rows.region >= 0)).any()


def test_decompose_and_exact_bound_each_other_on_more_areas():
    problem = zoned(3, "cost", 45)
    ours, theirs = (solved(problem, method, 1e-3) for method in ("decompose", "exact"))
    assert ours.bound <= theirs.objective * (1 + 1e-9)
    assert theirs.bound * (1 - 1e-9) <= score(problem, ours.paths)[1] <= theirs.objective * 1.002
