"""A move that changes nothing is no work order."""

import numpy as np
import pytest
from support.areas import area, estimated_case

from fibreplan.model.compile import compile_problem
from fibreplan.model.idle import without_idle_moves
from fibreplan.model.plan import Plan

STEP = {"name": "ftth-80", "topology": "fibre", "passes": "80%"}
CLOSED = {"name": "fibre-only", "topology": "fibre", "copper": "closed"}
KEYS = {
    "years": [2027, 2028, 2029],
    "technologies": ["adsl", "vplus", STEP, "ftth", CLOSED],
    "copper": {"line_opex": 14},
    "min_mbps": [1000],
}


@pytest.mark.parametrize("keys", [{}, {"value_until": 2056}])
@pytest.mark.parametrize(
    ("fibred", "rules", "path", "tidied"),
    [
        (100, {}, "vplus vplus ftth", "adsl adsl adsl"),
        (100, {}, "ftth ftth fibre-only", "adsl adsl fibre-only"),
        (90, {}, "ftth-80 ftth-80 ftth", "adsl adsl ftth"),
        (50, {}, "ftth-80 ftth-80 ftth", "ftth-80 ftth-80 ftth"),
        (
            100,
            {"switch_off": [{"areas": "a0", "technology": "ftth", "year": 2028}]},
            "ftth ftth ftth",
            "ftth ftth ftth",
        ),
    ],
)
def test_only_moves_that_do_something_or_are_asked_for_stay(keys, fibred, rules, path, tidied):
    problem = compile_problem(estimated_case(area(100, 900, fibred_premises=fibred), **KEYS, **keys, **rules))
    paths = problem.paths_of(np.array(path.split())[:, None])
    plan = without_idle_moves(problem, Plan(paths, "feasible", "by hand", problem.value(paths)))
    assert [problem.technologies[state] for state in plan.paths[:, 0]] == tidied.split()
    assert plan.objective == pytest.approx(problem.value(paths))
