"""Planning policy from night to night: finish what has started, and do not change a plan for nothing."""

from dataclasses import replace

import numpy as np
import polars as pl

from fibreplan.case import WORK, Case, widened
from fibreplan.ledger.entries import JOB, OPEN, ORDERED, PARTIAL, PLANNED
from fibreplan.ledger.previous import previous_plan_from_today
from fibreplan.ledger.stage import PricedLedger
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.verification.evaluate import evaluate
from fibreplan.verification.goals import missed_goals

# The share of its CapEx from which a build has begun. A few premises that a developer has fibred stay below it.
STARTED_SHARE = 0.02


def hold_started_builds(priced: PricedLedger) -> PricedLedger:
    """Hold the builds that have begun as orders, unless the last plan now breaks a rule or a limit.

    An area's last premises are its dearest, so a free plan would move the crews on and leave areas half built.
    """
    case, last = priced.case, priced.previous.plan
    if last is None or case.scenario.as_of is None or (begun := _started_builds(case, priced.ledger)).is_empty():
        return priced
    rest = previous_plan_from_today(case, last)
    score = evaluate(case, rest)
    if set(score.broken) - set(missed_goals(case, score.coverage)):
        return priced
    work = pl.concat([case.inputs.work, begun.join(rest, on=rest.columns, how="semi", maintain_order="left")])
    return replace(priced, case=replace(case, inputs=replace(case.inputs, work=work)))


def prefer_previous_plan(problem: Problem, plan: Plan, priced: PricedLedger) -> Plan:
    """What is left of the last run's plan, if it is as good as the new one. Else near ties would change each night."""
    scenario, last = priced.case.scenario, priced.previous.plan
    is_under_way = scenario.as_of is not None or priced.ledger.filter(~OPEN | ORDERED).height
    searched = scenario.horizon == "full" and scenario.method not in ("greedy", "anneal")
    if last is None or plan.bound is None or not (is_under_way and searched):
        return plan
    names = previous_plan_from_today(priced.case, last)["technology"].to_numpy().reshape(problem.areas, problem.periods)
    try:
        paths = problem.paths_of(names.T)
    except ValueError:  # a rule or an order now bars it
        return plan
    if np.array_equal(paths, plan.paths) or not problem.allows(paths):
        return plan
    value = problem.value(paths)
    proved = problem.gap(value, plan.bound) <= scenario.gap
    as_good = value <= plan.objective or proved
    as_good |= plan.status != "optimal" and problem.gap(value, plan.objective) <= scenario.gap
    if problem.objective == "shortfall" and value > plan.objective - 1e-12:
        cost, new_cost = problem.area_costs(paths).sum(), problem.area_costs(plan.paths).sum()
        as_good &= cost <= new_cost + scenario.gap * abs(new_cost)
    if not as_good:
        return plan
    status = "optimal" if proved else plan.status
    return replace(plan, paths=paths, objective=value, bound=min(plan.bound, value), status=status)


def _started_builds(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """The current period's planned builds whose first pieces are laid, as WORK rows of open orders."""
    paid = pl.col("spent").filter(PARTIAL).sum().over(JOB)
    begun = (paid > 0) & (paid >= STARTED_SHARE * (paid + pl.col("capex_left")))
    now = pl.col("period") == case.scenario.open_years[0]
    jobs = ledger.filter(PLANNED, now, begun, ~ORDERED.any().over("area_id"))
    return widened(jobs.select(*JOB, built=False, year="period"), WORK)
