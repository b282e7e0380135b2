"""A run's moves as work of a kind, with the upgrades apart from the closures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

from fibreplan.matching import look_up
from fibreplan.results.served import HALF_A_PREMISES, MEDIA
from fibreplan.sharing import once_for_each

if TYPE_CHECKING:
    from fibreplan.results.run import Run

IS_UPGRADE = pl.col("kind") != "closure"
NO_LINE = "no line"  # where copper closes and nothing takes its place


@once_for_each
def work_orders(run: Run) -> pl.DataFrame:
    """The table `migrations`, with these columns.

    `new_fibre`, `new_wireless` and `upgraded` count premises. `closing_capex` and `upgrade_capex` add up to `capex`.
    `work` names all that the move brings, such as `fibre, wireless, closure`.
    """
    closures = run.table("closures").lazy().select("area_id", "year", closes=True, closing_capex="move_cost")
    moves = _with_gains(run, run.table("migrations")).lazy()
    moves = moves.join(closures, on=["area_id", "year"], how="left", maintain_order="left")
    closing = pl.when(IS_UPGRADE).then(pl.col("closing_capex").fill_null(0)).otherwise("capex")
    cabinets = pl.format("cabinets ({})", "to_technology")  # they differ in speed, which only the technology tells
    kinds = [
        pl.when(kind="cabinets").then(cabinets).otherwise("kind"),
        pl.when(pl.col("kind") != "wireless", pl.col("new_wireless") >= HALF_A_PREMISES).then(pl.lit("wireless")),
        pl.when(IS_UPGRADE, "closes").then(pl.lit("closure")),
    ]
    return moves.with_columns(
        pl.col("closes").fill_null(False),
        closing_capex=closing,
        upgrade_capex=pl.col("capex") - closing,
        upgraded=pl.coalesce("premises_served", "premises"),
        work=pl.concat_str(kinds, separator=", ", ignore_nulls=True),
    ).collect(engine="in-memory")


def _with_gains(run: Run, moves: pl.DataFrame) -> pl.DataFrame:
    """The stages lie end to end, so that a move finds its area's row in each by counting."""
    stages, areas = served_by_stage(run), run.table("areas").select("area_id").with_row_index("place")
    starts = {year: number * areas.height for number, year in enumerate(stages) if year is not None}
    start = pl.col("year").replace_strict(starts, default=None, return_dtype=pl.Int64)
    row = look_up(moves.select("area_id", "year"), areas).select(start + pl.col("place")).to_series()
    served = pl.concat(stages.values())
    fibre, wireless = (
        (served[name].gather(row) - served[name].gather(row - areas.height)).clip(lower_bound=0)
        for name in ("fibre", "wireless")
    )
    return moves.with_columns(new_fibre=pl.coalesce("premises_passed", pl.lit(fibre)), new_wireless=wireless)


@once_for_each
def served_by_stage(run: Run) -> dict[int | None, pl.DataFrame]:
    """Each area's `fibre` and `wireless`, in the inventory's order: today, under None, and then in each period."""
    served, areas = (
        run.table("served").select("area_id", "year", "fibre", "wireless"),
        run.table("areas").select("area_id"),
    )
    parts = {year: rows for (year,), rows in served.partition_by("year", as_dict=True).items()}
    years = (None, *sorted(year for year in parts if year is not None))
    return {year: look_up(areas, parts.get(year, served.clear()).drop("year")) for year in years}


@once_for_each
def upgraded_areas(run: Run) -> pl.DataFrame:
    """Each area with an upgrade. Its premises count once: those of its widest build, or all that fibre passes.

    Those of them that get no `new_fibre` get the kind of work in `rest`.
    """
    upgraded = pl.max_horizontal(pl.col("of_build").max(), pl.col("new_fibre").sum())
    rest = pl.when(pl.col("new_wireless").sum() > 0).then(pl.lit("wireless")).otherwise(pl.col("kind").first())
    orders = work_orders(run).with_columns(of_build=pl.col("upgraded").sum().over("area_id", "to_technology"))
    by_area = orders.group_by("area_id", maintain_order=True)
    areas = by_area.agg(
        pl.col("premises").first(),
        pl.sum("new_fibre", "upgrade_capex"),
        upgraded=upgraded,
        rest=rest,
        has_upgrade=IS_UPGRADE.any(),
    )
    return areas.filter("has_upgrade").drop("has_upgrade")


def premises_by_kind(run: Run) -> dict[str, int]:
    """The premises that are upgraded, by what they get in the end. It adds up to their total, also once rounded."""
    areas = upgraded_areas(run)
    rest = areas.group_by("rest").agg((pl.col("upgraded") - pl.col("new_fibre")).sum()).sort("rest")
    amounts = {"fibre": float(areas["new_fibre"].sum())}
    for kind, premises in rest.rows():
        amounts[kind] = amounts.get(kind, 0.0) + premises
    so_far = pl.Series([0.0, *amounts.values()]).cum_sum().round()
    return {kind: int(count) for kind, count in zip(amounts, so_far.diff()[1:], strict=True) if count}


def kinds_in_words(run: Run) -> str:
    """Such as `900 get fibre and 100 wireless`."""
    first, *others = [(f"{count:,}", kind) for kind, count in premises_by_kind(run).items()] or [("None", "a new line")]
    parts = [f"{first[0]} {'gets' if first[0] == '1' else 'get'} {first[1]}", *map(" ".join, others)]
    return " and ".join(", ".join(parts).rsplit(", ", 1))


@once_for_each
def served_totals(run: Run) -> pl.DataFrame:
    """The premises on each medium that anyone is ever on: today, with a null `year`, and then in each period."""
    totals = run.table("served").group_by("year").agg(pl.sum(*MEDIA)).sort("year", nulls_last=False)
    totals = totals.with_columns((run.facts.premises - pl.sum_horizontal(MEDIA)).clip(lower_bound=0).alias(NO_LINE))
    return totals.select("year", *(name for name in (*MEDIA, NO_LINE) if (totals[name] >= HALF_A_PREMISES).any()))


def medium_label(medium: str) -> str:
    """What follows "premises with"."""
    return "only copper" if medium == "copper" else medium
