"""The columns that the geometries share, and the arithmetic on them."""

from typing import Any

import polars as pl

PREMISES = pl.col("premises")
TODAY = pl.col("today_nodes")  # the nodes from which the mean line runs
MEAN = pl.col("mean_m")
PLOTS = pl.col("plots")  # the places that a street must pass: flats share one
STREET = pl.col("street_m")  # the trench that passes all of them
CLUSTERING = pl.col("clustering")  # 1 in a suburb, less in a city, and more where homes gather in hamlets


def with_formulas(frame: pl.DataFrame, **formulas: Any) -> pl.DataFrame:
    """As `with_columns`, but a part that the formulas repeat is worked out once."""
    return frame.lazy().with_columns(**formulas).collect(engine="in-memory")


def whole(count: pl.Expr) -> pl.Expr:
    """Round up, but not for floating-point noise."""
    return (count * (1 - 1e-12)).ceil()


def share_of_street(passed: pl.Expr) -> pl.Expr:
    """The share of an area's trench that passes this share of its premises, the cheapest first.

    The tail ends at the dearest plot: to leave out half of that one saves half of its trench.
    """
    left, one_plot = 1 - passed, 1 / pl.col("street_plots")
    return 1 - pl.when(left < one_plot).then(left * one_plot ** (pl.col("tail") - 1)).otherwise(left ** pl.col("tail"))


def interpolated(at: pl.Expr, knots: pl.Expr, values: pl.Expr) -> pl.Expr:
    """Each row's own broken line, given as two lists, at its own point. It is level beyond its ends."""
    passed = (knots - at).list.eval(pl.element() <= 0).list.sum().cast(pl.Int64)
    low, high = (passed - 1).clip(lower_bound=0), pl.min_horizontal(passed, knots.list.len().cast(pl.Int64) - 1)
    (x0, x1), (y0, y1) = ([each.list.get(end, null_on_oob=True) for end in (low, high)] for each in (knots, values))
    return pl.when(x1 > x0).then(y0 + (y1 - y0) * (at - x0) / (x1 - x0)).otherwise(y0)
