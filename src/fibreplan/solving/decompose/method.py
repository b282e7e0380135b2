"""The `decompose` method, from top to bottom."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from fibreplan.errors import NoPlanError
from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import CAPEX, Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.best import Best
from fibreplan.solving.decompose.refinement import Refinement
from fibreplan.solving.decompose.relaxation import ColumnGeneration, relaxed_for
from fibreplan.solving.milp import hardened, proved_plan, then_cost
from fibreplan.solving.progress import watched
from fibreplan.solving.search import Search

# Under `shortfall`, all the money there is to spend first weighs as much as this share of the goals.
THRIFT = 0.004
# Under `shortfall`, the cost is lowered to within this many times the gap.
COST_GAP = 10
# With few areas, the integer solver has the last word on that.
MANY_AREAS, FEW_AREAS = 2000, 40


def decompose(problem: Problem, options: SolveOptions, deadline: Deadline, briefly: bool = False) -> Plan:
    """`briefly` is for side questions, where a near answer soon is worth more than the best."""
    relaxed = relaxed_for(problem, options.gap, deadline)
    best = Best(problem, relaxed.bound, options.gap, deadline)
    if problem.objective == "shortfall" and relaxed.bound <= 1e-9:
        with contextlib.suppress(NoPlanError):
            cheapest = decompose(hardened(problem), options, deadline.share(0.7), briefly)
            met = replace(cheapest, objective=problem.value(cheapest.paths), bound=0.0, status="optimal")
            return replace(met, relaxation=relaxed.relaxation)
    if problem.objective == "shortfall" and np.any(problem.cost, where=np.isfinite(problem.cost)):
        paths = _least_shortfall(best, relaxed, options)
    else:
        Refinement(best, relaxed, relaxed).run(options, briefly)
        paths = best.result()
    plan = proved_plan(problem, paths, best.bound, options.gap, best.timed_out, "decompose")
    return replace(plan, relaxation=relaxed.relaxation)


def _least_shortfall(best: Best, relaxed: ColumnGeneration, options: SolveOptions) -> Ints:
    """The least shortfall, and then the least cost."""
    problem, deadline = best.problem, best.deadline
    guide, worth = _thrifty(problem, relaxed, options, deadline)
    Refinement(best, relaxed, guide, worth).run(options)
    paths = best.result()
    cost = float(problem.area_costs(paths).sum())
    # No plan of this shortfall costs less than the guide's bound leaves room for. With many areas none comes near that.
    least = guide.bound - worth * best.value
    if problem.areas > MANY_AREAS:
        least = guide.mix.value - worth * float(problem.rows.weight @ guide.mix.misses)
    if cost - least > COST_GAP * options.gap * abs(cost):
        with watched(None), contextlib.suppress(NoPlanError):
            paths = _cheapest_as_near(best, guide, options)
    if problem.areas <= FEW_AREAS:
        cheaper = then_cost(Search(flow_model, problem, options.solver, deadline, options.gap), paths)
        paths, best.timed_out = paths if cheaper.paths is None else cheaper.paths, best.timed_out or cheaper.timed_out
    return paths


def _cheapest_as_near(best: Best, guide: ColumnGeneration, options: SolveOptions) -> Ints:
    """The cheapest plan that misses no goal by more than the best plan does."""
    rows, paths = best.problem.rows, best.result()
    limit = rows.limit + rows.is_soft * rows.sign * rows.miss(best.problem.activity(paths))
    # The shortfall must not creep up by what a hard row is allowed to miss.
    eased = hardened(
        replace(best.problem, rows=replace(rows, limit=limit, scale=np.where(rows.is_soft, 1e-3, 1) * rows.scale))
    )
    cheapest = Best(eased, -math.inf, COST_GAP * options.gap, best.deadline)
    cheapest.consider(paths)
    relaxed = relaxed_for(eased, options.gap, best.deadline, guide.prices)
    cheapest.prove(relaxed.bound)
    Refinement(cheapest, relaxed, relaxed).run(options, briefly=True)
    best.timed_out |= cheapest.timed_out
    return cheapest.result()


def _thrifty(
    problem: Problem, relaxed: ColumnGeneration, options: SolveOptions, deadline: Deadline
) -> tuple[ColumnGeneration, float]:
    """Among the relaxation's optima, a cheap one: minimise cost plus the shortfall at a high worth, which is returned.

    The worth is raised until saving money costs next to no shortfall.
    """
    rows = problem.rows
    coverage = max(problem.gap_base(relaxed.mix.value, relaxed.bound), 1e-9)
    spending = np.full(problem.periods, np.inf)
    budgets = (rows.quantity == CAPEX) & ~rows.is_soft
    np.minimum.at(spending, rows.period[budgets], rows.limit[budgets])
    least_worth = max(min(spending.sum(), problem.capex.max(axis=0).sum()), 1.0) / (THRIFT * coverage)
    for worth in least_worth * 10.0 ** np.arange(4):
        blended = replace(problem, objective="cost", rows=replace(rows, weight=worth * rows.weight))
        guide = relaxed_for(blended, options.gap, deadline, worth * relaxed.prices)
        lost = rows.weight @ guide.mix.misses - relaxed.mix.value
        if lost <= max(0.2 * options.gap, 1e-9) * coverage or deadline.passed:
            break
    return guide, float(worth)
