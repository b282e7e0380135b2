"""Joining tables that have a row for each area, and mostly in the same order."""

from functools import reduce

import polars as pl

from fibreplan.matching import look_up


def beside(areas: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """The areas with the others' columns, which have new names. An area that one of them lacks has nulls there."""
    return reduce(look_up, others, areas)
