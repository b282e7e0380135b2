"""The geometries of a Parquet file: which columns hold them, in which coordinate system and in which encoding."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fibreplan.reading.grids import DEGREES

# GeoArrow's encodings, in which a geometry is nested lists of coordinates.
NATIVE = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")


class GeometryColumn(NamedTuple):
    crs: str | None
    encoding: str = "wkb"


def geometry_columns(file: pq.ParquetFile) -> dict[str, GeometryColumn]:
    """By name, with the main one first. GeoParquet, Parquet itself and GeoArrow each have a way to declare them."""
    found = {}
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        geo = json.loads(file.metadata.metadata[b"geo"])
        for name in (geo["primary_column"], *geo["columns"]):
            about = geo["columns"][name]
            found[name] = GeometryColumn(_as_text(about.get("crs", DEGREES)), about.get("encoding", "wkb").lower())
    for column in map(file.schema.column, range(len(file.schema))):
        if (declared := column.logical_type.to_json()) and re.search('"Type": "Geo(metry|graphy)"', declared):
            found.setdefault(column.name, GeometryColumn(_as_text(json.loads(declared).get("crs") or DEGREES)))
    for field in file.schema_arrow:
        marks = field.metadata or {}
        if (extension := marks.get(b"ARROW:extension:name", b"").decode()).startswith("geoarrow."):
            crs = json.loads(marks.get(b"ARROW:extension:metadata") or "{}").get("crs")
            found.setdefault(field.name, GeometryColumn(_as_text(crs), extension.removeprefix("geoarrow.")))
    return found


def _as_text(crs: Any) -> str | None:
    return json.dumps(crs) if isinstance(crs, dict) else crs and str(crs).replace("srid:", "EPSG:")


def native_as_wkb(values: pa.ChunkedArray, encoding: str) -> pl.Series:
    """A column in one of the NATIVE encodings. Raises ValueError if it is not what it is said to be."""
    import shapely

    nested = values.combine_chunks()
    nested = getattr(nested, "storage", nested)
    is_missing = nested.is_null().to_numpy(zero_copy_only=False)
    offsets: list[np.ndarray] = []  # from the innermost lists outwards
    while pa.types.is_list(nested.type) or pa.types.is_large_list(nested.type):
        lengths = nested.value_lengths().fill_null(0).to_numpy()
        offsets.insert(0, np.concatenate([[0], lengths.cumsum()]))
        nested = nested.flatten()
    try:
        shapes = shapely.from_ragged_array(shapely.GeometryType[encoding.upper()], _points(nested), offsets or None)
    except (shapely.errors.ShapelyError, AssertionError, AttributeError, TypeError) as error:
        raise ValueError(f"its geometry is no {encoding}") from error
    shapes[is_missing] = None
    return pl.Series(shapely.to_wkb(shapes).tolist(), dtype=pl.Binary)


def _points(coordinates: pa.Array) -> np.ndarray:
    """Rows of x and y, from records of them or from lists of a fixed length."""
    if pa.types.is_struct(coordinates.type):
        return np.column_stack([coordinates.field(axis).to_numpy(zero_copy_only=False) for axis in "xy"])
    flat = coordinates.values.to_numpy(zero_copy_only=False)
    return np.ascontiguousarray(flat.reshape(-1, coordinates.type.list_size)[:, :2])
