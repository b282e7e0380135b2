"""The methods that prove a bound, against brute force and against each other."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support.graphs import area_effects, brute_force, random_problem, score
from support.problems import drawn_problem, problem_of

from fibreplan.errors import InfeasibleError
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import solve_log, tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose import threads
from fibreplan.solving.decompose.neighbourhoods import Repair
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.solve import solve

OBJECTIVES = ["cost", "shortfall"]


def assert_matches_brute_force(problem, options):
    best = brute_force(problem)
    if best is None:
        with pytest.raises(InfeasibleError):
            solve(problem, options)
        return
    plan, optimum = solve(problem, options), best[problem.objective == "cost"]
    assert score(problem, plan.paths) == pytest.approx(best, rel=1e-7, abs=1e-9)
    assert plan.objective == pytest.approx(optimum, rel=1e-7, abs=1e-9)
    assert plan.bound <= optimum + 1e-9 * max(optimum, 1)
    assert plan.status == "optimal"


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("name", ["exact", "decompose"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_small_problems_match_brute_force(objective, name, solver):
    for seed in range(12):
        problem = random_problem(seed, objective, regions=2 * (seed % 3 == 0), limits=seed % 4 > 0)
        assert_matches_brute_force(problem, SolveOptions(method=name, solver=solver, gap=0))


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_integer_solver_closes_what_the_first_plan_leaves(objective, solver, monkeypatch):
    monkeypatch.setattr(tuning, "WHOLE_ROUNDS", ())
    for seed in range(20, 26):
        problem = random_problem(seed, objective, limits=seed % 2 == 0)
        assert_matches_brute_force(problem, SolveOptions(method="decompose", solver=solver, gap=0))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_loose_gap_never_overstates_the_bound(objective):
    for seed in range(15):
        problem = random_problem(seed, objective, areas=6)
        best = brute_force(problem)
        for name in ("exact", "decompose") if best else ():
            plan = solve(problem, SolveOptions(method=name, gap=0.05))
            assert plan.bound <= best[objective == "cost"] * (1 + 1e-9) + 1e-12
            assert problem.gap(plan.objective, plan.bound) <= 0.05 + 1e-9


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("regions", [0, 3])
def test_the_relaxation_is_that_of_a_linear_program_over_all_paths(objective, regions):
    problem = random_problem(1, objective, areas=90, periods=3, regions=regions)
    rows, effects = problem.rows, [area_effects(problem, area) for area in range(problem.areas)]
    columns, owner = np.vstack(effects), np.repeat(np.arange(problem.areas), list(map(len, effects)))
    misses = -np.diag(rows.is_soft.astype(float))
    result = linprog(
        np.append(columns[:, 0] * (objective == "cost"), rows.weight * 1000),
        A_ub=np.hstack([(columns[:, 1:] * rows.sign).T, misses]),
        b_ub=rows.sign * rows.limit,
        A_eq=np.hstack([owner == np.arange(problem.areas)[:, None], np.zeros((problem.areas, len(rows)))]),
        b_eq=np.ones(problem.areas),
    )
    assert relax(problem).bound == pytest.approx(result.fun / (1 if objective == "cost" else 1000), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_many_regions_agree_with_the_whole_model(objective):
    problem = random_problem(3, objective, areas=24, regions=6)
    whole = solve(problem, SolveOptions(method="exact", gap=1e-6))
    plan = solve(problem, SolveOptions(method="decompose"))
    assert plan.bound <= whole.objective * (1 + 1e-9)
    assert problem.gap(score(problem, plan.paths)[objective == "cost"], whole.bound) <= 2e-4


def test_hundreds_of_regional_rows_are_proved_far_past_the_relaxation():
    problem = random_problem(0, "cost", areas=560, regions=80)
    plan = solve(problem, SolveOptions(gap=1e-3))
    assert plan.status == "optimal"
    assert score(problem, plan.paths)[1] == pytest.approx(plan.objective)
    assert problem.gap(plan.objective, plan.relaxation.bound) > 5e-3


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_large_problem_is_proved_and_repeats(objective):
    """Large enough for sampled prices."""
    problem = random_problem(2, objective, areas=9000, periods=3)
    plan, again = (solve(problem, SolveOptions()) for _ in range(2))
    assert plan.status == "optimal"
    assert np.array_equal(plan.paths, again.paths)
    assert problem.allows(plan.paths)


def test_a_generous_budget_is_not_spent_once_the_goals_are_met():
    hard = random_problem(4, "cost", areas=300, periods=3)
    soft = replace(hard, objective="shortfall", rows=replace(hard.rows, weight=1 / hard.rows.scale))
    plan = solve(soft, SolveOptions(gap=1e-3))
    assert score(soft, plan.paths) == pytest.approx((0, solve(hard, SolveOptions(gap=1e-3)).objective), rel=1e-3)


def test_one_goal_out_of_reach_does_not_waste_money_on_the_others():
    """The first period has no budget, so its goals are missed. The later ones are met as cheaply as they can be."""
    soft = random_problem(5, "shortfall", areas=600, periods=3)
    rows = soft.rows
    soft = replace(soft, rows=replace(rows, limit=np.where(rows.is_goal, rows.limit, 1e12 * (rows.period > 0))))
    later = soft.rows[~(rows.is_goal & (rows.period == 0))]
    hard = replace(soft, objective="cost", rows=replace(later, weight=np.zeros(len(later))))
    plan = solve(soft, SolveOptions())
    assert score(hard, plan.paths)[1] == pytest.approx(solve(hard, SolveOptions(gap=1e-3)).objective, rel=2e-3)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
@pytest.mark.parametrize("name", ["exact", "decompose"])
def test_a_budget_a_hair_too_small_is_not_overrun(name, solver):
    problem = random_problem(1, "shortfall", periods=1)
    spent = problem.activity(solve(problem, SolveOptions(gap=0)).paths)
    rows = problem.rows
    tight = replace(problem, rows=replace(rows, limit=np.where(rows.is_goal, rows.limit, spent * (1 - 1e-8))))
    plan = solve(tight, SolveOptions(method=name, solver=solver, gap=0))
    assert score(tight, plan.paths)[0] == pytest.approx(brute_force(tight)[0])
    assert plan.bound <= brute_force(tight)[0] + 1e-12


@pytest.mark.parametrize("giants", [1, 3])
def test_areas_that_dwarf_the_rest_are_branched_on(giants):
    rng = np.random.default_rng(giants)
    homes = np.append(rng.integers(400_000, 600_000, giants) // giants, rng.integers(100, 900, 60))
    cost = homes * np.append(rng.uniform(700, 900, giants), rng.uniform(500, 3000, 60))
    goals = [share * homes.sum() for share in (0.3, 0.6, 0.85)]
    problem = problem_of(np.outer(homes, [0, 1]), np.outer(cost, [0, 1]), goals)
    plan, whole = solve(problem, SolveOptions()), solve(problem, SolveOptions(method="exact", gap=0))
    assert (plan.method, plan.status) == ("decompose", "optimal")
    assert plan.bound <= whole.objective * (1 + 1e-9) <= plan.objective * (1 + 2e-9)
    assert problem.gap(whole.objective, plan.relaxation.bound) > 0.01


def test_a_plan_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(tuning, "REGIONAL_ROUNDS", (0.02,))
    monkeypatch.setattr(tuning, "WHOLE_ROUNDS", (0.01, 0.02))
    monkeypatch.setattr(tuning, "SOLVER_ARCS", 0)
    problem, plans = random_problem(0, "cost", areas=200, periods=3, regions=5), []
    for count in (1, 4):
        monkeypatch.setattr(threads, "THREADS", count)
        plans.append(solve(problem, SolveOptions(method="decompose", gap=0)))
    assert plans[0].status == "stalled"
    assert plans[0].bound == plans[1].bound
    assert np.array_equal(plans[0].paths, plans[1].paths)


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC")
def test_cbc_stopped_at_a_wide_gap_proves_no_more_than_that():
    problem = drawn_problem(1, 40)
    plan = solve(problem, SolveOptions(method="exact", solver="cbc", gap=0.05))
    assert plan.bound < solve(problem, SolveOptions(gap=1e-6)).objective - 1
    assert plan.status == "optimal"


def test_a_solve_tells_of_its_best_plan_and_gap(monkeypatch):
    monkeypatch.setattr(solve_log, "SECONDS_APART", 0.0)
    problem, lines = drawn_problem(1, 40), []
    with solve_log.watched(lines.append):
        plan = solve(problem, SolveOptions(gap=1e-3))
    assert lines[0].endswith(" s: no plan yet")
    assert f" s: the best plan costs {plan.objective:,.0f}, gap " in lines[-1]


def test_a_repair_fills_two_budgets_to_the_last_euro():
    cost = np.array([31, 47, 59, 73, 89, 101, 127, 149.0]) * 1000
    budget = [cost[[0, 3, 6]].sum(), cost[[1, 2, 4, 5, 7]].sum()]
    problem = problem_of(np.outer(np.ones(8), [0, 100]), np.outer(cost, [0, 1]), [0, 800], budget)
    prices = relax(problem).prices
    paths = Repair(Subproblem.whole(problem, prices), prices).mend(tuning.SECOND / 20, Deadline())
    assert (cost[paths[0] == 1].sum(), paths[1].sum()) == (budget[0], 8)


def test_a_budget_of_nothing_leaves_the_areas_their_sizes_at_any_price():
    """Sizes set the search's tolerances, and any price that is high enough keeps such a budget."""
    cost = np.array([31, 47, 59.0]) * 1000
    problem = problem_of(np.outer(np.ones(3), [0, 100]), np.outer(cost, [0, 1]), [0, 200], [0, 100_000])
    low, high = (Subproblem.whole(problem, np.array([0, 470, price, 0.1])).size for price in (0.0, 1e5))
    assert high == pytest.approx(low)
    assert low == pytest.approx(1.1 * cost + 470 * 100, rel=0.02)
