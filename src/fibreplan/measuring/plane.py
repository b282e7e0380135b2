"""Degrees as metres on a plane around an area, which is exact enough over tens of kilometres."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
METRES_A_DEGREE = 111_195.0


@dataclass(frozen=True)
class Plane:
    """Its origin is a round figure, so that a new point seldom moves it."""

    north: float
    east: float

    @classmethod
    def around(cls, latitude: Floats, longitude: Floats) -> "Plane":
        middle = len(latitude) // 2
        return cls(*(round(float(np.partition(degrees, middle)[middle]), 1) for degrees in (latitude, longitude)))

    def metres(self, latitude: Floats, longitude: Floats) -> Floats:
        """East and north, [point, 2]."""
        across = (longitude - self.east + 180) % 360 - 180
        return np.column_stack([across * np.cos(np.radians(latitude)), latitude - self.north]) * METRES_A_DEGREE

    def degrees(self, xy: Floats) -> Floats:
        """Latitude and longitude, [point, 2]."""
        latitude = self.north + xy[:, 1] / METRES_A_DEGREE
        longitude = self.east + xy[:, 0] / METRES_A_DEGREE / np.cos(np.radians(latitude))
        return np.column_stack([latitude, (longitude + 180) % 360 - 180])


def on_plane(latitude: Floats, longitude: Floats) -> Floats:
    return Plane.around(latitude, longitude).metres(latitude, longitude)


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
