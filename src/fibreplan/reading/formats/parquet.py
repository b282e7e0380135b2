"""Parquet files, and folders of parts such as Spark and Dask write."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import Cells, check_rows, exact_text, trimmed
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.formats.geoparquet import NATIVE, GeometryColumn, geometry_columns, native_as_wkb
from fibreplan.reading.headers import match_columns, one_row
from fibreplan.reading.request import THEIRS, Request
from fibreplan.storage.arrays import EXACT
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted


def read_parquet(files: tuple[File, ...], request: Request, findings: Findings) -> Cells:
    """The wanted columns of all parts: text, or numbers where every part stores numbers."""
    rows = unpacked = 0
    for file in files:
        if "/" in file.name:
            findings.parts.append((file.name, rows))
        with _damage_explained(file.name):
            about = pq.read_metadata(io.BytesIO(file.data))
            groups = [about.row_group(index) for index in range(about.num_row_groups)]
        rows += max(about.num_rows, sum(group.num_rows for group in groups))
        unpacked += sum(group.total_byte_size for group in groups)
    check_rows(findings.file, rows, request)
    most = max(limits.PARQUET_BYTES, limits.most_bytes(request.role))
    limits.check_limit(findings.file, unpacked, most, "bytes once unpacked")

    read = [_read_part(file, request, findings) for file in files]
    names = list(dict.fromkeys(name for part in read for name in part.header.names))
    header = read[0].header if all(part.header == read[0].header for part in read) else one_row(names)
    parts = [part.frame if part.header == header else _in_order_of(names, part) for part in read]
    for column in {column for part in parts for column in part.columns}:
        kinds = {part[column].dtype for part in parts if column in part}
        if len(kinds) > 1 and not all(kind.is_numeric() for kind in kinds) and pl.Binary() not in kinds:
            parts = [
                part.with_columns(exact_text(part[column]).alias(column)) if column in part else part for part in parts
            ]
    frame = pl.concat(parts, how="diagonal_relaxed").with_columns(pl.int_range(1, pl.len() + 1).alias(ROW))
    if len({part.crs for part in read}) > 1:
        raise InputError(f"{findings.file}: its parts are in different coordinate systems. Write them in one.")
    return Cells(frame, header, crs=read[0].crs, stored=lambda: _in_pandas(files))


def _in_order_of(names: list[str], part: Cells) -> pl.DataFrame:
    """A part whose columns are not the others', with its untouched cells numbered by these names."""
    places = {f"{THEIRS}{at}": f"{THEIRS}{names.index(name)}" for at, name in enumerate(part.header.names)}
    return pl.DataFrame({places.get(cells.name, cells.name): cells for cells in part.frame})


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{name}: is not a readable Parquet file ({quoted(error)}). It may be cut off: write it again."
        ) from None


def _in_path(file: File) -> dict[str, str]:
    """The columns that folders such as region=North stand for."""
    folders = (step.partition("=") for step in file.name.split("/")[1:-1] if "=" in step)
    return {unquote(name): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for name, _, value in folders}


def _read_part(file: File, request: Request, findings: Findings) -> Cells:
    in_path, shapes = _in_path(file), request.layout.geometry
    with _damage_explained(file.name):
        plain = pq.ParquetFile(pa.BufferReader(file.data))
        schema = plain.schema_arrow
        geometries = geometry_columns(plain)
    stored = schema.names
    names = stored + [name for name in in_path if name not in stored]
    header = one_row(names)
    # Only the first part's warnings are kept, since the others would repeat them.
    own = findings if not findings.headers else Findings(file.name)
    positions = match_columns(header, request, own, next(iter(geometries), None))
    wanted = {column: names[index] for column, index in positions.items()}
    main_geometry = next(iter(geometries.values()), GeometryColumn(None))
    geometry = geometries.get(wanted.get(shapes, ""), main_geometry)

    columns, read = {}, {}
    for column, name in wanted.items():
        unasked = column.startswith(THEIRS) or (column == "outline" and column not in request.stated)
        if name not in stored:
            columns[column] = pl.repeat(
                in_path[name].strip() or None, plain.metadata.num_rows, dtype=pl.String, eager=True
            )
        elif stored.count(name) == 1 and not _is_nested(schema.field(name).type):
            with _damage_explained(file.name):
                if name not in read:
                    read[name] = _column(file, name, limits.most_bytes(request.role))
                is_text = read[name].dtype == pl.Binary and not (unasked or column == shapes)
                columns[column] = (
                    _plain(pa.chunked_array([read[name].to_arrow()]).cast(pa.large_string())) if is_text else read[name]
                )
        elif column == shapes and name in geometries and geometry.encoding in NATIVE:
            with _damage_explained(file.name):
                columns[column] = native_as_wkb(plain.read([name], use_threads=False)[name], geometry.encoding)
        elif not unasked:
            raise InputError(f"{file.name}, {name}: holds lists or records, but must hold text or numbers.")
        elif name in geometries and column == shapes:
            own.note("warning", "is not read. Write the file with WKB as the encoding of its geometry.", name)
    findings.headers |= own.headers
    if shapes not in columns:
        findings.headers.pop(shapes, None)
    with _damage_explained(file.name):
        return Cells(pl.DataFrame(columns), header, crs=geometry.crs)


