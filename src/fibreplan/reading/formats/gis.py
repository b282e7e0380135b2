"""GeoJSON, GeoPackage and shapefiles, each turned into GeoParquet."""

import json
import re
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import check_rows
from fibreplan.reading.findings import Findings
from fibreplan.reading.formats.delimited import decoded
from fibreplan.reading.headers import named_in, one_row
from fibreplan.reading.places import DEGREES
from fibreplan.reading.request import Request
from fibreplan.storage.arrays import as_array, as_parquet
from fibreplan.storage.extras import extra
from fibreplan.storage.files import File
from fibreplan.text.messages import fold, listing, quoted


def from_geojson(file: File, request: Request, findings: Findings) -> File:
    """A collection of features, or one feature on each line."""
    check_rows(file.name, file.data.count(b'"Feature"'), request)
    text = decoded(file, request, findings)
    decoder, documents, at = json.JSONDecoder(object_hook=_with_wkb), [], 0
    try:
        while start := re.compile(r"[^\s\x1e]").search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name}: is not valid JSON ({error}). It may be cut off: export it again.") from None
    try:
        features = [feature for document in documents for feature in document.get("features", [document])]
        rows = [({"id": x["id"]} if "id" in x else {}) | (x.get("properties") or {}) for x in features]
        shapes = [feature["geometry"] if isinstance(feature["geometry"], bytes) else None for feature in features]
        crs = ((documents[0].get("crs") or {}).get("properties") or {}).get("name", DEGREES)
    except (AttributeError, LookupError, TypeError):
        raise InputError(f"{file.name}: is JSON, but not GeoJSON. Export the table as GeoJSON or CSV.") from None
    names = list(dict.fromkeys(name for row in rows for name in row))
    limits.check_limit(file.name, len(names) * len(rows), limits.CELLS, "cells")
    try:
        columns = {name: as_array([row.get(name) for row in rows]) for name in names}
        geometry = "geometry of the feature" if "geometry" in columns else "geometry"
        return _geoparquet(file, pa.table(columns | {geometry: pa.array(shapes, pa.binary())}), geometry, str(crs))
    except UnicodeError:
        raise InputError(f"{file.name}: holds half of a character. Export it again.") from None


def _with_wkb(value: dict[str, Any]) -> Any:
    """Geometries become WKB as they are parsed, which takes a tenth of the memory of their lists."""
    import shapely
    from shapely.geometry import shape

    try:
        if "coordinates" in value and "type" in value:
            return shape(value).wkb
        if value.get("type") == "GeometryCollection":
            return shapely.geometrycollections(shapely.from_wkb(value["geometries"])).wkb
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        return b"damaged"  # reported with its row
    return value


def from_geopackage(file: File, layer: str | None, request: Request) -> File:
    return _through_gdal(file, {"layer.gpkg": file.data}, "a GeoPackage", layer, None, request)


def from_shapefile(files: tuple[File, ...], request: Request, findings: Findings) -> File:
    parts = {Path(file.name).suffix.lower(): file.data for file in files}
    file = files[0]
    if lacking := [
        suffix for suffix in ((".dbf", ".shx", ".shp") if ".shp" in parts else (".dbf",)) if suffix not in parts
    ]:
        raise InputError(
            f"{file.name}: is a shapefile, but its {' and '.join(lacking)} must lie beside it. Copy them too."
        )
    table = parts[".dbf"]
    count, start, length = struct.unpack_from("<IHH", table.ljust(12, b"\xff"), 4)
    shapes = parts.get(".shp")
    if len(table) < start + count * length or (
        shapes is not None
        and (len(shapes) < 2 * int.from_bytes(shapes[24:28]) or len(parts[".shx"]) != 100 + 8 * count)
    ):
        raise InputError(f"{file.name}: its files are cut off, or are not from one export. Export it again.")
    encoding = request.source.encoding
    if not encoding and not parts.get(".cpg", b"").strip() and table[29:30] in (b"\0", b"\x57"):  # none, or "ANSI"
        records = table[start:].replace(b"\0", b" ")
        text = decoded(File(file.name, records), request, findings)
        pages = ["utf-8", *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257))]
        encoding = next((page for page in pages if records.decode(page, "replace").rstrip("\x1a") == text), None)
    named = {f"layer{suffix}": parts[suffix] for suffix in sorted(parts, key=lambda suffix: suffix != ".shp")}
    return _through_gdal(file, named, "a shapefile", None, encoding, request)


def _through_gdal(
    file: File, parts: dict[str, bytes], what: str, layer: str | None, encoding: str | None, request: Request
) -> File:
    pyogrio = extra("pyogrio", "gis", f"{file.name}: is {what}")
    with tempfile.TemporaryDirectory(prefix="fibreplan-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, data in parts.items():
            Path(folder, name).write_bytes(data)
        path = Path(folder, next(name for name in parts if name.endswith((".gpkg", ".shp", ".dbf"))))
        try:
            layer = _choose_layer(file, pyogrio, path, layer, request)
            options = {"encoding": encoding, "return_fids": what == "a GeoPackage", "batch_size": 5_000}
            with pyogrio.open_arrow(path, layer=layer, use_pyarrow=True, **options) as (about, reader):
                batches, rows, size = [], 0, 0
                for batch in reader:
                    batches.append(batch)
                    rows, size = rows + batch.num_rows, size + batch.nbytes
                    check_rows(file.name, rows, request)
                    limits.check_limit(file.name, size, limits.most_bytes(request.role), "bytes once unpacked")
                table = pa.Table.from_batches(batches, reader.schema)
            table.validate(full=True)
        except (RuntimeError, OSError, ValueError, pa.ArrowException) as error:
            cause = quoted(str(error).replace(folder, ""))
            raise InputError(f"{file.name}: is not readable as {what} ({cause}). Export it again.") from None
    geometry = (about["geometry_name"] or "wkb_geometry") if about["geometry_type"] else None
    return _geoparquet(file, table, geometry, about["crs"])


def _choose_layer(file: File, pyogrio: Any, path: Path, wanted: str | None, request: Request) -> str:
    layers = [str(name) for name, _ in pyogrio.list_layers(path)]
    if wanted is not None:
        fitting = [wanted] * (wanted in layers) or [layer for layer in layers if fold(layer) == fold(wanted)]
    elif len(layers) > 1:
        needed = set(request.needed) - {"latitude", "longitude"}
        headers = {layer: one_row(list(pyogrio.read_info(path, layer=layer)["fields"])) for layer in layers}
        fitting = [layer for layer in layers if named_in(headers[layer], request) >= needed]
    else:
        fitting = layers
    if len(fitting) != 1:
        choices = listing([quoted(layer) for layer in fitting or layers], 20)
        raise InputError(f"{file.name}: has the layers {choices}. Choose one with {request.key('sheet')}.")
    return fitting[0]


def _geoparquet(file: File, table: pa.Table, geometry: str | None, crs: str | None) -> File:
    about = {"geo": json.dumps({"primary_column": geometry, "columns": {geometry: {"crs": crs}}})} if geometry else {}
    plain = pa.Table.from_arrays(table.columns, table.column_names, metadata=about)
    return File(file.name, as_parquet(plain))
