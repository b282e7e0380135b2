"""Degrees as metres on a plane around an area, which is exact enough over tens of kilometres."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
METRES_A_DEGREE = 111_195.0


def on_plane(latitude: Floats, longitude: Floats) -> Floats:
    """Metres east and north, [point, 2]. The origin is a round figure, so that a new point seldom moves it."""
    middle = len(latitude) // 2
    north, east = (round(float(np.partition(degrees, middle)[middle]), 1) for degrees in (latitude, longitude))
    across = (longitude - east + 180) % 360 - 180
    return np.column_stack([across * np.cos(np.radians(latitude)), latitude - north]) * METRES_A_DEGREE


def metres_between(latitude: pl.Expr, longitude: pl.Expr, to_latitude: pl.Expr, to_longitude: pl.Expr) -> pl.Expr:
    across = ((longitude - to_longitude + 180) % 360 - 180) * ((latitude + to_latitude) / 2).radians().cos()
    return (across**2 + (latitude - to_latitude) ** 2).sqrt() * METRES_A_DEGREE


def squares_of(xy: Floats, side_m: float) -> Ints:
    """The square of a grid that each point lies in, counting only the occupied ones."""
    column, row = np.floor(xy / side_m).astype(np.int64).T
    return np.unique(column * 2**31 + row, return_inverse=True)[1]


def centres(xy: Floats, group: Ints, weight: Floats) -> Floats:
    """The weighted mean of each group of points."""
    sums = [np.bincount(group, weight * xy[:, axis]) for axis in (0, 1)]
    return np.column_stack(sums) / np.maximum(np.bincount(group, weight), 1e-300)[:, None]


def lengths(vectors: Floats) -> Floats:
    return np.hypot(vectors[:, 0], vectors[:, 1])
