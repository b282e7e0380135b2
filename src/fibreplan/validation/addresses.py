"""The address file: each point given to its area, and checked."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fibreplan import limits
from fibreplan.case import ADDRESSES, INVENTORY, widened
from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.table import Table
from fibreplan.text.figures import counted
from fibreplan.text.messages import quoted
from fibreplan.validation.addresses_areas import filled_inventory
from fibreplan.validation.addresses_points import (
    FAULTS,
    LATITUDE,
    LONGITUDE,
    extents,
    lying_in,
    plain_fault,
    strays,
)
from fibreplan.validation.unknown_areas import unknown_area

MOST_AT_AN_ADDRESS = 100_000
MOST_BUILDINGS = 1_000_000  # in one area
AREA, FAULT, PREMISES = pl.col("area"), pl.col("fault"), pl.col("premises")
IS_SOUND = FAULT.is_null() & AREA.is_not_null() & (PREMISES > 0)

_WARNINGS = {
    "unplaced": "has no latitude or no longitude.",
    "zero": "lies at 0, 0, which stands for a place that is not known.",
    "swapped": "has its latitude and longitude swapped.",
    "far": "lies far from the rest of its area, or well outside its outline.",
}


@dataclass(frozen=True)
class Addresses:
    """`points` is an ADDRESSES frame, and `inventory` has what they fill in."""

    table: Table  # for its findings
    inventory: Table
    points: pl.DataFrame
    measured: pl.Series  # the ids of the areas that have any of `points`

    def unmeasured(self) -> Table:
        """The inventory's rows that have premises and are left to the formulas."""
        rows = self.inventory.frame.filter(~pl.col("area_id").is_in(self.measured.implode()), PREMISES > 0)
        return replace(self.inventory, frame=rows)


def check_addresses(table: Table, inventory: Table) -> Addresses:
    """Add the findings of both tables. Raises InputError if the file as a whole is of no use."""
    findings = table.findings
    areas = widened(inventory.frame, INVENTORY).select(ROW, "area_id", "outline", LATITUDE, LONGITUDE)
    areas = areas.drop_nulls("area_id").unique("area_id", keep="first", maintain_order=True).with_row_index("area")
    points = _in_areas(check_points(table), areas, findings)
    areas = areas.join(
        extents(points.select("area", LATITUDE, LONGITUDE, keep=IS_SOUND).filter("keep")),
        "area",
        "left",
        maintain_order="left",
    )
    far = strays(points.lazy().filter(IS_SOUND).select("area", ROW, LATITUDE, LONGITUDE).collect(), areas)
    if far.height:
        points = points.with_columns(points["fault"].scatter(points[ROW].search_sorted(far[ROW]), far["fault"]))
    report_faults(points, findings, "It is left out of the measuring. If it has an area_id, its premises still count.")

    totals = _totals(points, findings)
    fix = "Split the area, as `fibreplan cut` does."
    limits.check_limit(
        findings.file, totals["own_buildings"].to_numpy().max(initial=0), MOST_BUILDINGS, "buildings in one area", fix
    )
    filled, measurable = filled_inventory(inventory, areas.join(totals, "area", "left"), table)
    kept = points.lazy().filter(IS_SOUND & AREA.is_in(measurable.implode()))
    sound = kept.select("area", ROW, LATITUDE, LONGITUDE, PREMISES, pl.col("fibred").fill_null(False)).collect()
    sound = sound.with_columns(area_id=areas["area_id"].cast(pl.Categorical).gather(sound["area"]))
    return Addresses(
        replace(table, frame=table.frame.clear()),
        filled,
        _with_files(sound, findings),
        areas["area_id"].gather(measurable),
    )


def check_points(table: Table) -> pl.DataFrame:
    """The rows with their `fault`, and with one premises where none is given."""
    findings = table.findings
    if table.frame.is_empty():
        raise InputError(f"{findings.file}: has no addresses below its header. Export it again.")
    points = table.frame.with_columns(fault=plain_fault())
    is_count = PREMISES.is_between(0, MOST_AT_AN_ADDRESS)
    message = "is not a number of premises at one address."
    findings.errors(points.filter(~is_count), "premises", lambda count: f"{count:.15g} {message}", "premises")
    if "premises" in table.given:
        findings.warning(points.filter(PREMISES.is_null()), "premises", "has no value, so it counts as one.")

    findings.errors(
        points.filter(fault="impossible"),
        "latitude",
        lambda latitude, longitude: f"{latitude:.15g}, {longitude:.15g} is no place on Earth. Give degrees (WGS 84).",
        "latitude",
        "longitude",
    )
    return points.with_columns(pl.when(is_count).then(PREMISES).otherwise(1.0).alias("premises"))


def report_faults(points: pl.DataFrame, findings: Findings, consequence: str) -> None:
    """A warning for each kind of fault. Raises InputError if the columns are swapped, or no point is sound."""
    faulty = points.filter(FAULT.is_not_null())
    if (faulty["fault"] == "swapped").sum() > points.height / 2:
        latitude, longitude = (findings.headers.get(column, column) for column in ("latitude", "longitude"))
        raise InputError(
            f"{findings.file}: has latitude and longitude swapped in most rows. Swap the headers, or set its columns "
            f"to {{latitude: {longitude}, longitude: {latitude}}}."
        )
    unread = findings.row_errors()[ROW]
    for fault, problem in _WARNINGS.items():
        rows = faulty.filter(fault == FAULT, ~pl.col(ROW).is_in(unread.implode()))
        findings.warning(rows, "latitude", f"{problem} {consequence}")
    if faulty.height == points.height:
        raise InputError(f"{findings.file}: has no point that can be used. Check its latitude and longitude.")


