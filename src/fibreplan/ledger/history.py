"""What each finished build changed, found by estimating its area again as the work found it.

The model and the evaluator need this to carry a build on: its equipment wears out, its customers are still joining,
and its gain is part of the programme's.
"""

import polars as pl

from fibreplan.case import MEDIA, PAST, PAST_REACH, Case, Estimates
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.accounts import is_counted
from fibreplan.ledger.entries import BUILT, JOB, PARTIAL, has_any, in_areas_with, left_join, rank
from fibreplan.ledger.prices import inventory_before, with_inventory
from fibreplan.scenario.catalogue import completed_technologies

IS_PIECE = pl.col("from_technology") == pl.col("to_technology")
EQUIPMENT = ("equipment", "rest_equipment")
_SIZES = {"sized_on": "sized_on", "sized_nodes": "nodes", "sized_length_m": "mean_cable_length_m"}


def history(case: Case, ledger: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The frames PAST and PAST_REACH."""
    if not has_any(ledger, BUILT | PARTIAL):
        return PAST.to_frame(), PAST_REACH.to_frame()
    work = _work_by_year(case, ledger.filter(in_areas_with(BUILT | PARTIAL)))
    past, reach = [PAST.to_frame()], [PAST_REACH.to_frame()]
    for _, rows in work.group_by("step", maintain_order=True):  # an estimate has each area once
        described, reached = _described(case, rows)
        past.append(described.select(PAST.names()).cast(PAST))
        reach.append(reached.select(PAST_REACH.names()).cast(PAST_REACH))
    return _without_lost_equipment(case, pl.concat(past).sort("area_id", "step")), pl.concat(reach)


def _work_by_year(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """A row for each job and year, with the sizes that the job started from."""
    scenario = case.scenario
    areas = case.inputs.inventory.filter(pl.col("premises") > 0).select("area_id", today="technology")
    jobs = ledger.filter(~PARTIAL).unique(JOB, keep="first").select(*JOB, *_SIZES, job_from="from_technology")
    rows = ledger.filter(BUILT | PARTIAL, is_counted(scenario)).drop(_SIZES).join(areas, on="area_id")
    rows = left_join(rows, jobs, JOB).with_columns(
        from_technology=pl.coalesce("from_technology", "job_from", "today"),
        built=pl.col("year").clip(upper_bound=scenario.build_years[0]),
    )
    rows = rows.group_by(*JOB, "built").agg(
        pl.col("from_technology", "today", *_SIZES).first(),
        pl.col("fibred_before").min(),
        fibred_after=pl.col("fibred_premises").max(),
        year=pl.col("period").max(),
        capex=pl.col("spent").sort().sum(),
        finished=BUILT.any(),
    )
    rows = rows.rename({"technology": "toward"}).with_columns(
        to_technology=pl.when("finished").then("toward").otherwise("from_technology")
    )
    old, new, toward, today = (rank(scenario, name) for name in ("from_technology", "to_technology", "toward", "today"))
    rows = rows.filter(old < toward, new <= today, pl.col("built").is_not_null()).sort(
        "area_id", old, new, "built", toward
    )
    rows = rows.with_columns(pl.col("built").cum_max().over("area_id"), step=pl.int_range(pl.len()).over("area_id"))
    return rows.sort("step", maintain_order=True)


def estimate_then(case: Case, rows: pl.DataFrame, fibred: str) -> Estimates:
    """The rows' areas on the technology that they left, with the fibre of one of the rows' columns."""
    work = rows.select("area_id", "from_technology", *_SIZES, fibred_before=fibred)
    areas = case.inputs.inventory.join(work, on="area_id", suffix="_then", maintain_order="left")
    is_sized = rank(case.scenario, "sized_on_then").is_not_null()
    areas = areas.with_columns(
        pl.when(is_sized).then(then).otherwise(now).alias(then)
        for then, now in zip(("sized_on_then", "sized_nodes", "sized_length_m"), _SIZES.values(), strict=True)
    )
    return estimate(case.scenario, with_inventory(case.inputs, inventory_before(areas, pl.col("from_technology"))))


def _described(case: Case, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A finished build ends on its technology. A piece ends with more fibre, and has bought what the job now lacks."""
    before = estimate_then(case, rows, "fibred_before")
    start, start_reach = _states(case, before, rows, "from_technology")
    ends = [_states(case, before, rows.remove(IS_PIECE), "to_technology")]
    equipment = _equipment(before, rows)
    if (pieces := rows.filter(IS_PIECE)).height:
        after = estimate_then(case, pieces, "fibred_after")
        ends.append(_states(case, after, pieces, "to_technology"))
        left = _equipment(after, pieces).select("area_id", left="equipment")
        bought = (pl.col("equipment") - pl.col("left").fill_null(0)).clip(lower_bound=0)
        equipment = left_join(equipment, left).with_columns(equipment=bought)
    end, end_reach = (pl.concat(frames) for frames in zip(*ends, strict=True))

    reach = start_reach.rename({"premises": "before"})
    reach = reach.join(end_reach, on=["area_id", "min_mbps"], maintain_order="left")
    for columns in (start.select(pl.exclude("area_id").name.suffix("_before"), "area_id"), end, equipment):
        rows = left_join(rows, columns)
    rows = left_join(rows, reach.group_by("area_id").len("tiers"))
    return rows.with_columns(known=_is_known(case)), reach.with_columns(step=rows["step"][0])


def _states(case: Case, estimates: Estimates, rows: pl.DataFrame, column: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Who is served and the OpEx, and the reach at each tier, with each area on the technology of a column."""
    states = rows.select("area_id", technology=column)
    opex = estimates.opex.group_by(JOB).agg(pl.col("opex").first(), periods=pl.len(), yearly=pl.col("year").count() > 0)
    periods_needed = pl.when("yearly").then(len(case.scenario.years)).otherwise(1)
    served = left_join(left_join(states, estimates.served, JOB), opex, JOB).select(
        "area_id",
        *MEDIA,
        opex=pl.when("opex" in estimates.estimated).then("opex"),
        has_opex=(pl.col("periods") >= periods_needed).fill_null(False) | case.estimates.opex.is_empty(),
    )
    reach = estimates.reach.filter(pl.col("min_mbps").is_in([tier.min_mbps for tier in case.scenario.tiers]))
    return served, states.join(reach, on=JOB, maintain_order="left").select("area_id", "min_mbps", "premises")


def _equipment(estimates: Estimates, rows: pl.DataFrame) -> pl.DataFrame:
    jobs = rows.select("area_id", "from_technology", to_technology="toward")
    return left_join(jobs, estimates.migrations, jobs.columns).select("area_id", *EQUIPMENT)


def _is_known(case: Case) -> pl.Expr:
    """Given tables may lack the earlier technology, and money for fibre must have passed someone."""
    scenario = case.scenario
    shares = {each.name: float(each.fibre_share) for each in completed_technologies(scenario.technologies)}
    old, toward = (pl.col(name).replace_strict(shares) for name in ("from_technology", "toward"))
    nothing_gained = pl.all_horizontal(pl.col(medium) == pl.col(f"{medium}_before") for medium in MEDIA)
    closes = pl.col("to_technology").is_in(scenario.closed_technologies)
    start_unknown = (toward > old) & nothing_gained & (pl.col("capex") > 0) & ~closes
    has_rows = pl.col("has_opex") & pl.col("has_opex_before") & (pl.col("tiers").fill_null(0) == len(scenario.tiers))
    return has_rows & ~start_unknown


def _without_lost_equipment(case: Case, past: pl.DataFrame) -> pl.DataFrame:
    """Where a correction has moved an area on since, no build tells when its cabinets or wireless went."""
    fibre = [each.name for each in completed_technologies(case.scenario.technologies) if each.topology == "fibre"]
    rows = left_join(past, case.inputs.inventory.select("area_id", today="technology"))
    later = pl.col("from_technology").shift(-1).over("area_id").fill_null(pl.col("today"))
    is_lost = (later != pl.col("to_technology")).cum_max(reverse=True).over("area_id")
    return rows.with_columns(
        equipment=pl.when(~is_lost | pl.col("toward").is_in(fibre)).then("equipment"),
        rest_equipment=pl.when(~is_lost & ~IS_PIECE).then("rest_equipment"),
    ).drop("today")
