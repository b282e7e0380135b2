"""The rows of `tables.area_changes`: which areas were renamed, split or merged into which."""

import polars as pl

from fibreplan.reading.findings import report_repeats
from fibreplan.reading.table import Table
from fibreplan.text.messages import quoted

COLUMNS = ["old_area_id", "new_area_id"]


def check_area_changes(table: Table, areas: pl.DataFrame | None) -> pl.DataFrame:
    """Add the table's findings, and return its rows. `areas` is None if there is no inventory."""
    frame, findings = table.frame, table.findings
    for column in COLUMNS:
        findings.errors(frame.filter(pl.col(column).is_null()), column, "is missing.")
    report_repeats(frame, COLUMNS, findings)
    if areas is not None:
        old, new, ids = pl.col("old_area_id"), pl.col("new_area_id"), areas["area_id"].implode()
        # A change that is still to come has its old id in the inventory, and a new id may have changed again.
        findings.errors(
            frame.filter(~new.is_in(ids), ~old.is_in(ids), ~new.is_in(old.implode())),
            "new_area_id",
            lambda name: f"{quoted(name)} is not in the inventory, nor is the old id. Mend it, or take the row out.",
            "new_area_id",
        )
    return frame.select(COLUMNS)
