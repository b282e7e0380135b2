"""The frames of `Measured`, and what one area's measurement is stored as."""

import polars as pl

from fibreplan.case import Measured, Number, Text, Whole

Numbers = pl.List(Number)

_AREA = {
    "mean_line_m": Number,  # from today's nodes
    "passed": Numbers,  # rising shares of the premises: first those that have fibre, then the cheapest
    "trench_m": Numbers,  # the street trench, from nothing, that passes each of those shares
    "fibre_m": Number,  # the cable for fibre to every home; null if the scenario has no fibre
    "remote_m": Number,  # the trench of long links to a few addresses, which may be misplaced
    "remote_latitude": Number,  # the far end of the longest such link
    "remote_longitude": Number,
}
# For each technology with copper lines, from today's on. Trench and fibre are beyond today's.
_DESIGN = {
    "technology": Text,
    "nodes": Whole,
    "trench_m": Number,
    "fibre_m": Number,
    "within": Numbers,  # the share of the premises whose line is no longer than each of `line_m`
    "line_m": Numbers,
}
# An entry for each node of each later technology. Those of fibre come in the order in which they are needed.
_SITES = {"technology": Text, "latitude": Numbers, "longitude": Numbers}

STORED = pl.Schema({"key": Text, **_AREA, "designs": pl.List(pl.Struct(_DESIGN)), "sites": pl.List(pl.Struct(_SITES))})


def as_measured(stored: pl.DataFrame) -> Measured:
    """From STORED rows that have an `area_id`."""

    def unnested(column: str) -> pl.DataFrame:
        return stored.select("area_id", column).explode(column).drop_nulls(column).unnest(column)

    return Measured(stored.select("area_id", *_AREA), unnested("designs"), unnested("sites"))
