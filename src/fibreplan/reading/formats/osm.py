"""An OpenStreetMap extract, read through GDAL, as a table of its roads or of its premises."""

import io
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.cells import check_rows
from fibreplan.reading.findings import Findings
from fibreplan.reading.formats.gis import on_disk
from fibreplan.reading.headers import Header
from fibreplan.reading.request import Request
from fibreplan.storage.arrays import as_geoparquet, as_parquet
from fibreplan.storage.extras import extra
from fibreplan.storage.files import File
from fibreplan.text.figures import counted
from fibreplan.text.messages import quoted

CREDIT = "© OpenStreetMap contributors, under the Open Database License (ODbL) 1.0: openstreetmap.org/copyright"

_ID_HEADERS = {"osm_id", "osmid", "osm_way_id", "@id"}
_PBF = rb"(?s)\0\0..\n\tOSMHeader"
_CONTENT_SIZE = _ZLIB_DATA = 3  # the fields' numbers in a block's header and in its content
_MOST_BLOCK_BYTES = 2**25
_XML = rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<osm\s"
_ROAD_TAGS = ("surface", "access", "bridge", "tunnel")  # for `where`
_ADDRESSED = """other_tags LIKE '%"addr:housenumber"=>%'"""
_NO_PREMISES = (
    *("no", "garage", "garages", "carport", "shed", "hut", "roof", "greenhouse", "barn", "stable", "cowshed", "sty"),
    *("farm_auxiliary", "silo", "storage_tank", "service", "transformer_tower", "ruins", "construction"),
)
_LEAST_M2 = 30  # of a building that has premises
_IS_BUILDING = ~pl.col("building").is_in(_NO_PREMISES) & (pl.col("area_m2") >= _LEAST_M2)
_ENOUGH_ADDRESSES = 0.5  # for each building
_MOST_MISSED = 0.1  # of the buildings, by being far from any address
_NEAR_M = 100
_METRES_A_DEGREE = 111_195


def is_osm(data: bytes) -> bool:
    return bool(re.match(_PBF, data) or re.match(_XML, data))


def credit_for(header: Header) -> str | None:
    """A table comes from OpenStreetMap, through us or another tool, if it has a column of its ids."""
    return CREDIT if _ID_HEADERS & {name.lower() for name in header.names} else None


def from_osm(file: File, request: Request, findings: Findings) -> File:
    try:
        _check_whole(file.data)
    except (LookupError, TypeError, ValueError, zlib.error, expat.ExpatError):
        raise InputError(f"{file.name}: is cut off or damaged. Download it again.") from None
    if request.role == "streets":
        return File(file.name, as_geoparquet(_roads(file, request).to_arrow(), CREDIT))
    if request.role == "addresses":
        return File(file.name, as_parquet(_premises(file, request, findings).to_arrow()))
    raise InputError(f"{file.name}: is a map, which has no areas. Make them with `fibreplan cut`.")


def _check_whole(data: bytes) -> None:
    """GDAL stops at damage without a word, and would give a part of the map for all of it."""
    if not re.match(_PBF, data):
        expat.ParserCreate().Parse(data, True)
        return
    at = 0
    while at < len(data):  # each block has the size of its header, a header with the size of its content, and that
        start = at + 4 + int.from_bytes(data[at : at + 4])
        at = start + _fields(data[at + 4 : start])[_CONTENT_SIZE]
        if at > len(data):
            raise ValueError
        if packed := _fields(data[start:at]).get(_ZLIB_DATA):
            unpacking = zlib.decompressobj()
            unpacking.decompress(packed, _MOST_BLOCK_BYTES)
            if not unpacking.eof:
                raise ValueError


