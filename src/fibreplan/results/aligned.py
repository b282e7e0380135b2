"""Joining tables that have a row for each area, and mostly in the same order."""

import polars as pl


def beside(areas: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """The areas with the others' columns, which have new names. An area that one of them lacks has nulls there."""
    for other in others:
        if other["area_id"].equals(areas["area_id"]):
            areas = areas.hstack(other.drop("area_id"))
        else:
            areas = areas.join(other, on="area_id", how="left", maintain_order="left")
    return areas
