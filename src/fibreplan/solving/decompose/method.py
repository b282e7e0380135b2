"""The `decompose` method, from top to bottom."""

import contextlib
from dataclasses import replace

import numpy as np

from fibreplan.errors import NoPlanError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import CAPEX, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.pricing import plain_plans
from fibreplan.solving.decompose.refinement import FIRST_CORE, Refinement
from fibreplan.solving.decompose.relaxation import ColumnGeneration, relaxed_for
from fibreplan.solving.milp import hardened, proved_plan, then_cost

# Beam search holds every row for every path, and solving region by region pays only with many regions.
FEW_ROWS, FEW_REGIONS = 150, 4
# Under `shortfall`, all the money there is to spend first weighs as much as this share of the goals.
THRIFT = 0.004
# Under `shortfall`, a cost that is proved within this many times the gap is not searched for savings.
COST_GAP_FACTOR = 100


def decompose(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    relaxed = relaxed_for(problem, options.gap, deadline)
    if problem.objective == "shortfall":
        plan = _least_shortfall(problem, relaxed, options, deadline)
    else:
        found = _refined(problem, relaxed, relaxed, options, deadline)
        plan = proved_plan(problem, found.result(), found.bound, options.gap, found.timed_out, "decompose")
    return replace(plan, relaxation=relaxed.relaxation)


def _refined(
    problem: Problem, proof: ColumnGeneration, guide: ColumnGeneration, options: SolveOptions, deadline: Deadline
) -> Refinement:
    found = Refinement(problem, proof, guide, options, deadline)
    found.repair()
    if len(problem.rows) <= FEW_ROWS:
        found.comb()
    if len(np.unique(problem.rows.region)) > FEW_REGIONS:
        found.by_region()
    found.widen()
    if found.paths is None:
        for paths in plain_plans(problem):
            found.consider(paths)
    return found


def _least_shortfall(problem: Problem, relaxed: ColumnGeneration, options: SolveOptions, deadline: Deadline) -> Plan:
    """The least shortfall, and then the least cost."""
    if relaxed.bound <= 1e-9:
        with contextlib.suppress(NoPlanError):
            cheapest = decompose(hardened(problem), options, deadline.share(0.7))
            return replace(cheapest, objective=problem.value(cheapest.paths), bound=0.0, status="optimal")

    if not problem.cost[np.isfinite(problem.cost)].any():
        found = _refined(problem, relaxed, relaxed, options, deadline)
        return proved_plan(problem, found.result(), found.bound, options.gap, found.timed_out, "decompose")
    guide, worth = _thrifty(problem, relaxed, options, deadline)
    found = _refined(problem, relaxed, guide, options, deadline)
    paths, timed_out = found.result(), found.timed_out
    cost = float(problem.area_costs(paths).sum())
    # No plan of this shortfall saves more than the guide's bound leaves room for.
    most_saved = cost + worth * found.value - guide.bound
    if problem.areas <= FIRST_CORE or most_saved > COST_GAP_FACTOR * options.gap * abs(cost):
        core, _ = found.core(FIRST_CORE)
        cheaper = then_cost(replace(found.search_for(core), relative_gap=options.gap), paths[:, core.areas])
        paths = paths if cheaper.paths is None else core.whole(cheaper.paths)
        timed_out |= cheaper.timed_out
    return proved_plan(problem, paths, found.bound, options.gap, timed_out, "decompose")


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
