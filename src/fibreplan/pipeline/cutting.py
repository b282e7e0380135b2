"""`fibreplan cut`: from an address file alone to areas, and a scenario that plans them."""

import io
import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl
import shapely

from fibreplan.errors import InputError
from fibreplan.measuring.cut import GAP_M, cut_into_areas
from fibreplan.reading.findings import ROW, gather
from fibreplan.reading.snapshot import fetch_source
from fibreplan.reading.table import Table, read_table
from fibreplan.scenario.document import parse_yaml
from fibreplan.scenario.load import revise
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.technology import default_catalogue
from fibreplan.scenario.trade import unknown_technology
from fibreplan.validation.addresses import check_points, report_faults
from fibreplan.validation.addresses_points import with_swapped

SCENARIO_FILE, AREAS_FILE, ADDRESSES_FILE = "scenario.yaml", "areas.csv", "addresses.parquet"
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
    table = _read(path, keys, today)
    points = with_swapped(check_points(table))
    report_faults(points, table.findings, "It is in no area.")
    gather([table.findings.frame()])
    if "area_id" in table.given:
        table.findings.note("warning", "is not used: the areas are cut afresh.", "area_id")

    sound = points.filter(pl.col("fault").is_null())
    area, outlines = cut_into_areas(
        sound.select("longitude", "latitude").to_numpy(), sound["premises"].to_numpy(), size
    )
    ids = pl.Series([f"A{number:0{len(str(len(outlines)))}}" for number in range(1, len(outlines) + 1)])
    sound = sound.with_columns(area_id=ids.gather(area))
    areas = (
        sound.group_by("area_id")
        .agg(pl.col("premises").sum().round().cast(pl.Int64), pl.col("latitude", "longitude").median().round(6))
        .sort("area_id")
        .with_columns(technology=pl.lit(technology), outline=pl.Series(shapely.to_wkt(outlines, 8).tolist()))
    )
    _warn_of_tiny_areas(table, sound, areas, size)

    addresses = io.BytesIO()
    kept = ["area_id", "latitude", "longitude", *(name for name in ("premises", "fibred") if name in table.given)]
    sound.select(kept).write_parquet(addresses)
    files = {
        AREAS_FILE: areas.write_csv().encode(),
        ADDRESSES_FILE: addresses.getvalue(),
        SCENARIO_FILE: _scenario(today),
    }
    out.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with (out / name).open("xb") as file:
            file.write(content)
    return Cut(out / SCENARIO_FILE, areas, table.findings.frame())


def _read(path: str, keys: str, today: date) -> Table:
    """As a scenario would, with `keys` in YAML under tables.addresses."""
    stated = parse_yaml("--read", keys).values
    if not isinstance(stated, dict):
        raise InputError("--read: must be keys in braces, such as '{columns: {latitude: Y, longitude: X}}'.")
    scenario = Scenario.model_validate({"name": "--read", "inventory": AREAS_FILE, "years": [today.year]})
    source = revise(scenario, {"tables": {"addresses": stated | {"path": path}}}).tables.addresses
    assert source is not None
    return read_table("addresses", fetch_source("addresses", source)[0], source, ())


def _free_folder(folder: str) -> Path:
    if "://" in folder:
        raise InputError(f"{folder}: the areas are written to a local folder. Give a path.")
    out = Path(folder).expanduser()
    if any(path.is_file() for path in (out, *out.parents)):
        raise InputError(f"{out}: is a file, or lies under one. Choose another --out.")
    if taken := [name for name in (SCENARIO_FILE, AREAS_FILE, ADDRESSES_FILE) if os.path.lexists(out / name)]:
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


def _scenario(today: date) -> bytes:
    first = today.year + 1
    return f"""\
inventory: {AREAS_FILE}
tables: {{addresses: {ADDRESSES_FILE}}}
years: [{first}, {first + 3}, {first + 6}]
as_of: today
value_until: {first + 29}
goals:
  - {{min_mbps: 100, share: {{{first}: 60%, {first + 3}: 80%, {first + 6}: 90%}}}}
  - {{min_mbps: 1000, share: {{{first + 3}: 25%, {first + 6}: 50%}}}}
""".encode()
