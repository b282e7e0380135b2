"""An area at the end of each period of a build that `pace` spreads over several.

Such a build passes as many premises as it may in its last period and in each one before, and its first period takes
the remainder. So the premises `left` at a period's end depend only on when the build finishes, and stay the same
from night to night. In between, the area is on its old technology with more fibre, as the ledger will later see it.
"""

from dataclasses import replace
from itertools import accumulate

import polars as pl

from fibreplan.case import MEDIA, PIECE, PIECES, PIECES_REACH, Case, Estimates
from fibreplan.estimation.estimate import estimate
from fibreplan.scenario.timing import most_passed

MOVE, MEASURE = PIECE[:3], ["within_m", "min_mbps"]
LEFT, PASSED = pl.col("left"), pl.col("passed")


def with_pieces(case: Case) -> Case:
    """The case with the estimates `pieces` and `pieces_reach`."""
    if case.scenario.pace is None:
        return case
    pieces = _in_proportion(case)
    reach = _reach_in_proportion(case.estimates, pieces)
    if case.estimates.estimated:
        turn = pl.col("fibre").rank("dense").over("area_id")  # an estimate has each area once
        for rows in pieces.with_columns(turn=turn).partition_by("turn"):
            pieces, reach = _as_estimated(case, rows, pieces, reach)
    frames = pieces.select(PIECES.names()).cast(PIECES), reach.select(PIECES_REACH.names()).cast(PIECES_REACH)
    return replace(case, estimates=replace(case.estimates, pieces=frames[0], pieces_reach=frames[1]))


def fibre_passed(estimates: Estimates) -> pl.DataFrame:
    """Each move on offer, with the MEDIA that it starts from and the premises that it gives fibre, as `passes`."""
    before = estimates.served.rename({"technology": "from_technology"})
    after = estimates.served.select("area_id", to_technology="technology", fibre_after="fibre")
    moves = estimates.migrations.select(*MOVE, "equipment").join(before, on=MOVE[:2], maintain_order="left")
    moves = moves.join(after, on=["area_id", "to_technology"], maintain_order="left")
    return moves.with_columns(passes=pl.col("fibre_after") - pl.col("fibre"))


def _in_proportion(case: Case) -> pl.DataFrame:
    """Fibre takes the place of wireless or cable where the area has them."""
    later = most_passed(case.scenario)[1:]
    sums = {total for first in range(len(later)) for total in accumulate(later[first:])}
    moves = fibre_passed(case.estimates).filter(pl.col("passes") > min(sums, default=0))
    pieces = moves.join(pl.DataFrame({"left": sorted(sums)}, {"left": pl.Int64}), how="cross", maintain_order="left")
    pieces = pieces.with_columns(passed=pl.col("passes") - LEFT).filter(PASSED > 1e-6)
    return pieces.sort("left", maintain_order=True).with_columns(
        pl.col("fibre") + PASSED,
        *((pl.col(medium) - PASSED).clip(lower_bound=0) for medium in MEDIA[1:]),
        opex=pl.lit(None, pl.Float64),
        equipment_left=LEFT / pl.col("passes"),
    )


def _reach_in_proportion(estimates: Estimates, pieces: pl.DataFrame) -> pl.DataFrame:
    before = estimates.reach.rename({"technology": "from_technology", "premises": "before"})
    after = estimates.reach.rename({"technology": "to_technology", "premises": "after"})
    rows = pieces.join(before, on=MOVE[:2], maintain_order="left_right")
    rows = rows.join(after, on=["area_id", "to_technology", *MEASURE], nulls_equal=True, maintain_order="left")
    return rows.with_columns(
        premises=pl.col("before") + (pl.col("after") - pl.col("before")) * PASSED / pl.col("passes")
    )


def _as_estimated(
    case: Case, rows: pl.DataFrame, pieces: pl.DataFrame, reach: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`pieces` and `reach` with the estimate's own figures for some rows, in each table that is not given."""
    counts = rows.select("area_id", fibred_premises="fibre").unique()
    areas = case.inputs.inventory.join(counts, on="area_id", how="semi", maintain_order="left")
    then = estimate(case.scenario, replace(case.inputs, inventory=areas.update(counts, on="area_id")))
    on_old = rows.select(*PIECE, technology="from_technology")
    if "opex" in then.estimated:
        pieces = pieces.update(on_old.join(then.opex, on=["area_id", "technology"]).select(*PIECE, "opex"), on=PIECE)
    if "migrations" in then.estimated:
        rest = rows.filter(pl.col("equipment") > 0).join(then.migrations, on=MOVE, suffix="_then")
        share = pl.col("equipment_then") / pl.col("equipment")
        pieces = pieces.update(rest.select(*PIECE, equipment_left=share), on=PIECE)
    if "reach" in then.estimated:
        found = on_old.join(then.reach, on=["area_id", "technology"], maintain_order="left_right")
        reach = pl.concat([reach.join(rows, on=PIECE, how="anti", maintain_order="left"), found], how="diagonal")
    return pieces, reach
