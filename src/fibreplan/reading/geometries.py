"""Cells as Shapely's geometries: WKB, WKT, the hexadecimal of PostGIS, or GeoJSON."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fibreplan.storage.extras import extra

_HEXADECIMAL = r"(\\x)?0[01][0-9A-Fa-f]{8}"
_SRID = r"SRID=(\d{1,9});"
_COLLECTION = 7  # GEOS's number for it
_CURVED = object()  # in place of a geometry that Shapely cannot hold


def parse_geometries(cells: pl.Series, file: str) -> tuple[np.ndarray, str | None]:
    """Each cell's geometry, or None if it has no readable one, and the coordinate system if the cells name one.

    Arcs become short straight lines.
    """
    import shapely

    values = (cells if cells.dtype == pl.Binary else cells.cast(pl.String)).to_numpy()
    shapes = _all_at_once(values) if cells.dtype == pl.Binary else None
    if shapes is None:
        with np.errstate(all="ignore"):
            shapes = np.array([*map(_parse, values), None], dtype=object)[:-1]
        if curved := [at for at, shape in enumerate(shapes) if shape is _CURVED]:
            shapes[curved] = _straightened(values[curved], file)
    code = shapely.get_srid(shapes).max(initial=0)
    return shapes, f"EPSG:{code}" if code > 0 else None


def _all_at_once(wkb: np.ndarray) -> np.ndarray | None:
    """None if there may be curves among them."""
    import shapely

    try:
        shapes: np.ndarray = shapely.from_wkb(wkb, on_invalid="ignore")
    except NotImplementedError:
        return None
    return None if (shapely.get_type_id(shapes) == _COLLECTION).any() else shapes


def _parse(cell: str | bytes | None) -> Any:
    import shapely

    try:
        shape = _parse_text(cell) if isinstance(cell, str) else shapely.from_wkb(cell, on_invalid="ignore")
        if shapely.get_type_id(shape) == _COLLECTION:
            shapely.get_coordinates(shape)  # only this fails on the curves within a collection
    except (NotImplementedError, shapely.errors.GEOSException):
        return _CURVED
    return shape


def _parse_text(text: str) -> Any:
    import shapely

    text = text.replace("\u00a0", " ")  # as pasted from a web page
    if text.count("COLLECTION") > 100:
        return None
    if text.startswith("{"):
        return shapely.from_geojson(text, on_invalid="ignore")
    if re.match(_HEXADECIMAL, text):
        return shapely.from_wkb(text.removeprefix("\\x"), on_invalid="ignore")
    if system := re.match(_SRID, text):
        return shapely.set_srid(shapely.from_wkt(text[system.end() :], on_invalid="ignore"), int(system[1]))
    return shapely.from_wkt(text, on_invalid="ignore")


def _straightened(cells: np.ndarray, file: str) -> np.ndarray:
    """GDAL straightens what it reads row by row, so the cells are handed to it as a CSV file."""
    import shapely

    raw = extra("pyogrio.raw", "gis", f"{file}: has curved geometries")
    texts = [cell.hex() if isinstance(cell, bytes) else cell.removeprefix("\\x") for cell in cells]
    with tempfile.TemporaryDirectory(prefix="fibreplan-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "curves.csv")
        pl.DataFrame({"shape": texts}).select(pl.col("shape").str.replace(_SRID, "")).with_row_index().write_csv(path)
        wkb = raw.read(path, columns=[], force_2d=True, GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE="-1")[2]
    shapes = np.array([None if shape is _CURVED else shape for shape in map(_parse, wkb)], dtype=object)
    return np.asarray(shapely.set_srid(shapes, [_srid(text) for text in texts]))


def _srid(text: str) -> int:
    """The number of the coordinate system that PostGIS writes before a geometry, or 0."""
    if system := re.match(_SRID, text):
        return int(system[1])
    if not re.match(r"0[01][0-9A-Fa-f]{16}", text):
        return 0
    start = bytes.fromhex(text[:18])
    kind, code = np.frombuffer(start, "<i4" if start[0] else ">i4", offset=1)
    return int(code) if kind & 0x2000_0000 else 0
