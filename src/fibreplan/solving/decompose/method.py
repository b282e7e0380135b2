"""The `decompose` method, from top to bottom: solve the relaxation, and refine it to whole areas.

Under `shortfall` there are two aims in turn, the least shortfall and then the least cost. If the relaxation meets every
goal, the goals are tried as hard ones, which serves both at once. Otherwise the search is guided by a blend of the two,
while its bounds come from the shortfall alone. A last search lowers the cost without missing any goal by more.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from fibreplan.errors import NoPlanError
from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import CAPEX, EVERYWHERE, Floats, Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.incumbent import Incumbent
from fibreplan.solving.decompose.refinement import Refinement
from fibreplan.solving.decompose.relaxation import ColumnGeneration, relaxed_for
from fibreplan.solving.loading import load_solvers
from fibreplan.solving.milp import hardened, proved_plan, then_cost
from fibreplan.solving.search import Search
from fibreplan.solving.solve_log import watched


def decompose(problem: Problem, options: SolveOptions, deadline: Deadline, work: float = math.inf) -> Plan:
    """A side question limits the `work` of each search, since a near answer soon is worth more than the best."""
    load_solvers()
    relaxed = relaxed_for(problem, options.gap, deadline)
    best = Incumbent(problem, relaxed.bound, options.gap, deadline)
    if problem.objective == "shortfall" and relaxed.bound <= 1e-9:
        with contextlib.suppress(NoPlanError):
            cheapest = decompose(hardened(problem), options, deadline.share(tuning.HARD_GOALS_TIME_SHARE), work)
            met = replace(cheapest, objective=problem.value(cheapest.paths), bound=0.0, status="optimal")
            return replace(met, relaxation=relaxed.relaxation)
    if problem.objective == "shortfall" and np.any(problem.cost, where=np.isfinite(problem.cost)):
        paths = _least_shortfall(best, relaxed, options)
    else:
        Refinement(best, relaxed, relaxed).run(options, work)
        paths = best.result()
    plan = proved_plan(problem, paths, best.bound, options.gap, best.timed_out, "decompose")
    return replace(plan, relaxation=relaxed.relaxation)


def _least_shortfall(best: Incumbent, relaxed: ColumnGeneration, options: SolveOptions) -> Ints:
    """The least shortfall, and then the least cost."""
    problem, deadline = best.problem, best.deadline
    guide, shortfall_price = _blended_relaxation(problem, relaxed, options, deadline)
    Refinement(best, relaxed, guide, shortfall_price).run(options)
    paths = best.result()
    cost = float(problem.area_costs(paths).sum())
    # No plan of this shortfall costs less than the guide's bound leaves room for. With many areas none comes near that.
    least_cost = guide.bound - shortfall_price * best.value
    if problem.areas > tuning.MANY_AREAS:
        least_cost = guide.solution.value - shortfall_price * float(problem.rows.weight @ guide.solution.misses)
    misses = problem.rows.is_soft * problem.rows.miss(problem.activity(paths))
    # A goal without a price competes for nothing, so it should not be missed, even within the gap.
    is_needless = (misses > 0) & (relaxed.prices <= 1e-9 * problem.rows.weight)
    if is_needless.any() or cost - least_cost > tuning.COST_GAP * options.gap * abs(cost):
        for allowed in [misses * ~is_needless, misses][: 1 + is_needless.any()]:
            with watched(None), contextlib.suppress(NoPlanError):
                paths = _cheapest_as_near(best, guide, options, allowed)
                break
    if problem.areas <= tuning.FEW_AREAS:
        cheaper = then_cost(Search(flow_model, problem, options.solver, deadline, options.gap), paths)
        best.timed_out |= cheaper.timed_out
        if cheaper.paths is not None:
            paths = cheaper.paths
    return paths


def _cheapest_as_near(best: Incumbent, guide: ColumnGeneration, options: SolveOptions, misses: Floats) -> Ints:
    """The cheapest plan that misses no goal by more than this."""
    rows, paths = best.problem.rows, best.result()
    limit = rows.limit + rows.sign * misses
    # The shortfall must not creep up by what a hard row is allowed to miss.
    scale = np.where(rows.is_soft, 1e-3, 1) * rows.scale
    eased = hardened(replace(best.problem, rows=replace(rows, limit=limit, scale=scale)))
    cheapest = Incumbent(eased, -math.inf, tuning.COST_GAP * options.gap, best.deadline)
    cheapest.consider(paths)
    relaxed = relaxed_for(eased, options.gap, best.deadline, guide.prices)
    cheapest.prove(relaxed.bound)
    Refinement(cheapest, relaxed, relaxed).run(options, tuning.SIDE_WORK)
    best.timed_out |= cheapest.timed_out
    return cheapest.result()


def _blended_relaxation(
    problem: Problem, relaxed: ColumnGeneration, options: SolveOptions, deadline: Deadline
) -> tuple[ColumnGeneration, float]:
    """Among the relaxation's optima, a cheap one: minimise cost plus the shortfall at a high price, which is returned.

    The price is raised until saving money costs next to no shortfall.
    """
    rows = problem.rows
    coverage = max(problem.gap_base(relaxed.solution.value, relaxed.bound), 1e-9)
    spending = np.full(problem.periods, np.inf)
    budgets = (rows.quantity == CAPEX) & ~rows.is_soft & (rows.region == EVERYWHERE)
    np.minimum.at(spending, rows.period[budgets], rows.limit[budgets])
    money = max(min(spending.sum(), problem.capex.max(axis=0).sum()), 1.0)
    least_price = money / (tuning.COST_WEIGHT * coverage)
    for price in least_price * 10.0 ** np.arange(4):
        blended = replace(problem, objective="cost", rows=replace(rows, weight=price * rows.weight))
        guide = relaxed_for(blended, options.gap, deadline, price * relaxed.prices)
        lost = rows.weight @ guide.solution.misses - relaxed.solution.value
        if lost <= max(0.2 * options.gap, 1e-9) * coverage or deadline.passed:
            break
    return guide, float(price)
