"""The kernel's shortest paths against NumPy's, on more areas than the kernel takes at once."""

from dataclasses import replace

import numpy as np
import pytest
from support.graphs import random_problem
from support.problems import drawn_problem

from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose import pricing, threads
from fibreplan.solving.decompose.pricing import best_paths, graph_of
from fibreplan.solving.decompose.relaxation import ColumnGeneration

AREAS = 2 * tuning.CHUNK + 77


def problem_and_prices(objective):
    problem = random_problem(3, objective, areas=AREAS, periods=3, regions=2)
    cost = problem.cost.copy()
    cost[0, np.flatnonzero(~problem.stays)[0]] = np.inf  # an arc that no area can take
    return replace(problem, cost=cost), 300 * np.random.default_rng(0).random(len(problem.rows))


@pytest.mark.parametrize("objective", ["cost", "shortfall"])
def test_best_paths_in_batches_on_any_number_of_threads(objective, monkeypatch):
    problem, prices = problem_and_prices(objective)
    group, found = np.arange(AREAS) % 7, []
    monkeypatch.setattr(pricing, "ARCS_AT_ONCE", problem.cost.size // 5)
    for count in 1, 3:
        monkeypatch.setattr(threads, "THREADS", count)
        found.append(best_paths(problem, graph_of(problem), prices, group))
    monkeypatch.setattr(tuning, "TINY_SIZE", AREAS * 3)
    for plain, alone, shared in zip(best_paths(problem, graph_of(problem), prices, group), *found, strict=True):
        assert np.array_equal(alone, shared)
        assert alone == pytest.approx(plain)


def test_a_relaxation_that_is_taken_up_again_ends_where_one_without_a_stop_does():
    problem = drawn_problem(0, 400)
    rough, whole = ColumnGeneration(problem), ColumnGeneration(problem)
    rough.run(1e-2, Deadline())
    whole.run(1e-10, Deadline())
    resumed = ColumnGeneration(problem, earlier=rough.relaxation)
    assert resumed.solution.value <= rough.solution.value * (1 + 1e-9)
    resumed.run(1e-10, Deadline())
    assert rough.bound < whole.bound * (1 - 1e-6)
    assert resumed.prices == pytest.approx(whole.prices, rel=1e-4)