def _is_nested(kind: pa.DataType) -> bool:
    return bool(pa.types.is_nested(getattr(kind, "storage_type", kind)))


def _column(file: File, name: str, most: int) -> pl.Series:
    """As a dictionary first, so that one long text repeated in every row is not written out."""
    parquet = pq.ParquetFile(pa.BufferReader(file.data), read_dictionary=[name])
    table = parquet.read([name], use_threads=False)
    table.validate(full=True)
    values = table[name]
    if any(column.path == name and column.physical_type == "INT96" for column in parquet.schema):
        values = values.cast(pa.timestamp("ns", "UTC"))  # Spark's times, which are in UTC without saying so
    if not pa.types.is_dictionary(values.type):
        return _plain(values)
    chunks = [_plain(pa.chunked_array([part.dictionary])).gather(_series(part.indices)) for part in values.chunks]
    series = pl.concat(chunks) if chunks else pl.Series(dtype=pl.String)
    if series.dtype in (pl.String, pl.Binary):
        size = int(series.cast(pl.Binary).bin.size().cast(pl.Int64).sum())
        limits.check_limit(file.name, size, most, "bytes in a column once unpacked")
    return series


def _plain(values: pa.ChunkedArray) -> pl.Series:
    """A column as trimmed text, whole numbers, floats, booleans or bytes."""
    kind = values.type
    if isinstance(kind, pa.UuidType):
        return pl.Series([value and str(value) for value in values.to_pylist()], dtype=pl.String)
    if isinstance(kind, pa.BaseExtensionType):
        return _plain(pa.chunked_array([chunk.storage for chunk in values.chunks], kind.storage_type))
    if pa.types.is_integer(kind) or pa.types.is_float64(kind) or pa.types.is_boolean(kind):
        return _series(values)
    if "binary" in str(kind):
        return _series(values.cast(pa.large_binary()))
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
    text = _series(values if is_text else values.cast(pa.large_string())).alias("text")
    if pa.types.is_floating(kind):  # through its shortest text, so that 52.1 does not become 52.099998
        return text.cast(pl.Float64)
    if pa.types.is_decimal(kind):
        return EXACT + text.str.replace(r"\.0+$", "")
    return text.to_frame().select(trimmed(pl.col("text"))).to_series()


def _series(values: pa.Array | pa.ChunkedArray) -> pl.Series:
    """Through Arrow's C interface. A cast, or handing Polars the array, imports Arrow's functions, which is slow."""
    return pl.DataFrame(pa.table([values], ["values"]).to_reader()).to_series().rechunk()


def _in_pandas(files: tuple[File, ...]) -> Any:
    import pandas as pd

    parts = []
    for file in files:
        part = pq.ParquetFile(pa.BufferReader(file.data)).read().to_pandas()
        parts.append(part.assign(**{name: value or None for name, value in _in_path(file).items() if name not in part}))
    whole = pd.concat(parts, ignore_index=True)
    for name in set(_in_path(files[0])) - set(pq.read_schema(pa.BufferReader(files[0].data)).names):
        if whole[name].dropna().astype(str).str.fullmatch("0|[1-9][0-9]*").all():
            whole[name] = pd.to_numeric(whole[name])
    return whole
