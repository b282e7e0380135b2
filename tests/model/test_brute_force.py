"""Each rule, alone and combined, against a brute force that knows nothing of the compiler or the evaluator."""

import random

import pytest
from support.brute import Oracle
from support.cases import RULES, TECHNOLOGIES, YEARS, frame, random_case

from fibreplan.case import PLAN
from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve
from fibreplan.verification.evaluate import evaluate

OBJECTIVES = ("cost", "shortfall", "npv")


def agrees(case, methods=("exact", "decompose")):
    """Check each method against brute force, and return the optimum."""
    best = Oracle(case).optimum()
    for method in methods:
        options = SolveOptions(method=method, gap=0)
        if best is None:
            with pytest.raises(InfeasibleError):
                solve(compile_problem(case), options)
            continue
        problem = compile_problem(case)
        score = verify_plan(case, problem, solve(problem, options)).score
        assert (score.objective, score.cost + score.stability_penalty) == pytest.approx(best, rel=1e-7, abs=1e-9)
    return best


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_each_rule_alone(rule):
    cases = [(seed, OBJECTIVES[seed % 3]) for seed in range(1, 7)]
    ruled = [agrees(random_case(seed, objective, [rule])) for seed, objective in cases]
    free = [Oracle(random_case(seed, objective)).optimum() for seed, objective in cases]
    assert any(best and best != other for best, other in zip(ruled, free, strict=True)), "the rule never mattered"


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.slow
def test_rules_combined(objective):
    found = [agrees(random_case(seed, objective, random.Random(seed).sample(RULES, 5))) for seed in range(14)]
    assert sum(best is not None for best in found) >= 4


def test_the_printed_model_keeps_the_rules_too():
    found = [
        agrees(random_case(seed, OBJECTIVES[seed % 3], random.Random(seed).sample(RULES, 4)), ["paper"])
        for seed in range(9)
    ]
    assert any(found)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_the_evaluator_scores_any_plan_as_brute_force_does(rule):
    rng, verdicts = random.Random(rule), set()
    for seed in range(25):
        case = random_case(seed % 5 * 3 + 1, OBJECTIVES[seed % 3], [rule])
        ids = case.inputs.inventory["area_id"]
        paths = [[TECHNOLOGIES[each] for each in sorted(rng.choices(range(3), (1, 4, 4), k=3))] for _ in ids]
        paths[0] = [case.inputs.inventory["technology"][0]] * 3 if seed % 2 else paths[0]
        rows = [
            (area, year, on)
            for area, path in zip(ids, paths, strict=True)
            for year, on in zip(YEARS, path, strict=True)
        ]
        score, expected = evaluate(case, frame(PLAN, rows[::-1])), Oracle(case).score(paths)
        assert bool(score.broken) == (expected is None), score.broken
        assert expected is None or score.objective == pytest.approx(expected, rel=1e-12, abs=1e-12)
        verdicts.add(expected is None)
    assert True in verdicts
