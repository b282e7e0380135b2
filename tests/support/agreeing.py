"""A method's verified optimum, held against brute force."""

import pytest
from support.brute import Oracle

from fibreplan.errors import InfeasibleError
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve


def solved(case, method="auto"):
    problem = compile_problem(case)
    return verify_plan(case, problem, solve(problem, SolveOptions(method=method, gap=0)))


def agrees(case, method):
    best = Oracle(case).optimum()
    if best is None:
        with pytest.raises(InfeasibleError):
            solved(case, method)
    else:
        assert solved(case, method).score.objective == pytest.approx(best[0], rel=1e-7, abs=1e-9)
    return best
