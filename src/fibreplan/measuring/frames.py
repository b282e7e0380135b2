"""The frames of `Measured`, and what one area's measurement is stored as."""

import numpy as np
import polars as pl

from fibreplan.case import Measured, Number, Text, Whole

Numbers = pl.List(Number)

# A vertex of the trench along the streets. They come cheapest first, each after its parent.
ROUTE = np.dtype(
    [
        ("latitude", "<i4"),  # in ten millionths of a degree
        ("longitude", "<i4"),
        ("parent", "<i4"),
        ("metres", "<f4"),  # still to dig, in a straight line from the parent
        ("stage", "u1"),  # the first copper layout that needs it, counting today's as 0; one more if only fibre does
    ]
)
# These are null for an area that was measured without streets.
_STREETS = {
    "route": pl.Binary(),  # an array of ROUTE
    "existing_m": Number,  # the trench to today's nodes and to the points that have fibre
    "drops_m": Number,
    "duct_share": Number,  # of the route that is still to dig
    "pole_share": Number,
    "route_factor": Number,  # the streets' cost_factor on that route
    "gaps": Whole,
    "crossings": Whole,
    "islands": Whole,
    "far_points": Whole,
    "off_street_m": Number,
    "is_cut_off": pl.Boolean(),  # whether more of the map might join its islands
}
_AREA = {
    "mean_line_m": Number,  # from today's nodes
    "passed": Numbers,  # rising shares of the premises: first those that have fibre, then the cheapest
    "trench_m": Numbers,  # the street trench, from nothing, that passes each of those shares
    "fibre_m": Number,  # the cable for fibre to every home; null if the scenario has no fibre
    "remote_m": Number,  # the trench of long links to a few addresses, which may be misplaced
    "remote_latitude": Number,  # the far end of the longest such link
    "remote_longitude": Number,
    **_STREETS,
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
