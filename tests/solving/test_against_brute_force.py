"""The paper's three methods on small cases with every rule, against trying every plan."""

from contextlib import suppress

import pytest
from support.brute import Oracle
from support.cases import RULES, random_case

from fibreplan.errors import InfeasibleError, NoPlanError
from fibreplan.model.compile import compile_problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve

OBJECTIVES = ("cost", "shortfall", "npv")
RULE_SETS = [(), *((rule,) for rule in RULES), ("freeze", "switch_off", "regional_goals", "subsidies")]


def cases(objective):
    """Each case's problem, its oracle and its optimum."""
    for seed, rules in enumerate(RULE_SETS):
        case = random_case(seed, objective, rules)
        with suppress(InfeasibleError):  # rules that conflict in an area
            problem, oracle = compile_problem(case), Oracle(case)
            yield problem, oracle, oracle.optimum()


def scored(problem, oracle, plan):
    score = oracle.score([[problem.technologies[number] for number in path] for path in plan.paths.T])
    assert score == pytest.approx(problem.reported(plan.objective), abs=1e-9)
    return score


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.slow
def test_the_printed_model_finds_the_optimum(objective):
    for number, (problem, oracle, optimum) in enumerate(cases(objective)):
        options = SolveOptions(method="paper", solver=("highs", "glpk")[number % 2], gap=0)
        if optimum is None:
            with pytest.raises(InfeasibleError):
                solve(problem, options)
            continue
        plan = solve(problem, options)
        assert scored(problem, oracle, plan) == pytest.approx(optimum[0], abs=1e-9)
        assert plan.bound <= plan.objective and plan.status == "optimal"
        if objective == "shortfall":
            assert problem.area_costs(plan.paths).sum() == pytest.approx(optimum[1])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_heuristics_keep_the_rules_and_anneal_mostly_finds_the_optimum(objective):
    found = []
    for problem, oracle, optimum in cases(objective):
        if "stability" in problem.rules:
            continue
        try:
            plan = solve(problem, SolveOptions(method="anneal", anneal={"moves": 600, "moves_per_temperature": 5}))
        except NoPlanError as error:
            assert optimum is None or not isinstance(error, InfeasibleError)
            found += [False] * (optimum is not None)
            continue
        best = problem.reported(optimum[0])
        assert problem.reported(scored(problem, oracle, plan)) >= best - 1e-9 * max(abs(best), 1)
        found.append(plan.objective == pytest.approx(best))
        if objective != "npv":
            start = solve(problem, SolveOptions(method="greedy"))
            assert scored(problem, oracle, start) >= plan.objective - 1e-9
    assert len(found) >= 8 and sum(found) >= len(found) / 2
