"""A column of lines, as WKB in degrees of WGS 84."""

import numpy as np
import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.places import shapes_in_degrees
from fibreplan.reading.request import Request

_AT_ONCE = 100_000
_LINE = 1  # GEOS's number for it


def with_lines(
    frame: pl.DataFrame, cells: pl.Series, crs: str | None, request: Request, findings: Findings
) -> pl.DataFrame:
    """A row for each line, or each part of one, with its `geometry` and the box around it. Other rows are left out."""
    file = findings.file
    if frame.is_empty():
        raise InputError(f"{file}: has no lines below its header. Export it again.")
    parts, outside = [], 0
    for first in range(0, cells.len(), _AT_ONCE):
        shapes, _, is_outside = shapes_in_degrees(cells.slice(first, _AT_ONCE), crs, request, findings)
        parts.append(_lines(shapes, frame.slice(first, _AT_ONCE)))
        outside += is_outside.sum()
    lines = pl.concat(parts)
    if outside > frame.height / 2:
        fix = f"Name its coordinate system in {request.key('crs')}, as in EPSG:28992."
        raise InputError(f"{file}: its lines are not in degrees. {fix}")
    if lines.is_empty():
        raise InputError(f"{file}: has no lines in {findings.headers['geometry']}. Give the streets' middle lines.")
    left_out = frame.filter(~pl.col(ROW).is_in(lines[ROW].implode()))
    findings.warning(left_out, "geometry", "is not a readable line in degrees, and is left out.")
    return lines


def _lines(shapes: np.ndarray, rows: pl.DataFrame) -> pl.DataFrame:
    import shapely

    parts, row = shapes, np.arange(len(shapes))
    if (shapely.get_type_id(shapes) > _LINE).any():  # taking apart copies every line
        parts, row = shapely.get_parts(shapes, return_index=True)
    is_line = (shapely.get_type_id(parts) == _LINE) & (shapely.length(parts) > 0)
    lines = parts[is_line]
    box = pl.DataFrame(shapely.bounds(lines), ["west", "south", "east", "north"], orient="row")
    return rows[row[is_line]].with_columns(*box, geometry=pl.Series(shapely.to_wkb(lines).tolist(), dtype=pl.Binary))
