"""Regret: what placing one period's orders now loses, if another case comes true.

Each case is solved again with those orders as commitments and all else free, and set against its own best plan.
"""

from dataclasses import replace

import polars as pl

from fibreplan.case import COMMITMENTS, Case
from fibreplan.errors import InfeasibleError
from fibreplan.studies.trial import Trial
from fibreplan.verification.evaluate import evaluate
from fibreplan.verification.limits import broken_limits, spending

ORDER = ["area_id", "year", "finished_in", "to_technology"]
# Of the objective. Less than this is rounding.
NEGLIGIBLE = 1e-9
LIMITS_NAMED = 3


def orders_in(year: int, trial: Trial) -> pl.DataFrame:
    """A plan's migrations in a period, but for those that are on order already."""
    assert trial.score is not None
    return trial.score.migrations.filter(~pl.col("ordered"), year=year)


def with_orders(case: Case, orders: pl.DataFrame) -> Case:
    placed = orders.select("area_id", rule=pl.lit("build"), technology="to_technology", year="finished_in").cast(
        COMMITMENTS
    )
    commitments = placed if case.inputs.commitments is None else pl.concat([case.inputs.commitments, placed])
    return replace(case, inputs=replace(case.inputs, commitments=commitments))


def departs_from(trial: Trial, orders: pl.DataFrame) -> bool:
    """Whether there is a plan that lacks some of these orders."""
    return trial.score is not None and not orders.join(trial.score.migrations, on=ORDER, how="anti").is_empty()


def without_a_plan(case: Case, leader: Trial, year: int) -> dict[str, object]:
    """The columns on regret of a case that has no plan of its own. The orders alone may already break its limits."""
    assert leader.frame is not None
    placed = evaluate(case, leader.frame).migrations.filter(pl.col("ordered") | (pl.col("year") == year))
    # Other periods' work could still keep the crews on, or build them up for a later year.
    paces = case.scenario.crew_change if year == case.scenario.open_years[0] else ()
    growth = tuple(change.model_copy(update={"max_shrink": None}) for change in paces)
    case = replace(case, scenario=case.scenario.model_copy(update={"crew_change": growth}))
    if broken := broken_limits(case, spending(case, placed)):
        return {"regret_status": "breaks_limits", "regret_message": " ".join(broken[:LIMITS_NAMED])}
    return {"regret_status": "left_out"}


def regret(own: Trial, held: Trial | None) -> dict[str, object]:
    """A case's columns on regret. `held` is its solve with the orders placed, or None if its own plan places them."""
    if own.plan is None or own.score is None:
        return {}
    held = held or own
    if held.plan is None or held.score is None:
        status = "impossible" if held.status == InfeasibleError.status else "unknown"
        return {"regret_status": status, "regret_message": held.message}
    noise = NEGLIGIBLE * max(abs(own.plan.objective), 1)

    def loss(worse: float, better: float) -> float:
        return worse - better if worse - better > noise else 0.0

    # The plan with the orders is a plan of the case too, so where it is the better one, nothing is lost.
    lost = loss(held.plan.objective, own.plan.objective)
    least = None if held.plan.bound is None else loss(held.plan.bound, own.plan.objective)
    most = None if own.plan.bound is None else loss(held.plan.objective, own.plan.bound)
    return {
        "regret": lost,
        "regret_at_least": least,
        "regret_at_most": most,
        "regret_cost": held.score.cost - own.score.cost,
        "regret_status": "none" if not lost else "unproved" if least is None else "proved" if least else "within_gap",
    }
