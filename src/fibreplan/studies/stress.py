"""The same plan, unchanged, under each case of a sweep, and how far each assumption can move before it stops paying.

A case that is planned again mixes a shock with the answer to it: with dearer fibre it builds less. Here only the
evaluator runs, so every build stays where and when it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import polars as pl
from scipy.optimize import brentq

from fibreplan.case import Case
from fibreplan.ledger.previous import previous_plan_from_today
from fibreplan.publishing.baselines import approval_in_force, approved_run
from fibreplan.publishing.history import previous_run
from fibreplan.results.baseline.renamed import successors
from fibreplan.results.stress import BREAK_EVEN, UNCHANGED
from fibreplan.storage.folders import folder_at
from fibreplan.studies.trial import Trial
from fibreplan.studies.variations import MAX_FACTOR, Variant, subject
from fibreplan.studies.varying import vary
from fibreplan.verification.evaluate import Score, evaluate

FACTOR_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Stressed:
    """The plan that is held still, with a row for each area and open period, and what pages call it."""

    plan: pl.DataFrame
    name: str


def approved_plan(case: Case, out: str) -> Stressed | None:
    """What is left of the baseline, with its late work done at once. Raises InputError if it cannot be read."""
    folder = folder_at(out)
    if (approval := approval_in_force(folder, case.scenario)) is None:
        return None
    baseline = approved_run(folder, approval)
    ids = successors(baseline, previous_run(folder, case.scenario.name) or baseline)
    return Stressed(previous_plan_from_today(case, ids.plan(baseline.plan, case.scenario)), "the approved plan")


def plan_to_stress(job: Variant, leader: Trial) -> Stressed:
    """Without a baseline, that of the first case with a plan."""
    assert leader.frame is not None
    return Stressed(leader.frame, "the plan" if job.label == Variant.label else f'the plan of the case "{job.label}"')


def unchanged_table(case: Case, jobs: Sequence[Variant], plan: pl.DataFrame) -> pl.DataFrame:
    """The first job is the scenario as given, from which `change` is counted."""
    rows = []
    for job in jobs:
        score = evaluate(vary(case, job), plan)
        money = {"cost": score.cost, "npv": score.npv, "capex": score.migrations["capex"].sum()}
        gain = _gain(score) if case.scenario.revenue else None
        faults = {"rules_broken": len(score.broken), "first_broken": next(iter(score.broken), None)}
        rows.append({"label": job.label, **money, "incremental_npv": gain, "shortfall": score.shortfall, **faults})
    figure = pl.col("incremental_npv" if case.scenario.revenue else "cost")
    return pl.DataFrame(rows, schema=UNCHANGED).with_columns(change=figure - figure.first())


def break_even_table(case: Case, given: Variant, plan: pl.DataFrame) -> pl.DataFrame:
    """For each assumption alone, the factor at which the plan gains nothing over building nothing."""
    if not case.scenario.revenue or not (score := evaluate(case, plan)).migrations.height:
        return BREAK_EVEN.to_frame()
    rows = []
    for axis, job in _assumptions(case, given):
        is_of_all = axis == "take_up" and not job.take_up_of and len(case.scenario.revenue) > 1
        assumption = subject(axis, job) + " in every tier" * is_of_all
        rows.append((assumption, axis, _break_even(case, plan, job, axis, _gain(score))))
    return pl.DataFrame(rows, schema=BREAK_EVEN, orient="row")


def _assumptions(case: Case, given: Variant) -> Iterator[tuple[str, Variant]]:
    speeds = sorted(tier.min_mbps for tier in case.scenario.revenue)
    if len(speeds) > 1:
        yield "take_up", replace(given, take_up_of=given.take_up_of or (speeds[-1],))
    yield "take_up", replace(given, take_up_of=())
    yield "prices", given
    yield "revenue", given


def _break_even(case: Case, plan: pl.DataFrame, job: Variant, axis: str, as_given: float) -> float | None:
    """None if the gain keeps its sign from 0 to the largest factor. It is nearly linear, so few steps find it."""

    @cache
    def gain(factor: float) -> float:
        if factor == 1:
            return as_given
        found = _gain(evaluate(vary(case, replace(job, **{axis: factor})), plan))  # type: ignore[arg-type]
        return found if abs(found) > FACTOR_TOLERANCE * abs(as_given) else 0.0

    for end in (0.0, float(MAX_FACTOR)):
        if gain(end) * as_given < 0:
            return float(brentq(gain, *sorted((1.0, end)), xtol=FACTOR_TOLERANCE))
    return None if as_given else 1.0


def _gain(score: Score) -> float:
    return float(score.cash_flow["discounted_gain"].sum())
