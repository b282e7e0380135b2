"""Planning regions apart, against plans worked out by hand and by trying every plan."""

from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from support.graphs import random_problem, score, with_zones
from support.problems import drawn_problem, problem_of

from fibreplan.errors import InfeasibleError, InputError, NoPlanError
from fibreplan.model.cells import Region
from fibreplan.pipeline.partition import MAX_BATCHES, merge, solve_batch, split
from fibreplan.scenario.solving import SolveOptions

EXACT = SolveOptions(method="exact", gap=0)


def solve_partitioned(problem, options):
    batches = split(problem, options)
    return merge(problem, options, batches, [solve_batch(batch) for batch in batches])


def in_regions(problem, region):
    names = tuple(Region("region", f"R{number}") for number in range(max(region) + 1))
    return replace(problem, regions=names, region=np.array([region]))


def town_and_country(goal=200, **keys):
    """Four areas of 100 premises. The town's cost 10 and 20 to reach, and the country's 50 and 70."""
    return in_regions(problem_of([[0, 100]] * 4, [[0, 10], [0, 20], [0, 50], [0, 70]], [goal], **keys), [0, 0, 1, 1])


def cheapest_alone(problem, areas):
    """By trying every plan of these areas against the national goal shares."""
    share, own = problem.premises[areas].sum() / problem.premises.sum(), problem.subset(areas, problem.rows)
    plans = (np.array(paths).T for paths in product(combinations_with_replacement(range(3), 3), repeat=len(areas)))
    return min(own.area_costs(paths).sum() for paths in plans if (own.activity(paths) >= share * own.rows.limit).all())


def test_each_region_meets_the_goal_and_the_loss_is_measured_against_the_national_bound():
    plan = solve_partitioned(town_and_country(), EXACT)
    assert plan.paths.tolist() == [[1, 0, 1, 0]]
    assert (plan.objective, plan.bound, plan.status) == (60, pytest.approx(30), "feasible")
    assert "costs at most 30 " in plan.notes[0] and "50.00%" in plan.notes[0]


@pytest.mark.parametrize("seed", range(4))
def test_regions_and_the_areas_without_one_are_each_planned_at_least_cost(seed):
    problem = in_regions(drawn_problem(seed, 6), [1, 0, -1, 0, 1, -1])
    plan = solve_partitioned(problem, EXACT)
    expected = sum(cheapest_alone(problem, np.flatnonzero(problem.region[0] == index)) for index in (-1, 0, 1))
    assert plan.objective == pytest.approx(expected)
    assert problem.allows(plan.paths)


def test_a_region_whose_share_is_too_small_gets_what_the_others_leave():
    assert solve_partitioned(town_and_country(budget=[60]), EXACT).objective == 60


def test_what_is_unspent_goes_to_regions_that_miss_a_goal():
    plan = solve_partitioned(town_and_country(400, budget=[80], objective="shortfall"), EXACT)
    assert plan.paths.tolist() == [[1, 1, 1, 0]]


@pytest.mark.parametrize("seed", range(4))
def test_shared_limits_are_never_overspent(seed):
    problem = in_regions(drawn_problem(seed, 12, "shortfall"), [0, 1, 2] * 4)
    plan = solve_partitioned(problem, EXACT)
    assert problem.allows(plan.paths)
    assert plan.bound <= plan.objective


@pytest.mark.parametrize("seed", range(2))
def test_the_limits_of_zones_that_cross_the_regions_are_kept(seed):
    problem = with_zones(random_problem(seed, "shortfall", 12, regions=2), seed)
    plan = solve_partitioned(problem, EXACT)
    assert plan.bound <= score(problem, plan.paths)[0] < problem.shortfall(np.tile(problem.start, (2, 1)))


def test_a_region_without_a_plan_is_named_with_what_it_lacks():
    with pytest.raises(NoPlanError, match=r"(?s)No plan was found for R1.*budget") as raised:
        solve_partitioned(town_and_country(budget=[55]), EXACT)
    assert not isinstance(raised.value, InfeasibleError)


def test_a_nation_without_a_plan_is_not_blamed_on_partitioning():
    with pytest.raises(InfeasibleError):
        solve_partitioned(town_and_country(budget=[20]), EXACT)


def test_a_region_without_premises_builds_nothing():
    problem = in_regions(problem_of([[0, 100], [0, 0]], [[0, 10], [0, 10]], [100], budget=[10]), [0, 1])
    assert solve_partitioned(problem, EXACT).paths.tolist() == [[1, 0]]


def test_an_inventory_without_regions_is_refused():
    with pytest.raises(InputError, match="no area has a region"):
        solve_partitioned(drawn_problem(0, 3), EXACT)


def test_hundreds_of_regions_make_few_batches_that_share_the_time_limit():
    batches = split(in_regions(drawn_problem(0, 1200), list(range(400)) * 3), SolveOptions(time_limit=10))
    assert len(batches) == MAX_BATCHES
    assert sorted(area for batch in batches for region in batch.regions for area in region.areas) == list(range(1200))
    assert max(len(batch.regions) for batch in batches) <= 26
    assert sum(batch.options.time_limit for batch in batches) <= 10
