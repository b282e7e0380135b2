"""How the money spent has moved since the last run."""

import polars as pl


def movements(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """From two ledgers, each area's `spent_before`, `added`, `refunded` and `spent_now`."""
    rows = pl.concat(
        ledger.filter(pl.col("spent") > 0).select(
            "area_id", spent_before=pl.col("spent") * (not is_now), spent_now=pl.col("spent") * is_now
        )
        for is_now, ledger in ((False, before), (True, now))
    )
    rows = rows.group_by("area_id", maintain_order=True).sum()
    change = pl.col("spent_now") - pl.col("spent_before")
    change = pl.when(change.abs() > 1e-9 * pl.col("spent_now")).then(change).otherwise(0.0)
    return rows.select(
        "area_id",
        "spent_before",
        added=change.clip(lower_bound=0),
        refunded=(-change).clip(lower_bound=0),
        spent_now="spent_now",
    )
