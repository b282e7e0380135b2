"""Python's values as Arrow columns, and a table as the bytes of a Parquet file."""

import io
import json
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

EXACT = "\0"  # before the text of a stored number, so that no decimal mark has to be decided for it


def as_parquet(table: pa.Table) -> bytes:
    pq.write_table(table, stream := io.BytesIO(), compression="zstd")
    return stream.getvalue()


def as_array(values: Sequence[Any]) -> pa.Array:
    """SQLite and JSON let a column mix types."""
    kinds = set(map(type, values)) - {type(None)}
    # Arrow would move all times to the zone of the first, and so some to another day.
    has_several_zones = kinds == {datetime} and len({value.tzinfo for value in values if value}) > 1
    if (len(kinds) == 1 and not kinds & {dict, list} and not has_several_zones) or kinds <= {int, float}:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, TypeError):
            pass
    return pa.array([_text(value) for value in values], pa.string())


def _text(value: Any) -> str | None:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return EXACT + str(value).removesuffix(".0")
    return None if value is None else str(value)


def one_type(chunks: list[pa.Array]) -> pa.ChunkedArray:
    if not chunks:
        return pa.chunked_array([], pa.string())
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) <= 1 or all(pa.types.is_decimal(kind) for kind in kinds) or kinds == {pa.int64(), pa.float64()}:
        try:
            return pa.concat_tables([pa.table({"x": chunk}) for chunk in chunks], promote_options="permissive")["x"]
        except pa.ArrowException:
            pass
    return pa.chunked_array([pa.array(map(_text, chunk.to_pylist()), pa.string()) for chunk in chunks])


def as_geoparquet(table: pa.Table, credit: str | None) -> bytes:
    """So that a GIS opens it as a layer. Its `geometry` is WKB in degrees of WGS 84."""
    column = {"encoding": "WKB", "geometry_types": []}
    about = {"geo": json.dumps({"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}})}
    return as_parquet(table.replace_schema_metadata(about | ({"attribution": credit} if credit else {})))
