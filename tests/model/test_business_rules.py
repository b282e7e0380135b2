"""The business rules, alone and combined: the compiler and the evaluator against a brute force that knows neither."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.agreeing import agrees, solved
from support.brute import Oracle
from support.business_cases import NAMES, RULES, business_case
from support.cases import frame

from fibreplan.case import PLAN
from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.scenario.load import revise
from fibreplan.verification.evaluate import evaluate

OBJECTIVES = ("npv", "cost", "shortfall")
MONEY_RULES = ("prices", "take_up_by_area", "take_up_by_year", "competitor", "subsidy_per_premises", "subsidy_share")


def mixed(seed, count):
    goals = [{"min_mbps": 50, "share": {(2030, 2033)[seed % 2]: 0.6}}]
    return business_case(seed, OBJECTIVES[seed % 3], random.Random(seed).sample(RULES, count), goals=goals)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(rule):
    cases = [(seed, OBJECTIVES[seed % 3], ("exact", "decompose")[seed // 3 % 2]) for seed in (0, 1, 3, 5)]
    ruled = [agrees(business_case(seed, objective, [rule]), method) for seed, objective, method in cases]
    free = (Oracle(business_case(seed, objective)).optimum() for seed, objective, _ in cases)
    assert any(best and best != other for best, other in zip(ruled, free, strict=True)), "the rule never mattered"


@pytest.mark.parametrize(("method", "first"), [("exact", 0), ("decompose", 24)])
def test_rules_combined(method, first):
    found = [agrees(mixed(seed, 6), method) for seed in range(first, first + 24)]
    assert sum(best is not None for best in found) >= 5


def walks(problem, area):
    """Every path of an area through the compiled graph, by its technologies, with its cost."""
    paths = [((), problem.start[area], 0.0)]
    for costs in problem.cost[:, :, area]:
        paths = [
            ((*names, problem.technologies[problem.target[arc]]), problem.target[arc], cost + costs[arc])
            for names, state, cost in paths
            for arc in np.flatnonzero((problem.origin == state) & np.isfinite(costs))
        ]
    assert len({names for names, _, _ in paths}) == len(paths), "two paths of states have the same technologies"
    return {names: cost for names, _, cost in paths}


@pytest.mark.parametrize("seed", range(24))
def test_the_graph_has_exactly_the_paths_that_the_rules_allow_at_their_cost(seed):
    case = business_case(seed, "npv", ["notice", "value_until", *random.Random(seed).sample(RULES, 5)])
    oracle = Oracle(case)
    expected = [{path: money[0] - money[1] for path, money in oracle.paths(area).items()} for area in oracle.areas]
    if not all(expected):
        with pytest.raises(InfeasibleError):
            compile_problem(case)
        return
    problem = compile_problem(case)
    assert [walks(problem, area) for area in range(3)] == [pytest.approx(paths, rel=1e-9) for paths in expected]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_the_evaluator_scores_any_plan_as_brute_force_does(rule):
    rng, verdicts = random.Random(rule), set()
    for seed in range(8):
        case = business_case(seed, ("npv", "shortfall")[seed % 4 == 3], [rule, rng.choice(RULES)], goals=[])
        oracle = Oracle(case)
        allowed = [oracle.paths(area) for area in oracle.areas]
        plans = [[rng.choice(list(paths)) for paths in allowed] for _ in range(300 * all(allowed))]
        wild = [[NAMES[each] for each in sorted(rng.choices(range(1, 5), k=len(oracle.years)))] for _ in range(3)]
        kept = (plan for plan in plans if oracle.judge(sum(map(dict.get, allowed, plan))[None])[0])
        paths = next(kept, wild) if seed % 2 else [wild[0], *plans[0][1:]] if plans else wild
        rows = [
            (area, *step)
            for area, path in zip("abc", paths, strict=True)
            for step in zip(oracle.years, path, strict=True)
        ]
        score, expected = evaluate(case, frame(PLAN, rows)), oracle.score(paths)
        assert bool(score.broken) == (expected is None), score.broken
        assert expected is None or score.objective == pytest.approx(expected, rel=1e-10, abs=1e-9)
        verdicts.add(expected is None)
    assert False in verdicts, "no plan kept the rules"


@pytest.mark.parametrize("seed", range(12))
def test_what_is_built_lives_on_in_the_model_the_evaluator_and_the_programmes_gain(seed):
    rules = ["past", "connections", "copper", *random.Random(seed).sample(MONEY_RULES, 3)]
    case = business_case(seed, "npv", rules, goals=[])
    oracle, problem = Oracle(case), compile_problem(case)
    allowed = [oracle.paths(area) for area in oracle.areas]
    expected = [{path: money[0] - money[1] for path, money in paths.items()} for paths in allowed]
    assert [walks(problem, area) for area in range(3)] == [pytest.approx(paths, rel=1e-9) for paths in expected]

    plan, gain, years = [], 0.0, range(2027, oracle.valued.stop)
    for area, paths in zip(oracle.areas, allowed, strict=True):
        books, path = oracle.books[area.area_id], random.Random(seed).choice(list(paths))
        plan += [(area.area_id, *step) for step in zip(oracle.years, path, strict=True)]
        steps = zip(oracle.years, (area.technology, *path), path, strict=False)
        builds = books.past + [
            books.build(max(year, oracle.now), year, *move) for year, *move in steps if move[0] != move[1]
        ]
        older = [build for build in builds if build.year < 2027]
        (cost, revenue), (cost_without, revenue_without) = (books.worth(each, years, each) for each in (builds, older))
        gain += revenue - cost - (revenue_without - cost_without)
    score = evaluate(case, frame(PLAN, plan))
    assert score.programme_gain == pytest.approx(gain, rel=1e-9, abs=1e-6)
    assert sum(score.gain_sources.values()) == pytest.approx(score.cash_flow["discounted_gain"].sum(), abs=1e-6)


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
@pytest.mark.parametrize("objective", ["npv", "cost"])
def test_value_until_is_further_periods_in_which_nothing_is_built(seed, objective):
    case = business_case(seed, objective, ["ramp", "connections", "prices", "notice"], value_until=2036)
    frozen = {"years": range(2027, 2037), "budget": dict.fromkeys(range(2031, 2037), 0)}
    longer = replace(case, scenario=revise(case.scenario, frozen))
    assert solved(longer).score.objective == pytest.approx(solved(case).score.objective, rel=1e-9)
