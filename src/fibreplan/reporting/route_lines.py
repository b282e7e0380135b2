"""Routes for the map: simplified until they fit the room that the page has left, and packed for layers.js."""

import json
from typing import Any

import numpy as np
import polars as pl
import shapely

from fibreplan.reporting.area_map import Projection
from fibreplan.reporting.packing import packed, steps

_TOLERANCES_M = (2, 5, 10, 20, 50, 100)
_MOST_SAVED = 100  # no map's WKB packs into a smaller part of its size
_FEW_LINES = 30_000  # more would hide the areas, so the reader has to ask for them


def route_lines(routes: pl.DataFrame, projection: Projection, room: float) -> dict[str, Any] | None:
    """The `geometry` and `stage` of the routes in at most `room` bytes, or None if their plainest form takes more."""
    if routes["geometry"].bin.size().cast(pl.Int64).sum() > _MOST_SAVED * room:
        return None
    lines, route = shapely.get_parts(shapely.from_wkb(routes["geometry"].to_numpy()), return_index=True)
    lines, stage = shapely.transform(lines, projection.kilometres), routes["stage"].to_numpy()[route]
    for tolerance_m in _TOLERANCES_M:
        tolerance = tolerance_m / 1000
        is_seen = shapely.length(lines) > tolerance
        plain = shapely.simplify(lines[is_seen], tolerance, preserve_topology=False)
        layer = {
            "unit": tolerance / 2,
            "steps": steps((shapely.get_coordinates(plain) / (tolerance / 2)).round()),
            "corners": packed(shapely.get_num_coordinates(plain)),
            "stage": packed(stage[is_seen]),
            "metres": tolerance_m,
            "isOn": len(lines) <= _FEW_LINES,
        }
        if len(json.dumps(layer)) <= room:
            return layer
    return None


def corners_of(routes: pl.DataFrame) -> pl.DataFrame:
    """Two corners of the box around each route, with its `area_id`."""
    longitude, latitude = shapely.bounds(shapely.from_wkb(routes["geometry"].to_numpy())).reshape(-1, 2).T
    area_id = routes["area_id"].gather(np.arange(len(latitude)) // 2)
    return pl.DataFrame({"area_id": area_id, "longitude": longitude, "latitude": latitude})
