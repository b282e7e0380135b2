"""Whether each `by` of the scenario names a column that has values."""

import polars as pl

from fibreplan import limits
from fibreplan.matching import look_up
from fibreplan.reading.findings import Findings
from fibreplan.reading.table import Table
from fibreplan.scenario.named_columns import OURS, find_column, named_columns
from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing, quoted, suggestion
from fibreplan.validation.inventory import as_inventory


def check_named_columns(scenario: Scenario, inventory: Table, findings: Findings) -> None:
    """Add to the scenario's `findings`, and warn in the inventory's if it is too wide for some outputs."""
    own = inventory.own.drop("area_id")
    if own.width * own.height > limits.SHOWN_CELLS:
        message = "has more columns of your own than fit the workbook and the map file. areas.parquet has them all."
        inventory.findings.note("warning", message)
    named = named_columns(scenario)
    if not named:
        return
    columns = [*own, *as_inventory(inventory.frame).select(OURS)]
    filled = [column.name for column in columns if column.count()]
    for key, name in named.items():
        column = find_column(scenario, name, own.columns)
        if column is None:
            hint = suggestion(name, filled) or f" It has {listing([quoted(each) for each in filled])}."
            findings.note("error", f"{quoted(name)} is not a column of the inventory.{hint}", key)
        elif column not in filled:
            findings.note("error", f"no area has a value for {quoted(name)}. Fill that column of the inventory.", key)


def own_columns_of(areas: pl.DataFrame, inventory: Table) -> pl.DataFrame | None:
    """The own columns of these areas, or None if the inventory has none."""
    if inventory.own.width == 1:
        return None
    return look_up(areas.select("area_id"), inventory.own)
