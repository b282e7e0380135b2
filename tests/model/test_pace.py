"""Builds that take time: the compiler, the solvers and the evaluator against brute force."""

import random

import numpy as np
import pytest
from support.brute import Oracle
from support.business_cases import CALENDARS, NAMES, RULES, business_case
from support.cases import frame

from fibreplan.case import PLAN
from fibreplan.errors import InfeasibleError, InputError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve
from fibreplan.verification.evaluate import evaluate

GOALS = [{"min_mbps": 1000, "share": {2030: 0.3}}]


def paced(seed, objective="npv", **more):
    """Some cases have the pace alone. Others add a lead time, a freeze, or a coverage that a piece reaches."""
    rng = random.Random(seed)
    rules = rng.sample(RULES, 5) + ["notice", "ramp", "value_until", "connections"] * (seed % 3 == 2)
    keys = {"pace": {"premises": rng.choice([45, 70, 110])}, "goals": GOALS}
    if seed % 4 == 1:
        keys |= {"as_of": f"{CALENDARS[seed % 2][0]}-09-01", "lead_months": rng.choice([3, 18])}
    if seed % 8 == 1:
        keys |= {"capacity": {2027: 30, 2029: 90}, "crew_change": {"max_shrink": 0.9, "today": 30}}
    if seed % 5 == 3:
        keys["commitments"] = [{"rule": "freeze", "areas": "a", "year": 2028}]
    if seed % 6 == 5:
        closing = {"last_customers": 0.1, "move_cost": 300, "notice_years": seed // 6 % 2}
        keys["copper"] = {"line_opex": 25, "coverage": 0.6, **closing}
    rules = [rule for rule in rules if seed % 3 and not (rule == "past" and "as_of" in keys)]
    return business_case(seed, objective, rules, **keys | more)


def walks(problem, area):
    paths = [((), problem.start[area], 0.0)]
    for costs in problem.cost[:, :, area]:
        ways = [np.flatnonzero((problem.origin == state) & np.isfinite(costs)) for _, state, _ in paths]
        assert all(len(arcs) for arcs in ways), "an arc leads nowhere"
        paths = [
            ((*names, problem.technologies[problem.target[arc]]), problem.target[arc], cost + costs[arc])
            for (names, _, cost), arcs in zip(paths, ways, strict=True)
            for arc in arcs
        ]
    assert len({names for names, _, _ in paths}) == len(paths), "two paths of states have the same technologies"
    return {names: cost for names, _, cost in paths}


@pytest.mark.parametrize("seed", range(24))
def test_the_graph_and_both_solvers_agree_with_brute_force(seed):
    case = paced(seed, ("npv", "npv", "cost", "npv", "shortfall")[seed % 5])
    oracle, options = Oracle(case), SolveOptions(method=("exact", "decompose")[seed // 2 % 2], gap=0)
    if (best := oracle.optimum()) is None:
        with pytest.raises(InfeasibleError):
            solve(compile_problem(case), options)
        return
    problem, earns = compile_problem(case), case.scenario.objective == "npv"
    expected = [{path: own[0] - own[1] * earns for path, own in oracle.paths(area).items()} for area in oracle.areas]
    assert [walks(problem, area) for area in range(3)] == [pytest.approx(paths, rel=1e-9) for paths in expected]
    verified = verify_plan(case, problem, solve(problem, options))
    assert verified.score.objective == pytest.approx(best[0], rel=1e-7, abs=1e-9)


def test_the_evaluator_scores_any_plan_as_brute_force_does():
    rng, verdicts, pieces = random.Random(0), set(), 0
    for seed in range(30):
        case = paced(seed, goals=[])
        oracle = Oracle(case)
        wild = [NAMES[each] for each in sorted(rng.choices(range(1, 5), k=len(oracle.years)))]
        paths = [rng.choice(list(oracle.paths(area)) or [wild]) for area in oracle.areas]
        paths[0] = wild if seed % 4 == 0 else paths[0]
        rows = [
            (area, *step)
            for area, path in zip("abc", paths, strict=True)
            for step in zip(oracle.years, path, strict=True)
        ]
        score, expected = evaluate(case, frame(PLAN, rows)), oracle.score(paths)
        assert bool(score.broken) == (expected is None), (seed, score.broken)
        assert expected is None or score.objective == pytest.approx(expected, rel=1e-10), seed
        verdicts.add(expected is None)
        pieces += score.migrations.remove("finishes").height * (expected is not None)
    assert verdicts == {True, False}
    assert pieces > 10


@pytest.mark.parametrize("seed", range(6))
def test_the_current_period_has_the_crews_of_its_remaining_days(seed):
    years = CALENDARS[seed % 2]
    keys = {"goals": [], "regional_capacity": [{"regions": "each", "capacity": dict.fromkeys(years, 120)}]}
    early, late = (
        business_case(seed, "npv", ["value_until"], as_of=day, **keys) for day in ("2027-01-01", "2027-12-01")
    )
    problem = compile_problem(late)
    score = verify_plan(late, problem, solve(problem, SolveOptions(method="exact", gap=0))).score
    assert score.objective == pytest.approx(Oracle(late).optimum()[0])
    days = (31 / 365, 397 / 731)[seed % 2]
    assert problem.rows.limit[problem.rows.period == 0] == pytest.approx(120 * days)

    problem = compile_problem(early)
    hasty = verify_plan(early, problem, solve(problem, SolveOptions(method="exact", gap=0)))
    too_much = hasty.score.spending.filter(year=2027).drop_nulls("region")["effort"].max() > 120 * days
    assert any("days that are left" in fault for fault in evaluate(late, hasty.plan).broken) == too_much


def test_a_build_begins_once():
    case = paced(0, pace={"premises": 80}, switch_off=[{"regions": "each", "technology": "ftth", "year": 2030}])
    problem = compile_problem(case)
    plan = solve(problem, SolveOptions(method="exact"))
    paths, moves = plan.paths, verify_plan(case, problem, plan).score.migrations
    builds = moves.filter(moves["capex"] > 0).unique(["area_id", "to_technology"])
    assert not moves["finishes"].all()
    assert problem.begins[problem.taken(paths), np.arange(3)].sum() == builds.height


@pytest.mark.parametrize("method", ["paper", "greedy", "anneal"])
def test_methods_that_build_an_area_at_once_refuse_the_pace(method):
    with pytest.raises(InputError, match=f"Method {method} cannot honour pace"):
        solve(compile_problem(paced(0, "cost")), SolveOptions(method=method))


def test_a_deadline_that_the_pace_cannot_keep_is_named():
    case = paced(0, pace={"premises": 1}, switch_off=[{"regions": "each", "technology": "ftth", "year": 2028}])
    with pytest.raises(InfeasibleError, match="switch-off to ftth by 2028 conflicts with the pace"):
        compile_problem(case)
