"""A run's moves as work of a kind, with the upgrades apart from the closures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import polars as pl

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
    moves = _with_gains(run, run.table("migrations").lazy())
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
    ).collect()


def _with_gains(run: Run, moves: pl.LazyFrame) -> pl.LazyFrame:
    served = run.table("served")
    periods = served["year"].drop_nulls().unique().sort().to_list()
    before = pl.col("year").replace_strict(periods, [None, *periods[:-1]], default=None, return_dtype=pl.Int64)
    states = served.lazy().select("area_id", "year", "fibre", "wireless")
    earlier = states.rename({"year": "year_before", "fibre": "fibre_before", "wireless": "wireless_before"})
    moves = moves.with_columns(year_before=before).join(states, ["area_id", "year"], "left", maintain_order="left")
    moves = moves.join(earlier, ["area_id", "year_before"], "left", nulls_equal=True, maintain_order="left")
    fibre, wireless = ((pl.col(name) - pl.col(f"{name}_before")).clip(lower_bound=0) for name in ("fibre", "wireless"))
    moves = moves.with_columns(new_fibre=pl.coalesce("premises_passed", fibre), new_wireless=wireless)
    return moves.drop("fibre", "wireless", "year_before", "fibre_before", "wireless_before")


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


def served_totals(run: Run) -> pl.DataFrame:
    """The premises on each medium that anyone is ever on: today, with a null `year`, and then in each period."""
    totals = run.table("served").group_by("year").agg(pl.sum(*MEDIA)).sort("year", nulls_last=False)
    totals = totals.with_columns((run.facts.premises - pl.sum_horizontal(MEDIA)).clip(lower_bound=0).alias(NO_LINE))
    return totals.select("year", *(name for name in (*MEDIA, NO_LINE) if (totals[name] >= HALF_A_PREMISES).any()))


def medium_label(medium: str) -> str:
    """What follows "premises with"."""
    return "only copper" if medium == "copper" else medium
