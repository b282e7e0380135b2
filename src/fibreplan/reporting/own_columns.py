"""The user's own columns, for the workbook and the map file."""

from collections.abc import Iterable

import polars as pl

from fibreplan import limits
from fibreplan.reporting.columns import Column, Table
from fibreplan.results.run import Run
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.named_columns import names_apart


def own_columns(run: Run, taken: Iterable[str]) -> pl.DataFrame:
    """As many as fit, from the left, under names that are not `taken`. The rows are those of the table `areas`."""
    own = run.table("areas").drop(TABLES["areas"].columns)
    shown = own.columns[: limits.SHOWN_CELLS // run.facts.areas]
    return own.select(shown).rename(dict(zip(shown, names_apart(shown, taken), strict=True)))


def with_own_columns(run: Run, table: Table) -> Table:
    """A table with a row for each area, in the inventory's order, and the own columns at its right."""
    own = own_columns(run, (column.heading for column in table))
    return [*table, *(Column(values.name, values) for values in own)]