def _fields(message: bytes) -> dict[int, Any]:
    """The numbers and the strings of a protocol buffer, by field."""
    stream, fields = io.BytesIO(message), {}

    def number() -> int:
        value = 0
        for shift in range(0, 64, 7):
            byte = stream.read(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise ValueError

    while stream.tell() < len(message):
        field, is_string = divmod(number(), 8)
        fields[field] = stream.read(min(number(), len(message))) if is_string else number()
    return fields


def _roads(file: File, request: Request) -> pl.DataFrame:
    """Driveways and parking aisles are a `highway` of their own, so that they can be told from other service roads."""
    service = _tag("service")
    is_private = (pl.col("highway") == "service") & service.is_in(["driveway", "parking_aisle"])
    highway = pl.when(is_private).then(service).otherwise("highway").alias("highway")
    columns = [pl.col("osm_id", "name"), highway, *map(_tag, _ROAD_TAGS), pl.col("geometry")]
    parts = [part.select(columns) for part in _features(file, "lines", "highway IS NOT NULL", request)]
    if not parts:
        raise InputError(f"{file.name}: has no roads. Download an extract that has them.")
    return pl.concat(parts)


def _premises(file: File, request: Request, findings: Findings) -> pl.DataFrame:
    """The addresses or, if there are few, the buildings. A finding says which, and what that misses."""
    parts = [_placed(part) for part in _features(file, "points", _ADDRESSED, request)]
    parts += map(_placed, _features(file, "multipolygons", f"building IS NOT NULL OR {_ADDRESSED}", request))
    found = pl.concat(parts) if parts else None
    if found is None or not found.select((_IS_BUILDING | pl.col("number").is_not_null()).any()).item():
        raise InputError(f"{file.name}: has neither addresses nor buildings. Give a table of addresses instead.")
    buildings = found.filter(_IS_BUILDING)
    # A shop often repeats its building's address. The same address a kilometre or so away is another one.
    address = pl.struct("street", "number", pl.col("latitude", "longitude").round(2))
    addresses = found.drop_nulls("number").filter(address.is_first_distinct() | pl.col("street").is_null())

    missed = _far_from(addresses, buildings)
    far = f"{missed:,} of its {counted(buildings.height, 'building')} are over {_NEAR_M} m from any"
    if addresses.height >= _ENOUGH_ADDRESSES * buildings.height and missed <= _MOST_MISSED * buildings.height:
        chosen = addresses
        message = f"each address counts as one premises. That misses flats that share one, and {far}."
    else:
        chosen = buildings
        message = (
            f"each building counts as one premises, as the map has few addresses ({addresses.height:,}). That misses "
            "flats and unmapped buildings, and counts outbuildings that are not tagged as such."
        )
    findings.note("warning", f"{message} If you know an area's premises, give them in the inventory.")
    places = chosen.group_by("latitude", "longitude", maintain_order=True)
    return places.agg(pl.col("osm_id").first(), premises=pl.len())


def _placed(features: pl.DataFrame) -> pl.DataFrame:
    """Each at its middle."""
    import shapely

    shapes = shapely.from_wkb(features["geometry"].to_numpy(), on_invalid="ignore")
    longitude, latitude = shapely.bounds(shapely.centroid(shapes))[:, :2].round(7).T
    placed = features.select(
        "osm_id",
        building=pl.col("building") if "building" in features else pl.lit(None, pl.String),
        street=pl.coalesce(_tag("addr:street"), _tag("addr:place")),
        number=_tag("addr:housenumber"),
        latitude=latitude,
        longitude=longitude,
        area_m2=shapely.area(shapes) * _METRES_A_DEGREE**2 * np.cos(np.radians(latitude)),
    )
    return placed.drop_nans("latitude")


def _far_from(addresses: pl.DataFrame, buildings: pl.DataFrame) -> int:
    from scipy.spatial import cKDTree

    both = pl.concat([addresses, buildings]).select("longitude", "latitude").to_numpy()
    xy = both * [np.cos(np.radians(both[:, 1].mean())), 1] * _METRES_A_DEGREE
    return int((cKDTree(xy[: addresses.height]).query(xy[addresses.height :])[0] > _NEAR_M).sum())


def _tag(name: str) -> pl.Expr:
    return pl.col("other_tags").str.extract(rf'(?:^|,)"{name}"=>"((?:[^"\\]|\\.)*)"').alias(name)


def _features(file: File, layer: str, where: str, request: Request) -> Iterator[pl.DataFrame]:
    """Those of one of GDAL's layers, some at a time."""
    pyogrio = extra("pyogrio", "gis", f"{file.name}: is an OpenStreetMap extract")
    name = "map.osm.pbf" if re.match(_PBF, file.data) else "map.osm"
    # GDAL's own index silently loses nodes whose ids are negative or out of order, as in a map that was edited.
    options = {"layer": layer, "where": where, "use_pyarrow": True, "USE_CUSTOM_INDEXING": "NO"}
    with on_disk({name: file.data}) as folder, _spilling_into(folder, pyogrio), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with pyogrio.open_arrow(folder / name, **options) as (_, reader):
                rows = 0
                for batch in filter(len, reader):
                    rows += batch.num_rows
                    check_rows(file.name, rows, request)
                    tags = pl.DataFrame(batch.drop_columns("wkb_geometry"))
                    yield tags.with_columns(geometry=pl.Series(batch["wkb_geometry"].to_pylist(), dtype=pl.Binary))
        except (RuntimeError, OSError, ValueError) as error:
            cause = quoted(str(error).replace(str(folder), ""))
            raise InputError(f"{file.name}: is not a readable map ({cause}). Download it again.") from None


@contextmanager
def _spilling_into(folder: Path, pyogrio: Any) -> Iterator[None]:
    """GDAL moves a large map's index to disk, by default into the working folder."""
    before = pyogrio.get_gdal_config_option("CPL_TMPDIR")
    pyogrio.set_gdal_config_options({"CPL_TMPDIR": before or str(folder)})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": before})