def _in_areas(points: pl.DataFrame, areas: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Adds `area`, a position in `areas`: by `area_id`, or else by outline."""
    area = pl.col("area_id").cast(pl.Enum(areas["area_id"]), strict=False).to_physical().cast(pl.UInt32)
    points = points.with_columns(area=area)
    strangers = points.filter(AREA.is_null(), pl.col("area_id").is_not_null())
    unknown = unknown_area(areas["area_id"])(strangers["area_id"][0]) if strangers.height else ""
    if strangers.height == points.height:
        raise InputError(f"{findings.file}, row {strangers[ROW][0]}: {unknown} Nor is any other row's.")
    if strangers.height:
        left_out = f"{counted(strangers.height, 'point')} of {counted(strangers['area_id'].n_unique(), 'unknown area')}"
        findings.warning(strangers, "area_id", f"{unknown} Left out: {left_out}.")

    is_unnamed = pl.col("area_id").is_null()
    if areas["outline"].is_not_null().any() and points["area_id"].has_nulls():
        return _by_outline(points, areas, findings)
    if points["area_id"].null_count() == points.height:
        raise InputError(
            f"{findings.file}: has no area_id, and the inventory has no outlines for the points to lie in. Name the "
            "column in tables.addresses.columns, or make areas from the points with `fibreplan cut`."
        )
    findings.warning(points.filter(is_unnamed), "area_id", "is missing, so the point is left out.")
    return points


def _by_outline(points: pl.DataFrame, areas: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    unnamed = points.select(pl.arg_where(pl.col("area_id").is_null() & FAULT.is_null())).to_series()
    latitude, longitude = (points[column].gather(unnamed).to_numpy() for column in ("latitude", "longitude"))
    found, twice = lying_in(areas["outline"], latitude, longitude)
    findings.warning(points[unnamed.filter(twice)], None, "lies in several outlines, and goes to the first such area.")
    lost = found.is_null().to_numpy()
    swapped = (
        lying_in(areas["outline"], longitude[lost], latitude[lost])[0].is_not_null()
        if lost.any()
        else found.clear().is_null()
    )
    outside, turned = (unnamed.filter(lost).filter(which) for which in (~swapped, swapped))
    if outside.len() == points.height:
        first = f"{latitude[0]:.5f}, {longitude[0]:.5f}"
        raise InputError(
            f"{findings.file}: has no point in any outline of the inventory. The first is at {quoted(first)}."
        )
    message = f"lies in no area's outline. Left out: {counted(outside.len(), 'point')}."
    findings.warning(points[outside], None, message)
    faults = points["fault"].scatter(turned, pl.repeat("swapped", turned.len(), dtype=FAULTS, eager=True))
    return points.with_columns(points["area"].scatter(unnamed, found), faults)


def _totals(points: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """What each area's rows add up to, after warning of repeated points."""
    points = points.select(
        "area",
        ROW,
        "area_id",
        "premises",
        "fibred",
        sound=IS_SOUND,
        place=(LATITUDE * 1e7).round().cast(pl.Int64, strict=False) * 2**32
        + (LONGITUDE * 1e7).round().cast(pl.Int64, strict=False),
    )
    places = np.sort(points["place"].filter(points["sound"]).to_numpy())
    again = pl.Series(places[1:][places[1:] == places[:-1]]).unique()
    shared = points.filter(pl.col("sound") & pl.col("place").is_in(again.implode()))
    is_first_here = pl.struct("area", "place").is_first_distinct()
    repeats = shared.filter(~is_first_here)
    if repeats.height:
        most = repeats.group_by("area", "place").len()["len"].to_numpy().max() + 1
        message = (
            f"repeats an earlier point. Such rows count as more premises in one building, which adds no trench; "
            f"the most at one point is {most:,} rows. If they are the same address, delete them."
        )
        findings.warning(repeats, "latitude", message)
    elsewhere = shared.filter(is_first_here).filter(~pl.col("place").is_first_distinct())
    findings.warning(elsewhere, "area_id", "repeats a point of another area, and counts in both.")

    totals = points.group_by("area").agg(
        own_premises=PREMISES.sum(),
        placed_premises=(PREMISES * pl.col("sound")).sum(),
        own_fibred=(PREMISES * pl.col("fibred")).sum(),
        says_fibred=pl.col("fibred").is_not_null().any(),
        places=pl.col("sound").sum(),
    )
    totals = totals.join(repeats.group_by("area").len("repeats"), "area", "left")
    return totals.with_columns(own_buildings=pl.col("places") - pl.col("repeats").fill_null(0))


def _with_files(points: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """As ADDRESSES, with each row numbered within its own part of a folder."""
    parts = findings.parts or [(findings.file, 0)]
    names, before = (pl.Series(values) for values in zip(*parts, strict=True))
    part = before.search_sorted(points[ROW], side="left") - 1
    files = names.cast(pl.Categorical).gather(part)
    points = points.with_columns(file=files, row=pl.col(ROW) - before.gather(part))
    return points.select(ADDRESSES.names()).cast(ADDRESSES)
