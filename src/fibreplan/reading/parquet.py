"""Parquet files, and folders of parts such as Spark and Dask write."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import EXACT, check_rows, trimmed
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.headers import THEIRS, Request, match_columns
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted

_FIX = "Leave out the rows and columns that are not needed."


def read_parquet(files: tuple[File, ...], request: Request, findings: Findings) -> pl.DataFrame:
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
    limits.check_limit(findings.file, unpacked, limits.PARQUET_BYTES, "bytes once unpacked", _FIX)

    parts = [_read_part(file, request, findings) for file in files]
    as_text = {column for part in parts for column, kind in part.schema.items() if kind == pl.String}
    parts = [part.with_columns(exact_text(part[column]) for column in as_text & set(part.columns)) for part in parts]
    return pl.concat(parts, how="diagonal_relaxed").with_columns(pl.int_range(1, pl.len() + 1).alias(ROW))


def exact_text(values: pl.Series) -> pl.Series:
    """Stored numbers as the text of cells: 1001.0 is the id 1001."""
    if values.dtype == pl.String:
        return values
    text = values.fill_nan(None) if values.dtype.is_float() else values
    return (EXACT + text.cast(pl.String).str.strip_suffix(".0")).alias(values.name)


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{name}: is not a readable Parquet file ({quoted(error)}). It may be cut off: write it again."
        ) from None


def _read_part(file: File, request: Request, findings: Findings) -> pl.DataFrame:
    folders = (step.partition("=") for step in file.name.split("/")[1:-1] if "=" in step)
    in_path = {unquote(name): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for name, _, value in folders}
    with _damage_explained(file.name):
        schema = pq.read_schema(io.BytesIO(file.data))
        stored, nested = schema.names, {field.name for field in schema if pa.types.is_nested(field.type)}
    header = stored + [name for name in in_path if name not in stored]
    # Only the first part's warnings are kept, since the others would repeat them.
    own = findings if not findings.headers else Findings(file.name)
    names = {column: header[index] for column, index in match_columns(header, request, own).items()}
    findings.headers |= own.headers

    with _damage_explained(file.name):
        wanted = [name for name in stored if name in names.values() and name not in nested]
        # As dictionaries, so that one long text repeated in every row is not written out.
        table = pq.ParquetFile(io.BytesIO(file.data), read_dictionary=wanted).read(wanted, use_threads=False)
        table.validate(full=True)
        columns = {}
        for column, name in names.items():
            if name not in stored:
                columns[column] = pl.repeat(in_path[name].strip() or None, table.num_rows, dtype=pl.String, eager=True)
            elif name not in nested:
                columns[column] = _plain(file.name, table[name])
            elif not column.startswith(THEIRS):
                raise InputError(f"{file.name}, {name}: holds lists or records, but must hold text or numbers.")
    return pl.DataFrame(columns)


def _plain(name: str, values: pa.ChunkedArray) -> pl.Series:
    """A column as trimmed text, whole numbers or floats."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        chunks = [
            _plain(name, pa.chunked_array([part.dictionary])).gather(pl.Series(part.indices)) for part in values.chunks
        ]
        series = pl.concat(chunks) if chunks else pl.Series(dtype=pl.String)
        if series.dtype == pl.String:
            size = int(series.str.len_bytes().cast(pl.Int64).sum())
            limits.check_limit(name, size, limits.FILE_BYTES, "bytes in a column once unpacked", _FIX)
        return series
    if pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return pl.Series(values)
    if isinstance(kind, pa.UuidType):
        return pl.Series([value and str(value) for value in values.to_pylist()], dtype=pl.String)
    text = pl.Series(values.cast(pa.large_string()))
    if pa.types.is_floating(kind):  # through its shortest text, so that 52.1 does not become 52.099998
        return text.cast(pl.Float64)
    if pa.types.is_decimal(kind):
        return EXACT + text.str.replace(r"\.0+$", "")
    return pl.select(trimmed(pl.lit(text))).to_series()
