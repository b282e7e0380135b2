"""Working the books out again from the facts of each night, when the nights that count are no longer the same.

Each run keeps what it saw, was told and planned, and lists the nights that it counted. If one of those has since been
withdrawn, or a run that overlapped is not among them, the bookkeeping of the later nights is done again in order.
"""

from dataclasses import fields, replace
from typing import Any

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.calibration import before_calibration
from fibreplan.ledger.entries import FROM_TABLE, PreviousLedger
from fibreplan.ledger.facts import NIGHTS, SEEN, Facts
from fibreplan.ledger.previous import previous_plan_from_today
from fibreplan.ledger.record import record_plan
from fibreplan.ledger.stage import price_ledger, reconcile_ledger
from fibreplan.results.run import RUN_ID, Run, kept_frame
from fibreplan.storage.folders import folder_at
from fibreplan.verification.evaluate import evaluate


def read_facts(run: Run) -> Facts:
    """A run's facts, with its own night. One of an earlier release has none, and counted every run before it."""
    frames: dict[str, Any] = {each.name: kept_frame(run, f"facts/{each.name}") for each in fields(Facts)}
    frames = {name: frame for name, frame in frames.items() if frame is not None}
    if "nights" not in frames:
        ids = filter(RUN_ID.fullmatch, folder_at(run.run_dir).parent.names())
        second = run.run_id.partition("-")[0]
        earlier = [(each, None) for each in ids if each.partition("-")[0] <= second and each != run.run_id]
        frames["nights"] = pl.DataFrame(earlier if run.facts.ledger_from else [], NIGHTS, orient="row")
    return Facts(**frames).after(run.run_id, run.facts.scenario.as_of)


def replayed(previous: PreviousLedger, run: Run) -> PreviousLedger:
    """What this run would have left, had it started from `previous`. Its plan stays the one that it published."""
    stored, facts = run.case(), read_facts(run)
    scenario, estimates = stored.scenario, before_calibration(stored.estimates)
    given: dict[str, Any] = {name: getattr(estimates, name) for name in ("reach", "migrations", "opex")}
    given = {name: frame for name, frame in given.items() if getattr(scenario.tables, name)}
    told = facts.progress
    if told is None and scenario.tables.progress:
        told = run.table("progress").filter(FROM_TABLE)
    exported = stored.inputs.inventory.update(facts.last_seen.select("area_id", *SEEN), "area_id", include_nulls=True)
    inputs = replace(stored.inputs, inventory=exported, progress=told, area_changes=facts.area_changes, **given)

    reconciled = reconcile_ledger(scenario, inputs, previous)
    if not scenario.tables.addresses:  # a run does not keep them, so its own estimates have to do
        estimates = estimate(scenario, reconciled.inputs)
    priced = price_ledger(reconciled, Case(scenario, reconciled.inputs, estimates))
    moves = evaluate(stored, previous_plan_from_today(stored, run.plan)).migrations
    return PreviousLedger(
        run_id=run.run_id,
        ledger=record_plan(replace(priced.case, estimates=estimates), priced.ledger, moves, priced.learned),
        inventory=priced.case.inputs.inventory,
        as_of=scenario.as_of,
        plan=run.plan,
        facts=priced.facts.after(run.run_id, scenario.as_of),
        lots=kept_frame(run, "case/lots"),
        lot_premises=scenario.lots.premises if scenario.lots else None,
    )
