"""Warnings about an inventory that is valid but probably not what was meant."""

import re

import polars as pl

from fibreplan.reading.findings import ROW
from fibreplan.reading.table import Table
from fibreplan.text.figures import counted
from fibreplan.text.messages import fold, quoted
from fibreplan.validation.inventory import LAND_AREA, MEAN_LENGTH

SHORTEST_MEAN_M = 15
LONGEST_MEAN_M = 20_000
DENSEST_PER_HA = 1_000  # the densest city districts have about half of this
EMPTIEST_HA = 15  # to a premises, where most of an inventory's premises are
LARGEST_USUAL_HA = 100_000
LARGEST_COUNTRY_HA = 2e9
_PREMISES = pl.col("premises")


def warn_of_inventory(table: Table) -> None:
    frame, findings = table.frame, table.findings
    findings.warning(frame.filter(_PREMISES == 0), "premises", "has no premises. It is kept, and never upgraded.")
    served = frame.filter(_PREMISES > 0).with_columns(mean=MEAN_LENGTH, land=LAND_AREA)
    findings.warning(served.filter(pl.col("nodes") == 0), "nodes", "is zero, and counts as one node.")
    half_placed = pl.col("latitude").is_null() != pl.col("longitude").is_null()
    findings.warning(frame.filter(half_placed), None, "has only one of latitude and longitude, so it is on no map.")
    _lengths(served, table)
    _land(served, table)
    _regions(table)


def _lengths(served: pl.DataFrame, table: Table) -> None:
    mean, total = pl.col("mean"), pl.col("cable_length_m")
    short = mean.is_between(0, SHORTEST_MEAN_M, closed="left")
    checks = [
        (
            "cable_length_m",
            total.is_not_null() & short,
            "gives each premises only {:.3g} m of cable. It looks like a mean given as a total (then call the column "
            "mean_cable_length_m), or like kilometres (then say so in {units}).",
        ),
        (
            "cable_length_m",
            total.is_not_null() & (mean > LONGEST_MEAN_M),
            "gives each premises {:,.0f} m of cable, which is longer than any line. Check the unit.",
        ),
        ("mean_cable_length_m", total.is_null() & short, "{:.3g} m looks like kilometres. Say so in {units}."),
        (
            "mean_cable_length_m",
            total.is_null() & (mean > LONGEST_MEAN_M),
            "{:,.0f} m looks like a total given as a mean. If so, call the column cable_length_m.",
        ),
    ]
    for column, is_implausible, message in checks:
        if (rows := served.filter(is_implausible)).height:
            table.findings.warning(rows, column, message.format(rows["mean"][0], units=table.key(column, "units")))


def _land(served: pl.DataFrame, table: Table) -> None:
    measured = served.filter(pl.col("land") >= 0)
    column = "land_area_ha" if "land_area_ha" in table.given else "land_area_km2"
    crowded = measured.filter(DENSEST_PER_HA * pl.col("land") < _PREMISES)
    message = f"leaves over {DENSEST_PER_HA:,} premises to a hectare. Check the unit: a km² is 100 hectares."
    table.findings.warning(crowded, column, message)
    if column in table.findings.headers and column not in table.in_stated_units:
        _square_metres(measured.filter(pl.col(column).is_not_null()), column, table)


def _square_metres(measured: pl.DataFrame, column: str, table: Table) -> None:
    """Even in a city each premises has more square metres than it has hectares in the outback."""
    empty = measured.filter(pl.col("land") > EMPTIEST_HA * _PREMISES)
    if not empty["premises"].sum() > measured["premises"].sum() / 2:
        return
    each = empty.select((pl.col("land") / _PREMISES).median()).item()
    land = empty.select(pl.col("land").median()).item()
    message = (
        f"gives most premises {each:,.0f} hectares or so each. It looks like square metres. "
        f"Set {table.key(column, 'units')} to {{{column}: m2}}, or to {{{column}: {column.split('_')[-1]}}} if it is "
        "right, or to the unit that it has: ha, km2, acres, mi2 or ft2."
    )
    from_gis = re.search("shape|aland|starea", fold(table.findings.headers[column]))
    if (land > LARGEST_USUAL_HA and empty.height > 2) or from_gis or measured["land"].sum() > LARGEST_COUNTRY_HA:
        table.findings.note("error", message, column, empty[ROW][0])
    else:
        table.findings.warning(empty, column, message)


def _regions(table: Table) -> None:
    named = table.frame["region"].drop_nulls()
    has_gaps = 1 < named.len() <= table.frame.height * 2 / 3
    if has_gaps and table.frame["region"][0] and named.is_unique().all():
        message = "is empty, and each region is named only once, as in a pivot table. Repeat it in each of its rows."
        table.findings.warning(table.frame.filter(pl.col("region").is_null()), "region", message)
    spellings: dict[str, list[str]] = {}
    for region in table.frame["region"].drop_nulls().unique(maintain_order=True):
        spellings.setdefault(fold(region), []).append(region)
    alike = [names for names in spellings.values() if len(names) > 1 and not any(map(str.isdigit, names[0]))]
    if alike:
        more = f" So do {counted(len(alike) - 1, 'other name')}." if len(alike) > 1 else ""
        message = f"{quoted(alike[0][0])} and {quoted(alike[0][1])} count as different regions.{more}"
        table.findings.note("warning", message, "region")
