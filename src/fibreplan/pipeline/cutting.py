"""`fibreplan cut`: from an address file or a map alone to areas, and a scenario that plans them."""

import io
import json
import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl
import shapely

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.measuring.cut import GAP_M, cut_into_areas
from fibreplan.measuring.street_cut import cut_along_streets
from fibreplan.measuring.street_map import priced
from fibreplan.reading.findings import ROW, Findings, gather
from fibreplan.reading.formats.osm import from_osm, is_osm
from fibreplan.reading.request import Request
from fibreplan.reading.snapshot import fetch_source
from fibreplan.reading.table import Table, read_table
from fibreplan.scenario.document import parse_yaml
from fibreplan.scenario.load import revise
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source
from fibreplan.scenario.technology import default_catalogue
from fibreplan.scenario.trade import unknown_technology
from fibreplan.storage.archives import unpack
from fibreplan.storage.files import File
from fibreplan.validation.addresses import check_points, report_faults
from fibreplan.validation.addresses_points import with_swapped
from fibreplan.validation.streets import check_streets

SCENARIO_FILE, AREAS_FILE, ADDRESSES_FILE = "scenario.yaml", "areas.csv", "addresses.parquet"
STREETS_FILE = "streets.parquet"
_FILES = (SCENARIO_FILE, AREAS_FILE, ADDRESSES_FILE, STREETS_FILE)
_TINY = 0.1  # of the size that was asked for


@dataclass(frozen=True)
class Cut:
    scenario: Path
    areas: pl.DataFrame
    findings: pl.DataFrame


def cut_addresses(path: str, keys: str, size: float, technology: str, folder: str, today: date) -> Cut:
    """Write the areas, the addresses with their `area_id`, and a scenario. Nothing is ever overwritten."""
    out = _free_folder(folder)
    if technology not in (names := tuple(each.name for each in default_catalogue())):
        raise InputError(f"--technology: {unknown_technology(technology, names)}")
    source = _source(path, keys, today)
    files = fetch_source("addresses", source)[0]
    table = read_table("addresses", files, source, ())
    points = with_swapped(check_points(table))
    report_faults(points, table.findings, "It is in no area.")
    gather([table.findings.frame()])
    if "area_id" in table.given:
        table.findings.note("warning", "is not used: the areas are cut afresh.", "area_id")

    sound = points.filter(pl.col("fault").is_null())
    degrees, premises = sound.select("longitude", "latitude").to_numpy(), sound["premises"].to_numpy()
    written = {}
    if osm := _map_in(files[0], source):
        written[STREETS_FILE], streets = _streets(osm)
        area, outlines = cut_along_streets(degrees, premises, size, streets)
    else:
        area, outlines = cut_into_areas(degrees, premises, size)
    ids = pl.Series([f"A{number:0{len(str(len(outlines)))}}" for number in range(1, len(outlines) + 1)])
    sound = sound.with_columns(area_id=ids.gather(area))
    areas = (
        sound.group_by("area_id")
        .agg(pl.col("premises").sum().round().cast(pl.Int64), pl.col("latitude", "longitude").median().round(6))
        .sort("area_id")
        .with_columns(technology=pl.lit(technology), outline=pl.Series(shapely.to_wkt(outlines, 8).tolist()))
    )
    _warn_of_tiny_areas(table, sound, areas, size)

    written |= {
        AREAS_FILE: areas.write_csv().encode(),
        ADDRESSES_FILE: _addresses(sound, table),
        SCENARIO_FILE: _scenario(out.resolve().name, today, table.credit, has_streets=STREETS_FILE in written),
    }
    out.mkdir(parents=True, exist_ok=True)
    for name, content in written.items():
        with (out / name).open("xb") as file:
            file.write(content)
    return Cut(out / SCENARIO_FILE, areas, table.findings.frame())


def _source(path: str, keys: str, today: date) -> Source:
    """As a scenario would, with `keys` in YAML under tables.addresses."""
    stated = parse_yaml("--read", keys).values
    if not isinstance(stated, dict):
        raise InputError("--read: must be keys in braces, such as '{columns: {latitude: Y, longitude: X}}'.")
    scenario = Scenario.model_validate({"name": "--read", "inventory": AREAS_FILE, "years": [today.year]})
    source = revise(scenario, {"tables": {"addresses": stated | {"path": path}}}).tables.addresses
    assert source is not None
    return source


def _map_in(file: File, source: Source) -> File | None:
    """The file, unpacked, if it is an OpenStreetMap extract."""
    unpacked = unpack(file, limits.most_unpacked(len(file.data), "addresses"), source.sheet, "--read")
    file = unpacked.files[0] if unpacked else file
    return file if is_osm(file.data) else None


def _streets(osm: File) -> tuple[bytes, pl.DataFrame]:
    """All of a map's roads as GeoParquet, which a GIS can add to, and those of them that are dug along."""
    source = Source(path=osm.name)
    roads = from_osm(osm, Request("streets", source), Findings(osm.name))
    streets = check_streets(read_table("streets", (roads,), source, ()), source)
    return roads.data, priced(streets, default_catalogue()[-1])


def _addresses(points: pl.DataFrame, table: Table) -> bytes:
    """Points from OpenStreetMap get the column `osm_id`, by which a run knows to credit it."""
    optional = [name for name in ("premises", "fibred") if name in table.given]
    points = points.select("area_id", "latitude", "longitude", *optional)
    if table.credit:
        points = points.with_columns(osm_id=pl.lit(None, pl.String))
    file = io.BytesIO()
    points.write_parquet(file, metadata={"attribution": table.credit} if table.credit else None)
    return file.getvalue()


def _free_folder(folder: str) -> Path:
    if "://" in folder:
        raise InputError(f"{folder}: the areas are written to a local folder. Give a path.")
    out = Path(folder).expanduser()
    if any(path.is_file() for path in (out, *out.parents)):
        raise InputError(f"{out}: is a file, or lies under one. Choose another --out.")
    if taken := [name for name in _FILES if os.path.lexists(out / name)]:
        raise InputError(f"{out}: already has {' and '.join(taken)}, so nothing was written. Choose another --out.")
    return out


def _warn_of_tiny_areas(table: Table, points: pl.DataFrame, areas: pl.DataFrame, size: float) -> None:
    if areas.height > 1:
        tiny = points.join(areas.filter(pl.col("premises") < _TINY * size), on="area_id", how="semi").sort(ROW)
        message = (
            f"is in a very small area, as happens to a point over {GAP_M // 1000} km from the others. "
            "If it is misplaced, correct it and cut again."
        )
        table.findings.warning(tiny, "latitude", message)


def _scenario(name: str, today: date, credit: str | None, *, has_streets: bool) -> bytes:
    streets = f", streets: {STREETS_FILE}" if has_streets else ""
    comment = f"# The areas rest on map data {credit}\n" if credit else ""
    first = today.year + 1
    return f"""\
{comment}name: {json.dumps(name, ensure_ascii=False)}
inventory: {AREAS_FILE}
tables: {{addresses: {ADDRESSES_FILE}{streets}}}
years: [{first}, {first + 3}, {first + 6}]
as_of: today
value_until: {first + 29}
goals:
  - {{min_mbps: 100, share: {{{first}: 60%, {first + 3}: 80%, {first + 6}: 90%}}}}
  - {{min_mbps: 1000, share: {{{first + 3}: 25%, {first + 6}: 50%}}}}
""".encode(errors="replace")
