"""A night's lots: which areas each has, the commitments that name them, and how many periods each has left."""

from dataclasses import replace

import polars as pl

from fibreplan.case import COMMITMENTS, FINDINGS, LOTS, PERIODS_LEFT, Case, column_values, widened
from fibreplan.errors import InputError
from fibreplan.ledger.entries import PreviousLedger, rank
from fibreplan.ledger.previous import previous_plan_from_today
from fibreplan.model.automatic_lots import automatic_lots
from fibreplan.scenario.rules import Commitment
from fibreplan.text.messages import listing, quoted, suggestion
from fibreplan.verification.builds import past_builds, planned_builds
from fibreplan.verification.limits import beyond_days_left, broken_caps, broken_limits, spending
from fibreplan.verification.lots import lot_work
from fibreplan.verification.moves import migrations, programme
from fibreplan.verification.states import area_states


def assign_lots(case: Case, previous: PreviousLedger) -> Case:
    """The case with each area's lot. A commitment for lots becomes one for each of their areas."""
    scenario, inputs, rule = case.scenario, case.inputs, case.scenario.lots
    if rule is None:
        return case
    if rule.premises is None:
        names = column_values(scenario, inputs, rule.by or "")
        lots = pl.DataFrame({"area_id": inputs.inventory["area_id"], "lot": names}, schema=LOTS)
    else:
        lots = automatic_lots(case, rule.premises, previous.lots if previous.lot_premises == rule.premises else None)
    areas = inputs.inventory.select("area_id", "premises", "technology").with_columns(lots["lot"])
    commitments = [] if inputs.commitments is None else [inputs.commitments]
    for number, commitment in enumerate(scenario.commitments, 1):
        if commitment.lots:
            commitments.append(_for_each_area(case, areas, commitment, f"commitments[{number}].lots"))
    inputs = replace(
        inputs,
        lots=lots,
        commitments=pl.concat(commitments, how="diagonal") if commitments else None,
        findings=pl.concat([inputs.findings, _in_no_lot(areas, rule.by)]),
    )
    return replace(case, inputs=inputs)


def _for_each_area(case: Case, areas: pl.DataFrame, rule: Commitment, key: str) -> pl.DataFrame:
    """As for a region, a build passes over the areas that have no use for it."""
    known = areas["lot"].drop_nulls().unique(maintain_order=True).to_list()
    for name in rule.lots:
        if name not in known:
            hint = suggestion(name, known) or f" There are {listing([quoted(each) for each in known], 5)}."
            raise InputError(f"{key}: {quoted(name)} is not a lot.{hint}")
    areas = areas.filter(pl.col("lot").is_in(list(rule.lots)))
    if rule.rule == "build":
        wanted = case.scenario.technology_names.index(rule.technology or "")
        areas = areas.filter(pl.col("premises") > 0, rank(case.scenario) < wanted)
    terms = {name: pl.lit(getattr(rule, name)) for name in ("rule", "technology", "year")}
    return areas.select("area_id").with_columns(**terms).cast(COMMITMENTS)


def _in_no_lot(areas: pl.DataFrame, column: str | None) -> pl.DataFrame:
    """A finding, if any area with premises has no lot."""
    loose = [quoted(each) for each in areas.filter(pl.col("lot").is_null(), pl.col("premises") > 0)["area_id"]]
    lacking = f"no value for {quoted(column)}" if column else "no position"
    message = f"These areas have {lacking}, so they are in no lot and may be built in any period: {listing(loose, 5)}."
    finding = pl.DataFrame({"severity": "warning", "file": "inventory", "column": column, "message": message})
    return widened(finding, FINDINGS).select(FINDINGS.names()).cast(FINDINGS).head(len(loose))


def with_periods_left(case: Case, previous: PreviousLedger) -> Case:
    """The case with the periods that each lot may still have, beside those in which its work is ordered or done.

    A period with finished work is used up. But a lot keeps as many as the previous plan still has for it, so that
    neither late work nor one area built out of turn strands the rest. If that plan no longer fits the limits, a lot
    that is under way may also run on into another period.
    """
    scenario = case.scenario
    if scenario.lots is None or previous.plan is None or scenario.as_of is None:
        return case
    rest = area_states(case, previous_plan_from_today(case, previous.plan))
    builds = programme(case, past_builds(case), planned_builds(case, rest))
    spent = spending(case, migrations(case, builds))
    is_overrun = any([*broken_limits(case, spent), *beyond_days_left(case, spent), *broken_caps(case, builds)])
    is_running = pl.col("done") | pl.col("ordered")
    most = pl.when(pl.col("work").first() == "building").then(scenario.lots.campaigns).otherwise(1)
    planned = (~is_running | (pl.col("unordered") & is_overrun)).sum()
    periods = lot_work(case, builds).group_by("lot", "work", maintain_order=True)
    left = periods.agg(left=pl.max_horizontal(most - is_running.sum().cast(pl.Int64), planned.cast(pl.Int64)))
    columns = {work: pl.col("left").filter(work=work).first() for work in ("building", "closing")}
    table = left.group_by("lot", maintain_order=True).agg(**columns).cast(PERIODS_LEFT)
    return replace(case, inputs=replace(case.inputs, periods_left=table))
