"""The map's marks, in kilometres east and north: one for each area or, if there are too many, each grid cell."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fibreplan.model.problem import Ints
from fibreplan.reporting.map_views import View, map_views
from fibreplan.reporting.packing import column_data
from fibreplan.reporting.scopes import scope_values, scopes
from fibreplan.reporting.views import is_located
from fibreplan.results.run import Run
from fibreplan.text.figures import counted

KM_A_DEGREE = 111.2
CELLS = 12_000
REGIONS_NAMED = 14
METRES = 3  # the digits of a place in kilometres


@dataclass(frozen=True)
class Projection:
    """Flat around the middle area, also across the 180th meridian."""

    north: float
    east: float

    @classmethod
    def around(cls, areas: pl.DataFrame) -> Self:
        return cls(*areas.select(pl.col("latitude", "longitude").filter(is_located()).quantile(0.5, "nearest")).row(0))

    def kilometres(self, degrees: NDArray[Any]) -> NDArray[Any]:
        """From rows of longitude and latitude to rows of x and y."""
        across = ((degrees[:, 0] - self.east + 180) % 360 - 180) * math.cos(math.radians(self.north))
        return np.column_stack([across, degrees[:, 1] - self.north]) * KM_A_DEGREE

    def placed(self, rows: pl.DataFrame) -> pl.DataFrame:
        x, y = self.kilometres(rows.select("longitude", "latitude").to_numpy()).T
        return rows.with_columns(x=x, y=y)


def area_map(run: Run, plans: pl.DataFrame, listed: pl.DataFrame) -> dict[str, Any] | None:
    """What map.js draws. If all the areas of `plans` are `listed`, each mark is the same row of the list."""
    located = plans.filter(is_located())
    if located.is_empty():
        return None
    projection = Projection.around(located)
    located, listed = projection.placed(located), projection.placed(listed)
    view = opening_view(located)
    if listed.height == plans.height:
        notes, marks = ["Each dot is an area, sized by its premises."], {"views": views_data(map_views(run, listed))}
    else:
        marks, side = _cells(run, located, max(high - low for low, high in view.values()))
        notes = [f"Areas are grouped in squares of {side:.3g} km, each in the colour that most of its premises have."]
    if outside := located.select((~is_in_view(view)).sum()).item():
        notes.append(f"Far from the rest, zoom out to see: {counted(outside, 'area')}.")
    if unplaced := plans.height - located.height:
        notes.append(f"Without coordinates, and not shown: {counted(unplaced, 'area')}.")
    return {
        "rows": {
            axis.name: column_data(axis, METRES) for axis in listed.select(pl.when(is_located()).then(pl.col("x", "y")))
        },
        "marks": marks,
        "view": view,
        "places": _places(located),
        "caption": notes[0],
        "notes": notes[1:],
        "layers": None,  # for `with_layers`
    }


def views_data(views: list[View]) -> list[dict[str, Any]]:
    """Few areas differ in their classes over the stages, so each such pattern is given once."""
    described = []
    for view in views:
        by_stage = pl.DataFrame(view.classes.T, orient="row")
        patterns = by_stage.unique(maintain_order=True)
        numbered = by_stage.join(patterns.with_row_index(), on=patterns.columns, how="left", maintain_order="left")
        words = {"name": view.name, "heading": view.heading, "legend": view.legend, "firstStage": view.first_stage}
        described.append(words | {"patterns": patterns.rows(), "pattern": column_data(numbered["index"])})
    return described


def own_marks(run: Run, marks: pl.DataFrame, views: list[View]) -> dict[str, Any]:
    """Marks that are not just the rows of the list must bring their own premises and scopes."""
    values = {heading: marks.select(scope_values(scope)).to_series() for scope, heading in scopes(run).items()}
    return {
        "views": views_data(views),
        "premises": column_data(marks["premises"]),
        "scopes": {heading: column_data(column) for heading, column in values.items()},
    }


def opening_view(areas: pl.DataFrame) -> dict[str, tuple[float, float]]:
    return {axis: _bulk(areas[axis]) for axis in "xy"}


def is_in_view(view: dict[str, tuple[float, float]]) -> pl.Expr:
    return pl.col("x").is_between(*view["x"]) & pl.col("y").is_between(*view["y"])


def _bulk(km: pl.Series) -> tuple[float, float]:
    """The range to open on: all but what lies far from the rest, as overseas territories and mistyped points do."""
    low, high = (float(km.quantile(share, "nearest") or 0) for share in (0.02, 0.98))
    near = km.filter(km.is_between(2 * low - high, 2 * high - low)).to_numpy()
    margin = max(0.04 * np.ptp(near), 0.2)
    return float(near.min() - margin), float(near.max() + margin)


def _cells(run: Run, areas: pl.DataFrame, span: float) -> tuple[dict[str, Any], float]:
    """The marks of a grid, and a cell's side. A cell is in the scopes of its largest area."""
    side = span / 170
    while areas.select((pl.col("x", "y") / side).round()).n_unique() > CELLS:
        side *= 1.2
    gridded = areas.with_columns((pl.col("x", "y") / side).round().cast(pl.Int64))
    of_largest = (pl.col(scope).get(pl.col("premises").arg_max()) for scope in scopes(run))
    cells = gridded.group_by("x", "y", maintain_order=True).agg(*of_largest, pl.sum("premises"), areas=pl.len())
    numbered = gridded.select("x", "y").join(
        cells.select("x", "y").with_row_index("cell"), ["x", "y"], maintain_order="left"
    )
    cell, premises = numbered["cell"].to_numpy().astype(np.int64), areas["premises"].to_numpy()
    views = [replace(view, classes=_majority(view, cell, premises)) for view in map_views(run, areas)]
    places = {axis: column_data(cells[axis] * side, METRES) for axis in "xy"}
    return own_marks(run, cells, views) | places | {"areas": column_data(cells["areas"]), "side": side}, side


def _majority(view: View, cell: Ints, premises: Ints) -> Ints:
    """Each cell's class at each stage: that of most of its premises, among the areas that have one."""
    shape = (int(cell.max()) + 1, len(view.legend))
    votes = (
        np.bincount(cell * shape[1] + each, (premises + 1) * (each > 0), math.prod(shape)) for each in view.classes
    )
    return np.stack([each.reshape(shape).argmax(axis=1) for each in votes])


def _places(areas: pl.DataFrame) -> list[dict[str, Any]]:
    """The largest regions' names, to find one's way by on a map without a background."""
    regions = areas.drop_nulls("region").group_by("region").agg(pl.col("x", "y").median(), pl.col("premises").sum())
    largest = regions.sort("premises", "region", descending=True).head(REGIONS_NAMED)
    return [{"text": name if len(name) <= 28 else f"{name[:27]}…", "x": x, "y": y} for name, x, y, _ in largest.rows()]
