"""The regions of any column of the inventory. A rule's `by` names the column, and without it that is `region`."""

import polars as pl

from fibreplan.case import Inputs, Text, column_values
from fibreplan.scenario.named_columns import find_column
from fibreplan.scenario.schema import Scenario

REGION = "region"


def region_column(scenario: Scenario, inputs: Inputs, by: str | None) -> str:
    """The column's own name, however `by` spells it."""
    if by is None:
        return REGION
    return find_column(scenario, by, () if inputs.own_columns is None else inputs.own_columns.columns) or by


def region_in(scenario: Scenario, inputs: Inputs, by: str | None) -> pl.Expr:
    """For rows with an `area_id` and its `region`: the area's region in this column, or null."""
    column = region_column(scenario, inputs, by)
    if column == REGION:
        return pl.col(REGION)
    values = column_values(scenario, inputs, column)
    ids = inputs.inventory["area_id"]
    return pl.col("area_id").replace_strict(ids, values, default=None, return_dtype=Text).alias(REGION)


def region_in_words(by: str | None, name: str) -> str:
    """Such as `North`, or `contractor Alpha`."""
    return name if by in (None, REGION) else f"{by} {name}"


def regions_in_words() -> pl.Expr:
    """The same for the columns `by` and `region` of a table. It is null for the whole inventory."""
    by = pl.col("by").fill_null(REGION)
    return pl.when(by == REGION).then(REGION).otherwise(pl.format("{} {}", by, REGION))
