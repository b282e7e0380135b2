"""GeoJSON, and the JSON of Esri's services. Their values are taken as written, whatever type a column declares."""

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Any

import pyarrow as pa

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.reading.cells import check_rows
from fibreplan.reading.findings import Findings
from fibreplan.reading.formats.delimited import decoded
from fibreplan.reading.formats.gis import Layer, on_disk, read_with_gdal
from fibreplan.reading.grids import DEGREES
from fibreplan.reading.request import Request
from fibreplan.storage.arrays import as_array
from fibreplan.storage.files import File
from fibreplan.text.messages import quoted

Json = dict[str, Any]
_DAMAGED = b"damaged"  # in place of WKB, so that it is reported with its row
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ESRI_KINDS = {"rings": "Polygon", "paths": "Polyline", "points": "Multipoint"}  # by the key that a geometry has


def from_json(file: File, request: Request, findings: Findings) -> Layer:
    """A collection of features, or several collections or features, in a row or in a list."""
    check_rows(file.name, max(file.data.count(b'"Feature"'), file.data.count(b'"attributes"')), request)
    documents = _documents(file.name, decoded(file, request, findings))
    try:
        if error := documents[-1].get("error"):
            raise InputError(f"{file.name}: is a server's error ({quoted(error['message'])}). Download it again.")
        features = [feature for document in documents for feature in document.get("features", [document])]
        _refuse_one_page(file.name, documents, len(features))
        if not features:
            raise InputError(f"{file.name}: has no features. Export it again, or leave the table out.")
        if "attributes" in features[0] and "properties" not in features[0]:
            return _from_esri(file.name, documents[0], features, request)
        return _from_geojson(file.name, documents[0], features)
    except UnicodeError:
        raise InputError(f"{file.name}: holds half of a character. Export it again.") from None
    except (AttributeError, LookupError, TypeError, OverflowError):
        raise InputError(f"{file.name}: is JSON, but not GeoJSON. Export the table as GeoJSON or CSV.") from None


def _documents(name: str, text: str) -> list[Any]:
    decoder = json.JSONDecoder(object_hook=_with_wkb)
    documents, at = [], 0
    try:
        while start := re.compile(r"[^\s\x1e]").search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents += document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid JSON ({error}). It may be cut off: export it again.") from None
    return documents


def _with_wkb(value: Json) -> Json:
    """A feature's geometry becomes WKB as soon as it is parsed, which takes a tenth of the memory of its lists."""
    if value.get("type") == "Feature" and isinstance(value.get("geometry"), dict):
        value["geometry"] = _wkb(value["geometry"])
    return value


def _wkb(geometry: Any) -> bytes | None:
    import shapely
    from shapely.geometry import shape

    if not geometry or isinstance(geometry, bytes):
        return geometry or None
    try:
        return bytes(shape(geometry).wkb)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        return _DAMAGED


def _refuse_one_page(name: str, pages: list[Json], count: int) -> None:
    """ArcGIS, WFS and OGC API services each have their own way to say that there are more features."""
    first, last = pages[0], pages[-1]
    if last.get("type") == "Feature":
        return
    totals = [str(last.get(key)) for key in ("numberMatched", "totalFeatures")]
    matched = next((int(total) for total in totals if re.fullmatch(r"[0-9]{1,18}", total)), None)
    notes = [each for each in (last, last.get("properties"), last.get("metadata")) if isinstance(each, dict)]
    if any(each.get("exceededTransferLimit") in (True, "true") for each in notes):
        sign = "it says exceededTransferLimit"
    elif matched is not None and matched > count:
        sign = f"it has {count:,} of {matched:,} features"
    elif matched is None and "next" in _links(last):
        sign = "it links to a next page"
    elif matched is None and _links(first) & {"prev", "previous"}:
        sign = "it links to an earlier page"
    else:
        return
    fix = "Export the whole layer, or put all its pages in one file, in order."
    raise InputError(f"{name}: is an incomplete download: {sign}. {fix}")


def _links(page: Json) -> set[str]:
    """What a page links to: in a list of relations, as OGC has it, or by keys."""
    links = page.get("links") or page
    if isinstance(links, dict):
        return {relation for relation, target in links.items() if target}
    return {link.get("rel", "") for link in links if isinstance(link, dict)}


def _from_geojson(name: str, collection: Json, features: list[Json]) -> Layer:
    rows = [({"id": each["id"]} if "id" in each else {}) | (each.get("properties") or {}) for each in features]
    shapes = [_wkb(each.get("geometry") if "properties" in each else each["geometry"]) for each in features]
    system = (collection.get("crs") or {}).get("properties") or {}
    crs = system.get("name") or (f"EPSG:{system['code']}" if "code" in system else DEGREES)
    return _layer(name, rows, shapes, str(crs))


def _from_esri(name: str, collection: Json, features: list[Json], request: Request) -> Layer:
    rows = [feature["attributes"] for feature in features]
    for field in [each["name"] for each in collection.get("fields") or () if each.get("type") == "esriFieldTypeDate"]:
        for row in rows:
            if isinstance(row.get(field), int | float):
                row[field] = (_EPOCH + timedelta(milliseconds=row[field])).isoformat()
    geometries = [feature.get("geometry") for feature in features]
    if not any(geometries):
        return _layer(name, rows, [None] * len(rows), None)
    if any(key.startswith("curve") for geometry in geometries for key in geometry or ()):
        raise InputError(f"{name}: has Esri's true curves. Download it with returnTrueCurves=false, or as GeoJSON.")
    first = next(filter(None, geometries))
    kind = next((kind for key, kind in _ESRI_KINDS.items() if key in first), "Point")
    bare = {
        "geometryType": f"esriGeometry{kind}",
        "spatialReference": collection.get("spatialReference") or first.get("spatialReference"),
        "features": [{"attributes": {}, "geometry": geometry} for geometry in geometries],
    }
    with on_disk({"layer.json": json.dumps(bare).encode()}) as folder:
        drawn = read_with_gdal(name, folder / "layer.json", "Esri's JSON", request)
    read = drawn.table[drawn.geometry].to_pylist()
    shapes = [wkb or (_DAMAGED if geometry else None) for wkb, geometry in zip(read, geometries, strict=True)]
    return _layer(name, rows, shapes, drawn.crs)


def _layer(name: str, rows: list[Json], shapes: list[bytes | None], crs: str | None) -> Layer:
    headers = list(dict.fromkeys(header for row in rows for header in row))
    limits.check_limit(name, len(headers) * len(rows), limits.CELLS, "cells")
    columns = {header: as_array([row.get(header) for row in rows]) for header in headers}
    geometry = "geometry of the feature" if "geometry" in columns else "geometry"
    return Layer(pa.table(columns | {geometry: pa.array(shapes, pa.binary())}), geometry, crs)
