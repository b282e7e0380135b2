"""What happened between two runs by itself: work that was built as planned, and periods that ended."""

from dataclasses import replace
from typing import Any

import polars as pl

from fibreplan.case import WORK, Case
from fibreplan.ledger.entries import BUILT, JOB, PARTIAL, rank
from fibreplan.ledger.previous import previous_plan_from_today
from fibreplan.matching import look_up
from fibreplan.results.manifest import BeyondPlan
from fibreplan.results.run import Run
from fibreplan.verification.evaluate import Worth, worth_of


def built_since(previous: Run, run: Run) -> pl.DataFrame:
    """The areas that are on another technology because it was built, with that technology."""
    both = look_up(run.table("areas").select(JOB), previous.table("areas").select("area_id", before="technology"))
    if (moved := both.filter(pl.col("technology").ne_missing(pl.col("before"))).select(JOB)).is_empty():
        return moved
    builds = run.table("progress").filter(BUILT).join(previous.table("progress").filter(BUILT), on=JOB, how="anti")
    return moved.join(builds, on=JOB, how="semi", maintain_order="left")


def beyond_plan(previous: Run, run: Run, built: pl.DataFrame, planned: Case | None) -> BeyondPlan:
    """The change in the objective, cost, CapEx and missed goals, each with what is spent or has ended.

    `planned` is the case of a run that is not stored yet.
    """
    before, now = previous.facts.totals, run.facts.totals
    paid = now.spent - before.spent
    capex, cost = now.capex - before.capex + paid, now.cost - before.cost
    npv, shortfall = now.npv - before.npv, now.shortfall - before.shortfall
    if paid or built.height or _ended(run) > _ended(previous) or _is_a_later_year(previous, run):
        left, discount = _left_of(_brought_up_to_date(previous, run, planned), previous, run, built)
        # What has been paid beyond the work that has left the previous plan.
        overrun = (paid - (before.capex - left.capex)) * discount
        cost, npv = now.cost - left.cost + overrun, now.npv - left.npv - overrun
        shortfall = now.shortfall - left.shortfall
    noise = 1e-9 * (abs(before.cost) + before.capex + now.spent)
    measure = previous.facts.scenario.objective
    objective = {"cost": cost, "npv": npv, "shortfall": shortfall}[measure]
    return BeyondPlan(
        objective=objective if abs(objective) > (1e-9 if measure == "shortfall" else noise) else 0.0,
        cost=cost if abs(cost) > noise else 0.0,
        capex=capex if abs(capex) > noise else 0.0,
        goals_missed=_missed(run) - _missed(previous),
    )


def _brought_up_to_date(previous: Run, run: Run, planned: Case | None) -> Case:
    """The previous case with this run's finished builds, whose renewals and customers are still to come."""
    case, now = previous.case(), planned or run.case()
    if any(getattr(now.scenario, key) != getattr(case.scenario, key) for key in ("technology_names", "measures")):
        return case
    past = now.inputs.past.join(case.inputs.inventory, on="area_id", how="semi", maintain_order="left")
    past = past.with_columns(year=pl.when(pl.col("year").is_in(case.scenario.years)).then("year"))
    case = replace(case, inputs=replace(case.inputs, past=past, past_reach=now.inputs.past_reach))
    return _with_pieces_laid(case, now, previous, run)


def _with_pieces_laid(case: Case, now: Case, previous: Run, run: Run) -> Case:
    """The previous case, with this run's data for the areas in which a fibre build has gone on."""
    pieces = pl.concat(each.table("progress").filter(PARTIAL)["area_id", "fibred_premises"] for each in (previous, run))
    if (laid := pieces.unique(keep="none")).is_empty():
        return case
    areas = now.inputs.inventory.join(laid, on="area_id", how="semi")
    areas = areas.join(case.inputs.inventory, on="area_id", how="semi").select("area_id", "fibred_premises")
    frames: dict[str, Any] = {
        name: pl.concat(
            [
                getattr(case.estimates, name).join(areas, on="area_id", how="anti"),
                getattr(now.estimates, name).join(areas, on="area_id", how="semi"),
            ],
            how="diagonal_relaxed",
        )
        for name in ("reach", "migrations", "opex", "served", "pieces", "pieces_reach")
        if getattr(case.estimates, name) is not None and getattr(now.estimates, name) is not None
    }
    inputs = replace(case.inputs, inventory=case.inputs.inventory.update(areas, on="area_id"))
    return replace(case, inputs=inputs, estimates=replace(case.estimates, **frames))


def _left_of(case: Case, previous: Run, run: Run, built: pl.DataFrame) -> tuple[Worth, float]:
    """The worth of the previous plan from this run's day and network on, and that day's discount."""
    scenario = case.scenario.model_copy(update={"as_of": run.facts.scenario.as_of})
    inventory = case.inputs.inventory
    ahead = built.join(inventory.select("area_id", today="technology"), on="area_id")
    ahead = ahead.filter(rank(scenario) > rank(scenario, "today")).select(JOB)
    inputs = replace(case.inputs, inventory=inventory.update(ahead, on="area_id"), work=WORK.to_frame())
    case = replace(case, scenario=scenario, inputs=inputs)
    plan = previous.plan.clear() if scenario.has_ended else previous.plan
    worth = worth_of(case, previous_plan_from_today(case, plan))
    discount = (1 + scenario.discount_rate) ** (scenario.years[0] - scenario.build_years[0])
    return worth, discount


def _is_a_later_year(previous: Run, run: Run) -> bool:
    """Money counts from the year of `as_of`, so a new year changes the totals even within a period."""
    before, now = previous.facts.scenario.as_of, run.facts.scenario.as_of
    return bool(before and now and now.year > max(before.year, run.facts.scenario.years[0]))


def _ended(run: Run) -> int:
    return int(run.table("actuals")["ended"].sum())


def _missed(run: Run) -> int:
    return run.table("coverage").filter(~pl.col("met")).height
