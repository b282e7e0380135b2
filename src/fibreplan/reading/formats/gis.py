"""What the formats of a GIS share: a layer is read with GDAL, and is from then on treated as GeoParquet.

To add a format, write a function that returns a `Layer`, and call it from `detect.py`.
"""

import json
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import Cells, check_rows
from fibreplan.reading.findings import Findings
from fibreplan.reading.formats.parquet import read_parquet
from fibreplan.reading.headers import named_in, one_row
from fibreplan.reading.request import Request
from fibreplan.scenario.kinds import Kind
from fibreplan.storage.arrays import as_parquet
from fibreplan.storage.extras import extra
from fibreplan.storage.files import File
from fibreplan.storage.parts import GEODATABASE_TABLE
from fibreplan.text.messages import fold, listing, quoted

_MOST_WARNINGS = 100_000
# GDAL stops without a word where these are cut off. Other formats' counts may include deleted features.
_COUNTED = (".gdb", ".fgb")
_HARMLESS = r"successfully parsed|Measured \(M\)|winding order"
_OF_GEOMETRY = r"(?i)geometr|\bring|polygon|curve|\bshape\b|\bsrs|\bcrs\b"


@dataclass(frozen=True)
class Layer:
    """A table of features."""

    table: pa.Table
    geometry: str | None  # the column of WKB, if there is one
    crs: str | None
    name: str = ""
    id_column: str | None = None  # the column of the features' numbers, if they were asked for
    warnings: tuple[str, ...] = ()  # GDAL's

    def as_geoparquet(self) -> bytes:
        geo = {"primary_column": self.geometry, "columns": {self.geometry: {"crs": self.crs}}}
        metadata = {"geo": json.dumps(geo)} if self.geometry else {}
        return as_parquet(pa.Table.from_arrays(self.table.columns, self.table.column_names, metadata=metadata))


def layer_cells(file: File, layer: Layer, request: Request, findings: Findings) -> Cells:
    """The wanted columns of a layer. GDAL's first warning about each of them becomes a finding."""
    cells = read_parquet((File(file.name, layer.as_geoparquet()),), request, findings)
    for column, header in findings.headers.items():
        about_it = _OF_GEOMETRY if header == layer.geometry else rf"(?<!\w){re.escape(header)}(?![\w.]\w)"
        if said := next((each for each in layer.warnings if re.search(about_it, each)), None):
            findings.note("warning", f"may be misread, as GDAL warns: {said[:200]}", column)
    return cells


def from_geodatabase(name: str, files: tuple[File, ...], layer: str | None, request: Request) -> Layer:
    """Esri's file geodatabase, which is a folder of numbered tables."""
    tables = {
        f"layer.gdb/{match[0]}": file.data for file in files if (match := re.search(GEODATABASE_TABLE, file.name))
    }
    with on_disk(tables) as folder:
        return read_with_gdal(name, folder / "layer.gdb", "a file geodatabase", request, layer)


def from_flatgeobuf(file: File, request: Request) -> Layer:
    with on_disk({"layer.fgb": file.data}) as folder:
        return read_with_gdal(file.name, folder / "layer.fgb", "FlatGeobuf", request)


@contextmanager
def on_disk(contents: Mapping[str, bytes]) -> Iterator[Path]:
    """A temporary folder with these files. Their names must be ours, and not a user's."""
    with tempfile.TemporaryDirectory(prefix="fibreplan-") as folder:
        for name, data in contents.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(data)
        yield Path(folder)


def read_with_gdal(
    name: str, path: Path, what: str, request: Request, layer: str | None = None, **options: Any
) -> Layer:
    """One layer, within the limits. `name` and `what` are for messages, and `options` go to `pyogrio.open_arrow`."""
    pyogrio = extra("pyogrio", "gis", f"{name}: is {what}")
    # Otherwise GDAL moves each time to UTC, and so to another day.
    options["datetime_as_string"] = Kind.DATE in request.layout.columns.values()
    with _warnings_kept() as said:
        try:
            layer = _choose_layer(name, pyogrio, path, layer, request)
            with pyogrio.open_arrow(path, layer=layer, use_pyarrow=True, batch_size=5_000, **options) as (about, rows):
                table = _collected(name, rows, request)
            table.validate(full=True)
            if path.suffix in _COUNTED and len(table) < (count := pyogrio.read_info(path, layer=layer)["features"]):
                raise ValueError(f"it has {len(table):,} of its {count:,} features")
        except (RuntimeError, OSError, ValueError, pa.ArrowException) as error:
            cause = quoted(str(error).replace(str(path.parent), ""))
            raise InputError(f"{name}: is not readable as {what} ({cause}). Export it again.") from None
    return Layer(
        table,
        geometry=(about["geometry_name"] or "wkb_geometry") if about["geometry_type"] else None,
        crs=about["crs"],
        name=layer,
        id_column=about["fid_column"] if options.get("return_fids") else None,
        warnings=tuple(each.replace(f"{path.parent}/", "") for each in said if not re.search(_HARMLESS, each)),
    )


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    said: list[str] = []

    def keep(message: Warning | str, *_: Any, **__: Any) -> None:
        if len(said) < _MOST_WARNINGS:
            said.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)  # how pyogrio hands on GDAL's
        warnings.showwarning = keep
        yield said


def _collected(name: str, reader: pa.RecordBatchReader, request: Request) -> pa.Table:
    batches, rows, size = [], 0, 0
    for batch in reader:
        batches.append(batch)
        rows += batch.num_rows
        size += batch.nbytes
        check_rows(name, rows, request)
        limits.check_limit(name, size, limits.most_bytes(request.role), "bytes once unpacked")
    return pa.Table.from_batches(batches, reader.schema)


def _choose_layer(name: str, pyogrio: Any, path: Path, wanted: str | None, request: Request) -> str:
    """The layer that is asked for, or else the only one that has what is needed."""
    has_geometry = {str(layer): kind is not None for layer, kind in pyogrio.list_layers(path)}
    layers = list(has_geometry)

    def has_needed_columns(layer: str) -> bool:
        found = named_in(one_row(list(pyogrio.read_info(path, layer=layer)["fields"])), request)
        in_geometry = {"latitude", "longitude", "geometry"} if has_geometry[layer] else set()
        return found | in_geometry >= set(request.needed)

    if not layers:
        raise InputError(f"{name}: has no layer of features. Export it again.")
    if wanted is not None:
        fitting = [wanted] if wanted in layers else [layer for layer in layers if fold(layer) == fold(wanted)]
    else:
        fitting = [layer for layer in layers if len(layers) == 1 or has_needed_columns(layer)]
    if len(fitting) != 1:
        choices = listing([quoted(layer) for layer in fitting or layers], 20)
        raise InputError(f"{name}: has the layers {choices}. Choose one with {request.key('sheet')}.")
    return fitting[0]
