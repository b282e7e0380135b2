"""What each migration and each year of running costs."""

from collections.abc import Sequence
from itertools import combinations

import polars as pl

from fibreplan.case import MIGRATIONS, OPEX, widened
from fibreplan.scenario.technology import Technology


def _priced(**prices: float | None) -> pl.Expr:
    """Add up quantities, each at its price, leaving out floating-point noise."""
    return pl.sum_horizontal(pl.col(quantity) * (price or 0.0) for quantity, price in prices.items()).round(9)


def migration_table(layouts: Sequence[pl.DataFrame], technologies: Sequence[Technology]) -> pl.DataFrame:
    """Every move up the list. It reuses the trench and fibre that are there, but none of the electronics."""
    frames = [MIGRATIONS.to_frame()]
    for (before, old), (after, new) in combinations(zip(layouts, technologies, strict=True), 2):
        moves = after.with_columns(
            *((pl.col(length) - before[length]).clip(lower_bound=0) for length in ("trench_m", "fibre_m")),
            from_technology=pl.lit(old.name),
            to_technology=pl.lit(new.name),
        ).filter(before["in_play"] & after["is_upgrade"])
        priced = moves.with_columns(
            pl.col("nodes").cast(pl.Int64),
            capex=_priced(
                nodes=new.node_cost, premises=new.line_cost, trench_m=new.trench_cost, fibre_m=new.fibre_cost
            ),
            effort=_priced(nodes=new.node_effort, premises=new.line_effort, trench_m=new.trench_effort),
        )
        frames.append(widened(priced, MIGRATIONS).select(MIGRATIONS.names()))
    return pl.concat(frames)


def opex_table(layouts: Sequence[pl.DataFrame], technologies: Sequence[Technology]) -> pl.DataFrame:
    """A year's running cost of the nodes and the lines. An area without premises has none."""
    frames = []
    for layout, technology in zip(layouts, technologies, strict=True):
        yearly = _priced(nodes=technology.node_opex, premises=technology.line_opex) * (pl.col("premises") > 0)
        frames.append(layout.filter("in_play").select("area_id", "technology", year=None, opex=yearly))
    return pl.concat(frames).cast(OPEX)
