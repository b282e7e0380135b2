"""Rules can give a problem more states than a byte can number."""

from dataclasses import replace

import numpy as np
import pytest
from support.problems import problem_of

from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import solve


@pytest.mark.parametrize(
    "options",
    [
        {"method": "decompose"},
        {"method": "exact"},
        {"method": "greedy"},
        {"method": "anneal", "anneal": {"moves": 200}},
        {"method": "decompose", "horizon": 1},
    ],
)
def test_a_plan_can_use_the_300th_state(options):
    # Only the last state reaches anyone, and the first area is the cheaper to take there.
    last = np.arange(300) == 299
    problem = problem_of([100 * last, 100 * last], [5000 * last, 7000 * last], goals=[0, 100])
    usable = np.isin(problem.origin, [0, 299]) & np.isin(problem.target, [0, 299])
    problem = replace(problem, cost=np.where(usable[:, None], problem.cost, np.inf))
    plan = solve(problem, SolveOptions(**options))
    assert (plan.paths[-1].tolist(), plan.objective) == ([299, 0], 5000)
