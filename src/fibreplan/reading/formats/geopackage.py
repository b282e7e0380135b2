"""GeoPackages: a layer through GDAL, and the geometries in the result of a query."""

import re
import sqlite3
import struct
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from fibreplan.errors import InputError
from fibreplan.reading.formats.gis import Layer, on_disk, read_with_gdal
from fibreplan.reading.headers import one_row
from fibreplan.reading.request import Request
from fibreplan.storage.arrays import as_array
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted

_GEOMETRY = b"GP\0"  # how each starts. Then come its flags, the number of its coordinate system, a box, and WKB.
_BOX_BYTES = {0: 0, 1: 32, 2: 48, 3: 48, 4: 64}  # by three of the flags


def from_geopackage(file: File, wanted: str | None, request: Request) -> Layer:
    with on_disk({"layer.gpkg": file.data}) as folder:
        layer = read_with_gdal(file.name, folder / "layer.gpkg", "a GeoPackage", request, wanted, return_fids=True)
        try:
            with closing(sqlite3.connect(folder / "layer.gpkg")) as database:
                return _with_values_as_stored(layer, database, request)
        except sqlite3.Error as error:
            raise InputError(
                f"{file.name}: is not readable as a GeoPackage ({quoted(error)}). Export it again."
            ) from None


def _with_values_as_stored(layer: Layer, database: sqlite3.Connection, request: Request) -> Layer:
    """SQLite lets any cell hold anything, and GDAL reads "1,250" in a column of numbers as 1, and a bad date as 1970.

    So a wanted column with such a cell is read again, as it is stored. So is one that GDAL passes over for its type.
    """
    table, source = layer.table, _identifier(layer.name)
    stored = [row[1] for row in database.execute(f"PRAGMA table_info({source})")]
    header = one_row(stored)
    wanted = {stored[at] for name in (*request.wanted.values(), *request.layout.aliases) for at in header.find(name)}
    taken = {name.lower() for name in table.column_names}
    passed_over = [name for name in stored if name.lower() not in taken]
    read = [name for name in table.column_names if name in wanted]
    misread = [name for name in read if _is_misread(table[name], _identifier(name), source, database)]
    for name in misread + passed_over:
        column = _identifier(name)
        if name not in wanted and not request.kept:  # only its name is needed, for messages
            values = pa.nulls(len(table), pa.string())
        elif layer.id_column and layer.id_column in stored:
            by_id = dict(database.execute(f"SELECT {_identifier(layer.id_column)}, {column} FROM {source}"))
            values = as_array([by_id[number] for number in table[layer.id_column].to_pylist()])
        else:  # a view, whose rows come in the same order each time
            values = as_array([value for (value,) in database.execute(f"SELECT {column} FROM {source}")])
        if name in misread:
            table = table.set_column(table.column_names.index(name), name, values)
        else:
            table = table.append_column(name, values)
        mention = rf"(?<!\w){re.escape(name)}(?!\w)"
        layer = replace(layer, warnings=tuple(each for each in layer.warnings if not re.search(mention, each)))
    return replace(layer, table=table)


def _is_misread(read: pa.ChunkedArray, column: str, source: str, database: sqlite3.Connection) -> bool:
    if pa.types.is_integer(read.type) or pa.types.is_boolean(read.type):
        most = max(2 ** (read.type.bit_width - 1) - 1, 1)
        misfit = f"typeof({column}) IN ('real', 'text', 'blob') OR {column} NOT BETWEEN {-most} AND {most}"
    elif pa.types.is_floating(read.type):
        misfit = f"typeof({column}) IN ('text', 'blob')"
    elif pa.types.is_date(read.type):
        misfit = f"{column} IS NOT date({column}, '+0 days')"  # the sum shows up a 31 February
    else:  # GDAL leaves a time that it cannot parse empty
        count = f"SELECT count({column}) FROM {source}"
        return bool(read.null_count and database.execute(count).fetchone()[0] > len(read) - read.null_count)
    return bool(database.execute(f"SELECT 1 FROM {source} WHERE {misfit} LIMIT 1").fetchone())


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def with_geometries(result: File, ask: Callable[[str], File]) -> File:
    """A query's result as GeoParquet, if it holds a GeoPackage's geometries. `ask` runs another query there."""
    parquet = pq.ParquetFile(pa.BufferReader(result.data))
    if pa.binary() not in parquet.schema_arrow.types:
        return result
    table = parquet.read()
    for at, values in enumerate(table.columns):
        first = values.drop_null()[:1].to_pylist() if values.type == pa.binary() else []
        if first and first[0].startswith(_GEOMETRY):
            unpacked = [_unpacked(blob) for blob in values.to_pylist()]
            name = table.column_names[at]
            table = table.set_column(at, name, pa.array([wkb for wkb, _ in unpacked], pa.binary()))
            systems = {system for _, system in unpacked if system is not None}
            if len(systems) > 1:
                raise InputError(f"{result.name}: its geometries are in different coordinate systems. Select one.")
            crs = _coordinate_system(systems.pop(), ask) if systems else None
            return replace(result, data=Layer(table, name, crs).as_geoparquet())
    return result


def _unpacked(blob: bytes | None) -> tuple[bytes | None, int | None]:
    """A geometry's WKB, and the number that the GeoPackage gives its coordinate system."""
    if blob is None or len(blob) < 8 or not blob.startswith(_GEOMETRY):
        return blob, None
    flags = blob[3]
    (system,) = struct.unpack_from("<i" if flags & 1 else ">i", blob, 4)
    return blob[8 + _BOX_BYTES.get(flags >> 1 & 7, 0) :], system


def _coordinate_system(number: int, ask: Callable[[str], File]) -> str | None:
    columns = "organization, organization_coordsys_id, definition"
    answer = ask(f"SELECT {columns} FROM gpkg_spatial_ref_sys WHERE srs_id = {number:d}")
    for row in pq.read_table(pa.BufferReader(answer.data)).to_pylist():
        if str(row["organization"]).upper() == "EPSG":
            return f"EPSG:{row['organization_coordsys_id']}"
        if number > 0 and "undefined" not in row["definition"][:30].lower():
            return str(row["definition"])
    return None
