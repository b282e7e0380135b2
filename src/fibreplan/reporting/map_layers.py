"""The map's layers: the areas' outlines, and the overlays of sites and routes. They get the room that is left."""

import json
from typing import Any

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from fibreplan.reporting.area_map import Projection, is_in_view, opening_view, own_marks
from fibreplan.reporting.document import script_json
from fibreplan.reporting.map_views import map_views
from fibreplan.reporting.outlines import fitted, outlines_of
from fibreplan.reporting.packing import packed, steps
from fibreplan.reporting.route_lines import corners_of, route_lines
from fibreplan.reporting.views import is_located, technologies, years
from fibreplan.results.run import Run
from fibreplan.text.figures import rounded

PAGE_BYTES = 9_900_000
SITE_UNIT_KM = 0.005
_EMPTY = b'"layers":null'  # as `area_map` leaves it. In anyone's text, the quotes would be escaped
_SPARE_BYTES = 2_000
_SQUARE_KM = 0.5


def with_layers(page: bytes, run: Run, plans: pl.DataFrame, listed: pl.DataFrame) -> bytes:
    """The finished page, with the layers of its map filled in. The `listed` areas are the rows of its table."""
    sites, routes = run.table("sites"), run.table("routes")
    if not (run.table("outlines").height or sites.height or routes.height) or _EMPTY not in page:
        return page
    areas = pl.concat([listed, plans.join(listed, on="area_id", how="anti", maintain_order="left")])
    shapes = outlines_of(run, areas)
    has_outline = ~shapely.is_missing(shapes)
    if not (has_outline.any() or sites.height or routes.height):
        return page
    projection, room = Projection.around(plans), PAGE_BYTES - len(page) - _SPARE_BYTES
    areas, sites = projection.placed(areas), projection.placed(sites)
    shapes = shapely.transform(shapes, projection.kilometres)
    layers: dict[str, Any] = {"notes": [], "overlays": {}}

    if sites.height:
        layer = _sites(run, sites)
        if (size := len(json.dumps(layer))) <= (room / 4 if has_outline.any() else room):
            layers["overlays"]["sites"], room = layer, room - size
        else:
            layers["notes"].append("The sites of the nodes are too many for this page, and are in sites.geojson.")
    if routes.height:
        if lines := route_lines(routes.with_columns(stage=_stage(run)), projection, room * 0.8):
            layers["overlays"] = {"routes": lines, **layers["overlays"]}  # painted first
            room -= len(json.dumps(lines))
            layers["notes"].append(f"Routes are simplified to {lines['metres']} m.")
        else:
            layers["notes"].append("The routes are too many for this page, and are in routes.geojson.")
            routes = routes.clear()
    layers["view"] = _view(areas, shapes, pl.concat([sites, projection.placed(corners_of(routes))], how="diagonal"))
    if has_outline.any():
        layers |= _outlines(run, areas, shapes, room, layers["notes"], replace_all=listed.height < plans.height)
    return page.replace(_EMPTY, b'"layers":' + script_json(layers).encode(errors="replace"), 1)


def _outlines(
    run: Run, areas: pl.DataFrame, shapes: NDArray[Any], room: int, notes: list[str], *, replace_all: bool
) -> dict[str, Any]:
    """Where dots stand for groups of areas, none of them stays, so an area without an outline gets a square."""
    lacking = shapely.is_missing(shapes) & areas.select(is_located()).to_series().to_numpy()
    if replace_all:
        middles = areas.filter(lacking).select("x", "y").to_numpy()
        shapes[lacking] = shapely.box(*(middles - _SQUARE_KM / 2).T, *(middles + _SQUARE_KM / 2).T)
    marks = own_marks(run, areas, map_views(run, areas)) if replace_all else None
    rings = fitted(shapes, room - len(json.dumps(marks)))
    if rings is None:
        notes.append("The outlines are too many for this page, and are in plan.geojson.")
        return {}
    caption = f"Each area fills its outline, simplified to about {rounded(round(1000 * rings['tolerance']))} m."
    if lacking.any():
        caption += f" One without an outline is a {'small square' if replace_all else 'dot'}."
    return {"outlines": rings, "marks": marks, "caption": caption}


def _stage(run: Run) -> pl.Expr:
    """The number of a row's year among the map's, where today is 0."""
    return pl.col("year").replace_strict({year: number for number, year in enumerate(years(run), 1)})


def _sites(run: Run, sites: pl.DataFrame) -> dict[str, Any]:
    technology = pl.col("technology").cast(pl.Enum(technologies(run))).to_physical()
    kinds = sites.select(stage=_stage(run), technology=technology)
    grid = (sites.select("x", "y").to_numpy() / SITE_UNIT_KM).round()
    return {"unit": SITE_UNIT_KM, "steps": steps(grid), **{column.name: packed(column.to_numpy()) for column in kinds}}


def _view(areas: pl.DataFrame, shapes: NDArray[Any], places: pl.DataFrame) -> dict[str, list[float]]:
    """The map's opening view, widened to the outlines and other places of the areas in it."""
    view = opening_view(areas.filter(is_located()))
    seen = areas.select(is_in_view(view).fill_null(False)).to_series()
    places = places.join(areas.filter(seen), on="area_id", how="semi")
    corners = shapely.bounds(shapes[seen.to_numpy()]).reshape(-1, 2)
    points = np.vstack([corners, places.select("x", "y").to_numpy(), areas.filter(seen).select("x", "y").to_numpy()])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    margin = np.maximum(0.03 * (high - low), 0.1)
    return dict(zip("xy", np.column_stack([low - margin, high + margin]).round(3).tolist(), strict=True))
