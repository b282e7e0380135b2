"""Setting aside the areas that have a bad row, up to a stated share of premises."""

import polars as pl

from fibreplan.case import SET_ASIDE
from fibreplan.reading.findings import ROW, describe
from fibreplan.reading.table import Table
from fibreplan.scenario.inventory_columns import MOST_PREMISES
from fibreplan.text.figures import counted

_PREMISES = pl.when(pl.col("premises").is_between(0, MOST_PREMISES)).then("premises")


def set_aside(inventory: Table, tables: list[Table], allowed: float) -> pl.DataFrame:
    """The inventory's rows that are set aside, as SET_ASIDE with `position`, their number in `inventory`.

    Their errors are withdrawn. If they hold more than `allowed` of all premises, none is, and one more error says so.
    """
    frame, findings = inventory.frame, inventory.findings
    reasons = pl.concat(_reasons(table, table is inventory) for table in [inventory, *tables])
    # A repeated id is set aside in all of its rows, since nothing says which is right.
    by_area = reasons.drop_nulls("area_id").group_by("area_id", maintain_order=True).agg(_joined("reason"))
    by_row = reasons.filter(pl.col("area_id").is_null()).group_by(ROW).agg(own=_joined("reason"))
    # An area whose premises are unknown counts as an average one.
    weight = _PREMISES.fill_null(_PREMISES.mean()).fill_null(1)
    rows = (
        frame.select(ROW, "area_id", premises=_PREMISES, share=(weight / weight.sum()).fill_nan(0))
        .join(by_area, on="area_id", how="left", maintain_order="left")
        .join(by_row, on=ROW, how="left", maintain_order="left")
        .with_columns(reason=pl.coalesce("reason", "own"), position=ROW)
        .drop_nulls("reason")
    )
    share = float(rows["share"].sum())
    amount = f"{counted(rows.height, 'row')} with {share * 100:.3g}% of the premises"
    if share > allowed * (1 + 1e-9) or 0 < rows.height == frame.height:
        message = f"{amount} would be set aside, but validation.set_aside allows {allowed * 100:g}%, and never all."
        findings.note("error", message)
        rows = rows.clear()
    elif rows.height:
        findings.warning(rows, None, f"{amount} set aside and not planned. The table set_aside gives each reason.")
        for table in [inventory, *tables]:
            by_id = pl.col("area_id").is_in(rows["area_id"].implode())
            table.findings.withdraw(by_id | pl.col("area_id").is_null() if table is inventory else by_id)
    seen = findings.as_seen(rows.with_columns(column=pl.lit(None, pl.String)))
    return seen.select(*SET_ASIDE, "position")


def _reasons(table: Table, is_inventory: bool) -> pl.DataFrame:
    errors = table.findings.row_errors()
    errors = errors if is_inventory else errors.drop_nulls("area_id")
    return errors.select(ROW, "area_id", reason=pl.Series(describe(table.findings.as_seen(errors)), dtype=pl.String))


def _joined(column: str) -> pl.Expr:
    return pl.col(column).head(5).str.join(" ")
