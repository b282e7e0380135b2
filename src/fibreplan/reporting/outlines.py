"""Outlines for the map: simplified until they fit the room that the page has left, and packed for map.js."""

from typing import Any

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from fibreplan.reporting.packing import packed, steps
from fibreplan.results.run import Run

FINEST_KM = 0.001
_TRIES = 12
_BYTES_A_CORNER = 3.5


def outlines_of(run: Run, areas: pl.DataFrame) -> NDArray[Any]:
    """Each area's outline in degrees, or None."""
    rows = areas.select("area_id").join(run.table("outlines"), on="area_id", how="left", maintain_order="left")
    shapes = shapely.from_wkb(rows["outline"].to_numpy())
    shapes[shapely.is_empty(shapes)] = None
    return np.asarray(shapely.force_2d(shapes))


def fitted(shapes: NDArray[Any], room: int) -> dict[str, Any] | None:
    """Shapes in kilometres in at most `room` bytes, or None if their plainest forms take more.

    A small area is looked at from nearer than a large one, so it is simplified less.
    """
    size = np.sqrt(np.nan_to_num(shapely.area(shapes)))
    usual = float(np.median(size[size > 0])) if size.any() else 1.0
    scale, tolerance = np.sqrt(size / usual).clip(0.25, 2), FINEST_KM
    for _ in range(_TRIES):
        # Each try starts from the last, which is far quicker and adds a fraction of the tolerance.
        shapes = _simplified(shapes, tolerance * scale)
        corners = shapely.get_num_coordinates(shapes).sum() - np.count_nonzero(size)
        excess = corners * _BYTES_A_CORNER / max(room, 1)
        if excess < 1.3:
            rings = _rings(shapes, tolerance / 2)
            if sum(len(str(part)) for part in rings.values()) <= room:
                return rings | {"tolerance": tolerance}
        if tolerance > usual:
            break
        tolerance *= float(np.clip(excess, 1.5, 4))
    return None


def _simplified(shapes: NDArray[Any], tolerance: NDArray[Any]) -> NDArray[Any]:
    """Specks and small holes go, and an area that would go altogether keeps its box."""
    plain = shapely.simplify(shapes, tolerance, preserve_topology=False)
    lost = shapely.is_empty(plain)
    plain[lost] = shapely.box(*shapely.bounds(shapes[lost]).T)
    return plain


def _rings(shapes: NDArray[Any], unit: float) -> dict[str, Any]:
    """The number of rings of each shape, the number of corners of each ring, and the corners on a grid of `unit`."""
    polygons, shape_of = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    counts = shapely.get_num_coordinates(rings)
    corners = np.delete(shapely.get_coordinates(rings), counts.cumsum() - 1, axis=0)  # a ring ends where it starts
    return {
        "unit": unit,
        "rings": packed(np.bincount(shape_of[polygon_of], minlength=len(shapes))),
        "corners": packed(counts - 1),
        "steps": steps((corners / unit).round()),
    }
