"""The map's marks, in kilometres east and north: one for each area or, if there are too many, each grid cell."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fibreplan.reporting.plots import label_text
from fibreplan.reporting.views import is_located, stages, technologies
from fibreplan.results.run import Run
from fibreplan.text.figures import counted

KM_A_DEGREE = 111.2
CELLS = 12_000
REGIONS_NAMED = 10


@dataclass(frozen=True)
class Projection:
    """Flat around the middle area, also across the 180th meridian."""

    north: float
    east: float

    @classmethod
    def around(cls, areas: pl.DataFrame) -> Self:
        return cls(*areas.filter(is_located()).select(pl.col("latitude", "longitude").quantile(0.5, "nearest")).row(0))

    def kilometres(self, degrees: NDArray[Any]) -> NDArray[Any]:
        """From rows of longitude and latitude to rows of x and y."""
        across = ((degrees[:, 0] - self.east + 180) % 360 - 180) * math.cos(math.radians(self.north))
        return np.column_stack([across, degrees[:, 1] - self.north]) * KM_A_DEGREE

    def placed(self, rows: pl.DataFrame) -> pl.DataFrame:
        x, y = self.kilometres(rows.select("longitude", "latitude").to_numpy()).T
        return rows.with_columns(x=x, y=y)


def area_map(run: Run, plans: pl.DataFrame, *, aggregated: bool) -> dict[str, Any] | None:
    """What map.js draws. Unless it is aggregated, a mark's `row` is its place in `plans`."""
    areas = plans.with_row_index("row").filter(is_located())
    if areas.is_empty():
        return None
    numbers = (pl.col(stage).cast(pl.Enum(technologies(run))).to_physical() for stage in stages(run))
    areas = Projection.around(areas).placed(areas).with_columns(numbers)
    view = opening_view(areas)
    notes = ["Each dot is an area, sized by its premises."]
    marks = areas.select("row", "x", "y", "premises", *stages(run))
    if aggregated:
        marks, side = _cells(areas, stages(run), max(high - low for low, high in view.values()))
        notes = [f"Areas are grouped in squares of {side:.3g} km, each in the colour that most of its premises have."]
    if outside := areas.filter(~is_in_view(view)).height:
        notes.append(f"Far from the rest, zoom out to see: {counted(outside, 'area')}.")
    if unplaced := plans.height - areas.height:
        notes.append(f"Without coordinates, and not shown: {counted(unplaced, 'area')}.")
    marks = marks.sort("premises", maintain_order=True).with_columns(pl.col("x", "y").round(3))
    return {
        "marks": marks.drop(stages(run), *([] if aggregated else ["premises"])).to_dict(as_series=False),
        "technology": [marks[stage].to_list() for stage in stages(run)],
        "view": view,
        "places": _places(areas),
        "note": " ".join(notes),
        "caption": notes[0],
        "layers": None,  # for `with_layers`
    }


def opening_view(areas: pl.DataFrame) -> dict[str, tuple[float, float]]:
    return {axis: _bulk(areas[axis]) for axis in "xy"}


def is_in_view(view: dict[str, tuple[float, float]]) -> pl.Expr:
    return pl.col("x").is_between(*view["x"]) & pl.col("y").is_between(*view["y"])


def _bulk(km: pl.Series) -> tuple[float, float]:
    """The range to open on: all but what lies far from the rest, as overseas territories and mistyped points do."""
    low, high = (float(km.quantile(share, "nearest") or 0) for share in (0.02, 0.98))
    near = km.filter(km.is_between(2 * low - high, 2 * high - low)).sort()
    margin = max(0.04 * (near[-1] - near[0]), 0.2)
    return near[0] - margin, near[-1] + margin


def _cells(areas: pl.DataFrame, columns: list[str], span: float) -> tuple[pl.DataFrame, float]:
    """Each cell with the technology of most of its premises at each stage, and a cell's side."""
    side = span / 170
    while (gridded := areas.with_columns((pl.col("x", "y") / side).round().cast(pl.Int64))).n_unique(
        ["x", "y"]
    ) > CELLS:
        side *= 1.2
    cells = gridded.group_by("x", "y", maintain_order=True).agg(pl.col("premises").sum(), areas=pl.len())
    for stage in columns:
        votes = gridded.group_by("x", "y", stage).agg(pl.col("premises").sum()).sort("premises", stage)
        winners = votes.unique(["x", "y"], keep="last").drop("premises")
        cells = cells.join(winners, on=["x", "y"], maintain_order="left")
    return cells.with_columns(pl.col("x", "y") * side), side


def _places(areas: pl.DataFrame) -> list[dict[str, Any]]:
    """The largest regions' names, to find one's way by on a map without a background."""
    regions = areas.drop_nulls("region").group_by("region").agg(pl.col("x", "y").median(), pl.col("premises").sum())
    largest = regions.sort("premises", "region", descending=True).head(REGIONS_NAMED)
    return [{"text": label_text(name, 24), "x": x, "y": y} for name, x, y, _ in largest.rows()]
