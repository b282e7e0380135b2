"""Every claim of a diagnosis, checked against all the plans of a small problem."""

from dataclasses import replace
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np
import pytest
from support.problems import problem_of

from fibreplan.analysis.diagnose import diagnose
from fibreplan.model.problem import CAPEX, EFFORT
from fibreplan.scenario.solving import SolveOptions

AREAS, PERIODS, TECHNOLOGIES = 4, 2, 3


def draw(seed):
    rng = np.random.default_rng(seed)
    shape = (AREAS, TECHNOLOGIES)
    reach = np.sort(rng.integers(1, 200, shape), axis=1)
    capex, effort = (np.cumsum(rng.integers(10, 200, shape) * [0, 1, 1], axis=1) for _ in range(2))
    goals = np.sort(rng.uniform(0.6, 1.03, PERIODS)).round(2) * reach[:, -1].sum()
    budget, capacity = ((rng.uniform(0, 0.7, PERIODS) * use[:, -1].sum()).round().tolist() for use in (capex, effort))
    problem = problem_of(reach, capex, goals, budget, capacity, effort)
    if seed % 3 == 1:  # the first area must be on the last technology in the end
        problem.cost[-1, problem.target < 2, 0] = np.inf
    if seed % 3 == 2:  # no second upgrade is on offer, and the last technology is barred from the first area
        second = problem.arc_between[1, 2]
        problem.cost[:, second], problem.capex[second], problem.effort[second] = np.inf, 0, 0
        problem.cost[:, problem.arc_between[0, 2], 0] = np.inf
    return problem


def every_activity(problem):
    """What the rows add up to under each plan, as [plan, row]."""
    paths = [np.array(path)[:, None] for path in combinations_with_replacement(range(TECHNOLOGIES), PERIODS)]
    areas = [problem.subset(np.array([area]), problem.rows) for area in range(AREAS)]
    each = [np.array([one.activity(path) for path in paths if np.isfinite(one.area_costs(path)[0])]) for one in areas]
    return reduce(lambda so_far, more: (so_far[:, None] + more).reshape(-1, len(problem.rows)), each)


def keeping(plans, rows, which):
    return plans[(rows.miss(plans)[:, which] <= 1e-7).all(axis=1)]


def changed(rows, misses=(), increases=()):
    limits = dict(zip(rows.name, rows.limit, strict=True))
    limits |= {miss.row: miss.reached * rows.scale[rows.name == miss.row].item() for miss in misses}
    limits |= {more.row: more.limit + more.extra for more in increases}
    return replace(rows, limit=np.array(list(limits.values())))


@pytest.fixture(scope="module")
def diagnosed():
    """For each impossible problem: its plans, its rows with the goals that are out of reach lowered, and why."""
    found = []
    for seed in [*range(18), *range(24, 60)]:
        problem = draw(seed)
        plans, rows = every_activity(problem), problem.rows
        if seed >= 24 and len(within_limits := keeping(plans, rows, ~rows.is_goal)):  # each goal is possible alone
            rows.limit[rows.is_goal] = within_limits.max(axis=0)[rows.is_goal]
        if not len(keeping(plans, rows, ...)):
            diagnosis = diagnose(problem, SolveOptions()).diagnosis
            found.append((plans, changed(rows, diagnosis.out_of_reach), diagnosis))
    return found


def test_the_draw_has_every_kind_of_obstacle(diagnosed):
    for kind in ("out_of_reach", "overrun", "too_dear", "together"):
        assert sum(bool(getattr(diagnosis, kind)) for *_, diagnosis in diagnosed) >= 2, kind
    assert all(diagnosis.complete for *_, diagnosis in diagnosed)


def test_the_most_that_can_be_reached_is_the_most(diagnosed):
    for plans, rows, diagnosis in diagnosed:
        within_limits = keeping(plans, rows, ~rows.is_goal)
        assert bool(diagnosis.overrun) == (not len(within_limits))
        for misses, among in ((diagnosis.out_of_reach, plans), (diagnosis.too_dear, within_limits)):
            for miss in misses:
                most = (among / rows.scale)[:, rows.name == miss.row].max()
                assert most - 1e-4 < miss.reached <= most + 1e-9 and most < miss.asked
        if len(within_limits):
            beyond = rows.is_goal & (within_limits.max(axis=0) < rows.limit - 1e-7)
            assert {miss.row for miss in diagnosis.too_dear} == set(rows.name[beyond])


def test_every_suggestion_gives_a_plan(diagnosed):
    for plans, rows, diagnosis in diagnosed:
        suggested = [changed(rows, increases=remedy) for remedy in diagnosis.remedies]
        suggested += [changed(rows, diagnosis.closest)] if diagnosis.closest or not suggested else []
        assert all(len(keeping(plans, eased, ...)) for eased in suggested)
        assert len(keeping(plans, changed(rows, increases=diagnosis.overrun), ~rows.is_goal))


def test_more_of_one_kind_is_suggested_exactly_when_it_would_do_and_is_the_least(diagnosed):
    for plans, rows, diagnosis in diagnosed:
        for kind, quantity in (("budget", CAPEX), ("crews", EFFORT)):
            helped = keeping(plans, rows, rows.quantity != quantity)
            least = rows.miss(helped).sum(axis=1).min() if len(helped) else 0
            alone = [remedy for remedy in diagnosis.remedies if {more.kind for more in remedy} == {kind}]
            assert sum(more.extra for remedy in alone for more in remedy) == pytest.approx(least, rel=0.01, abs=1e-6)


def test_no_row_of_a_conflict_can_be_left_out(diagnosed):
    for plans, rows, diagnosis in diagnosed:
        conflict = np.isin(rows.name, diagnosis.together)
        for name in diagnosis.together:
            assert not len(keeping(plans, rows, conflict)) and len(keeping(plans, rows, conflict & (rows.name != name)))
