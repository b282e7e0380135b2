"""Planning policy from night to night: finish what has started, and do not change a plan for nothing."""

from dataclasses import replace

import numpy as np
import polars as pl

from fibreplan.case import COMMITMENTS, SWITCH_OFF, WORK, Case, widened
from fibreplan.ledger.entries import BUILT, JOB, OPEN, ORDERED, PARTIAL, PLANNED
from fibreplan.ledger.paced import earliest_finish
from fibreplan.ledger.previous import previous_plan_from_today
from fibreplan.ledger.stage import PricedLedger
from fibreplan.model.plan import Plan
from fibreplan.model.problem import STATE_TYPE, Ints, Problem
from fibreplan.solving.decompose.pricing import batches
from fibreplan.verification.evaluate import check_rules

# The share of its CapEx from which a build has started. A few premises that a developer has fibred stay below it.
STARTED_SHARE = 0.02


def hold_started_builds(priced: PricedLedger) -> Case:
    """The case with the started builds held as orders, unless the previous plan now breaks a rule or a limit.

    An area's last premises are its dearest, so a free plan would move the crews on and leave areas half built.
    A plan also has one build a period for an area. So one that has had it rests, as long as the goals allow.
    Being behind time frees no build. Under `pace`, one that cannot be held to its period must still be finished.
    """
    case = priced.case
    if priced.previous.plan is None or case.scenario.as_of is None:
        return case
    started, finished = _started_builds(case, priced.ledger), _built_this_period(case, priced.ledger)
    if started.is_empty() and finished.is_empty():
        return case
    rest = previous_plan_from_today(case, priced.previous.plan)
    keeps_rules, meets_goals = check_rules(case, rest)
    if not keeps_rules:
        return _finished_in_the_end(case, started)
    held = started.join(rest, on=rest.columns, how="semi", maintain_order="left")
    held = held.with_columns(year=pl.max_horizontal("year", "earliest")).select(WORK.names())
    inputs = replace(case.inputs, work=pl.concat([case.inputs.work, held]))
    moving = rest.filter(year=case.scenario.open_years[0]).join(case.inputs.inventory, on=JOB, how="anti")
    resting = finished.join(moving, on="area_id", how="anti", maintain_order="left")
    if resting.height and meets_goals:
        given = [] if inputs.commitments is None else [inputs.commitments]
        inputs = replace(inputs, commitments=pl.concat([*given, resting], how="diagonal"))
    return replace(case, inputs=inputs)


def _finished_in_the_end(case: Case, started: pl.DataFrame) -> Case:
    if case.scenario.pace is None or started.is_empty():
        return case
    deadlines = widened(started.select(*JOB, year=pl.lit(case.scenario.years[-1], pl.Int64)), SWITCH_OFF)
    given = [] if case.inputs.switch_off is None else [case.inputs.switch_off]
    return replace(case, inputs=replace(case.inputs, switch_off=pl.concat([*given, deadlines], how="diagonal")))


def _built_this_period(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """The areas that have finished a build in the current period and could make another, each with a freeze."""
    current, following, *_ = (*case.scenario.open_years, case.scenario.end_year)
    built = ledger.filter(BUILT, pl.col("period") == current).select("area_id", from_technology="technology")
    can_go_on = built.join(case.estimates.migrations, on=built.columns, how="semi", maintain_order="left")
    areas = can_go_on.select("area_id").unique(maintain_order=True)
    freezes = areas.with_columns(rule=pl.lit("freeze"), year=following)
    return widened(freezes, COMMITMENTS).select(COMMITMENTS.names()).cast(COMMITMENTS)


def _started_builds(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """The planned builds that are partly paid for, as WORK rows of open orders, with the `earliest` that they can end.

    Without `pace`, only those of the current period.
    """
    paid = pl.when(PARTIAL).then("spent").sum().over(JOB)
    has_started = (paid > 0) & (paid >= STARTED_SHARE * (paid + pl.col("capex_left")))
    is_current = pl.col("period") == case.scenario.open_years[0]
    area_has_an_order = ORDERED.any().over("area_id")
    jobs = ledger.filter(PLANNED, is_current | bool(case.scenario.pace), has_started, ~area_has_an_order)
    jobs = jobs.select(*JOB, built=False, year="period", earliest=earliest_finish(case.scenario))
    return widened(jobs.drop_nulls(), WORK)


def prefer_previous_plan(problem: Problem, plan: Plan, priced: PricedLedger) -> Plan:
    """What is left of the previous plan, if it is as good as the new one. Else near ties would change each night.

    As good means no worse, or within the scenario's gap of the bound. If the new plan is not proved optimal, within
    that gap of the new plan is enough.
    """
    scenario = priced.case.scenario
    is_under_way = scenario.as_of is not None or not priced.ledger.filter(~OPEN | ORDERED).is_empty()
    seeks_optimum = scenario.horizon == "full" and scenario.method not in ("greedy", "anneal")
    if plan.bound is None or not is_under_way or not seeks_optimum:
        return plan
    paths = previous_paths(problem, priced, plan.paths)
    if paths is None or np.array_equal(paths, plan.paths) or not problem.allows(paths):
        return plan

    value = problem.value(paths)
    is_proved = problem.gap(value, plan.bound) <= scenario.gap
    is_near_unproved = plan.status != "optimal" and problem.gap(value, plan.objective) <= scenario.gap
    if not (value <= plan.objective or is_proved or is_near_unproved):
        return plan
    if problem.objective == "shortfall" and value > plan.objective - 1e-12:
        # It comes no nearer the goals, so it must not cost more either.
        cost = problem.area_costs(paths).sum()
        new_cost = problem.area_costs(plan.paths).sum()
        if cost > new_cost + scenario.gap * abs(new_cost):
            return plan
    status = "optimal" if is_proved else plan.status
    return replace(plan, paths=paths, objective=value, bound=min(plan.bound, value), status=status)


def previous_paths(problem: Problem, priced: PricedLedger, like: Ints | None = None) -> Ints | None:
    """The previous plan as paths of tonight's problem. None if there is none, or a rule or an order now bars it.

    An area whose technologies are those of the paths `like` takes its path from there, which spares the search for it.
    """
    if priced.previous.plan is None:
        return None
    rest = previous_plan_from_today(priced.case, priced.previous.plan)
    known = priced.case.scenario.technology_names
    ranks = rest["technology"].cast(pl.Enum(known)).to_physical().to_numpy().reshape(problem.areas, problem.periods).T
    paths, differing = np.empty(ranks.shape, STATE_TYPE), np.arange(problem.areas)
    if like is not None:
        rank_of_state = np.array([known.index(name) for name in problem.technologies])
        paths[:] = like
        differing = differing[(rank_of_state[like] != ranks).any(axis=0)]
    try:
        for areas in batches(problem, differing):
            paths[:, areas] = problem.subset(areas, problem.rows).paths_of(np.array(known)[ranks[:, areas]])
    except ValueError:
        return None
    return paths
