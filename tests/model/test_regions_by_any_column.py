"""Rules by overlapping columns: the compiler and the evaluator against a brute force that knows neither."""

import random
from dataclasses import replace

import polars as pl
import pytest
from support.agreeing import agrees, solved
from support.brute import Oracle
from support.business_cases import business_case
from support.cases import frame

from fibreplan.case import LIMITS, PLAN
from fibreplan.errors import InputError
from fibreplan.scenario.load import revise
from fibreplan.verification.evaluate import evaluate

# The areas' regions are North, South and North. A zone has a region's name, and means other areas.
COLUMNS = pl.DataFrame({"area_id": ["c", "b", "a"], "zone": [None, "North", "North"], "crew": ["X", "X", "Y"]})
RULES = ("goal", "closure_goal", "budget", "total", "capacity", "crew_change", "table", "bar", "switch_off", "subsidy")
LEDGERS = (["as_of"], ["as_of", "orders", "prices"], ["past", "connections_in_budget"], ["carry_over", "as_of"])


def zoned(seed, objective, rules, business=()):
    rng, fibre_pays = random.Random(seed), {"value_until": 2045} if seed % 5 == 0 else {}
    case = business_case(seed, objective, ["copper", *business], goals=[], **fibre_pays)
    years = case.scenario.years
    closing = [{"by": "crew", "regions": "X", "share": {years[-1]: 0.7}}]
    given = {
        "goal": {"goals": [{"min_mbps": 1000, "by": "zone", "share": {years[2]: rng.uniform(0.7, 1)}}]},
        "closure_goal": {"copper": dict(case.scenario.copper) | {"goals": closing}},
        "budget": {"regional_budget": [{"by": "zone", "budget": {year: rng.uniform(1e4, 2e5) for year in years}}]},
        "total": {"regional_budget": [{"by": "crew", "total_budget": rng.uniform(5e4, 2.5e5)}]},
        "capacity": {"regional_capacity": [{"by": "crew", "capacity": {year: rng.randint(5, 60) for year in years}}]},
        "crew_change": {"crew_change": [{"by": "zone", "max_growth": 0.5, "step": 12, "today": 5}]},
        "bar": {"commitments": [{"rule": "bar", "technology": "closed", "by": "zone", "regions": "each"}]},
        "switch_off": {"switch_off": [{"technology": "ftth", "year": years[2], "by": "crew", "regions": "X"}]},
        "subsidy": {"subsidies": [{"technology": "most", "share": 0.7, "by": "zone", "regions": "North"}]},
    }
    keys = {"goals": [{"min_mbps": 50, "regions": "each", "share": {years[-1]: 0.6}}]}
    for key, value in (item for rule in rules for item in given.get(rule, {}).items()):
        keys[key] = keys.get(key, []) + value if isinstance(value, list) else value
    listed = [("crew", "X", year, rng.uniform(1e4, 2e5), None) for year in years]
    listed += [("region", "North", year, None, rng.randint(5, 60)) for year in years[:3]]
    inputs = replace(case.inputs, own_columns=COLUMNS, limits=frame(LIMITS, listed * ("table" in rules)))
    return replace(case, scenario=revise(case.scenario, keys), inputs=inputs)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(rule):
    cases = [(0, "npv", "exact"), (1, "cost", "decompose"), (5, "npv", "decompose"), (3, "cost", "exact")]
    ruled = [agrees(zoned(seed, objective, [rule]), method) for seed, objective, method in cases]
    free = (Oracle(zoned(seed, objective, [])).optimum() for seed, objective, _ in cases)
    assert any(best and best != other for best, other in zip(ruled, free, strict=True)), "the rule never mattered"


@pytest.mark.parametrize(("method", "first"), [("exact", 0), ("decompose", 8)])
def test_rules_combined_and_with_what_is_spent(method, first):
    found = []
    for seed in range(first, first + 8):
        rules = random.Random(seed).sample(RULES, 4)
        found.append(agrees(zoned(seed, ("npv", "shortfall", "npv")[seed % 3], rules, LEDGERS[seed % 4]), method))
    assert sum(best is not None for best in found) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "subsidy"])
def test_the_evaluator_judges_any_plan_as_brute_force_does(rule):
    verdicts = set()
    for seed in range(3):
        rng, case = random.Random(seed), zoned(seed, "npv", [rule], LEDGERS[0] * (seed % 2))
        oracle, free = Oracle(case), Oracle(zoned(seed, "npv", [], LEDGERS[0] * (seed % 2)))
        walks = [list(free.paths(area)) for area in free.areas]
        plans = (paths for _ in range(60) if free.score(paths := [rng.choice(each) for each in walks]) is not None)
        for is_broken, paths in {oracle.score(paths) is None: paths for paths in plans}.items():
            steps = zip("abc", paths, strict=True)
            rows = [(area, *step) for area, path in steps for step in zip(oracle.years, path, strict=True)]
            assert bool(evaluate(case, frame(PLAN, rows)).broken) == is_broken
            verdicts.add(is_broken)
    assert verdicts == {True, False}


def test_a_heuristic_refuses_a_regional_total_by_name():
    with pytest.raises(InputError, match="Method greedy cannot honour the total budget of crew Y"):
        solved(zoned(0, "cost", ["total"]), "greedy")
