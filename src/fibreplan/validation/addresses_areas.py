"""The inventory against its addresses. Its own counts win, and the points fill in what it leaves empty."""

from dataclasses import replace

import polars as pl

from fibreplan.measuring.plane import metres_between
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.table import Table
from fibreplan.scenario.inventory_columns import SIZES
from fibreplan.validation.addresses_points import ELSEWHERE_M, LATITUDE, LONGITUDE, STRAY_M

APART = 0.2  # counts that differ by more than this share of the area's premises disagree
MOST_PREMISES_A_POINT = 25  # with more, the points are taken for a sample of the area
MOST_HA_A_BLOCK = 5  # points with that many premises and more land than this are no blocks of flats

_PREMISES, _OWN = pl.col("premises"), pl.col("own_premises")
_MIDDLE = pl.col("middle_latitude"), pl.col("middle_longitude")
_SITE = pl.col("site_latitude"), pl.col("site_longitude")
_FIBRED = pl.coalesce("fibred_premises", pl.col("fibred_share") * _PREMISES)
_OWN_FIBRED = pl.when(pl.col("says_fibred") & (_OWN > 0)).then(pl.col("own_fibred") / _OWN * _PREMISES)


def filled_inventory(inventory: Table, totals: pl.DataFrame, addresses: Table) -> tuple[Table, pl.Series]:
    """The inventory with its gaps filled, and the `area` of those of `totals` that are to be measured."""
    findings, file = inventory.findings, addresses.findings.file
    areas = inventory.frame.join(
        totals.drop("area_id", "outline", "latitude", "longitude"), ROW, "left", maintain_order="left"
    )
    message = f"is missing, and {file} has no address in this area. Give its premises, or 0."
    findings.errors(
        areas.filter(_PREMISES.is_null(), _OWN.is_null(), pl.col("area").is_not_null()), "premises", message
    )

    has_points, has_size = pl.col("placed_premises").fill_null(0) > 0, pl.any_horizontal(pl.col(SIZES).is_not_null())
    is_sample = (has_size & (pl.col("placed_premises") * MOST_PREMISES_A_POINT < _PREMISES)).fill_null(False)
    areas = areas.with_columns(
        premises=pl.coalesce(_PREMISES, _OWN.round().cast(pl.Int64)), measured=has_points & ~is_sample
    )
    message = f"has too few points in {file} for its premises, or none, so it is estimated from its size."
    findings.warning(areas.filter(~pl.col("measured"), has_size, _PREMISES > 0), "area_id", message)
    _warn_of_counts(areas.filter("measured"), findings, file)
    _warn_of_coarse_points(areas.filter("measured"), findings, file)

    site_is_sound = _check_places(areas, findings, file)
    is_placed, measured = LATITUDE.is_not_null() & LONGITUDE.is_not_null(), pl.col("measured")
    areas = areas.with_columns(
        *(pl.when(site_is_sound).then(degrees) for degrees in _SITE),
        buildings=pl.coalesce("buildings", pl.when(measured).then(pl.min_horizontal("own_buildings", _PREMISES))),
        fibred_premises=pl.when(measured & _FIBRED.is_null())
        .then(_OWN_FIBRED.clip(0, _PREMISES))
        .otherwise("fibred_premises"),
        latitude=pl.when(measured & ~is_placed).then(_MIDDLE[0]).otherwise(LATITUDE),
        longitude=pl.when(measured & ~is_placed).then(_MIDDLE[1]).otherwise(LONGITUDE),
    )
    frame = areas.select(inventory.frame.columns).cast(inventory.frame.schema)
    return replace(inventory, frame=frame, given=inventory.given | {"premises"}), areas.filter("measured")["area"]


def _warn_of_counts(areas: pl.DataFrame, findings: Findings, file: str) -> None:
    counts = {
        "premises": (_PREMISES, _OWN, "If addresses are missing there, the trench comes out too short."),
        "buildings": (pl.col("buildings"), pl.col("own_buildings"), "The trench follows the points."),
        "fibred_premises": (_FIBRED, _OWN_FIBRED, "The points say which premises have fibre first."),
    }
    for column, (given, counted, remark) in counts.items():
        scale = _PREMISES if column == "fibred_premises" else given
        apart = areas.filter((given - counted).abs() > APART * scale + 1).select(
            ROW, "area_id", given=given, counted=counted
        )
        if apart.height:
            first = apart.row(0, named=True)
            message = f"is {first['given']:,.0f}, but {file} gives {first['counted']:,.0f}. The inventory's is used."
            findings.warning(apart, column, f"{message} {remark}")


def _warn_of_coarse_points(areas: pl.DataFrame, findings: Findings, file: str) -> None:
    points = pl.col("own_buildings")
    coarse = areas.filter(points * MOST_PREMISES_A_POINT < _OWN, pl.col("land_area_ha") > points * MOST_HA_A_BLOCK)
    message = (
        f"is large for the few points that its premises have in {file}. If those are the middles of postcodes or "
        "villages, the trench comes out far too short: leave them out, and the area is estimated from its size."
    )
    findings.warning(coarse, "land_area_ha", message)


def _check_places(areas: pl.DataFrame, findings: Findings, file: str) -> pl.Expr:
    """Warn of an area or a site that is not where its points are, and tell which sites can be used."""
    measured = areas.filter("measured")
    elsewhere = measured.filter(metres_between(*_MIDDLE, LATITUDE, LONGITUDE) > ELSEWHERE_M)
    message = f"is over {ELSEWHERE_M // 1000} km from the area's points in {file}. Check both: the points are measured."
    findings.warning(elsewhere, "latitude", message)

    nearest = _SITE[0].clip("south", "north"), _SITE[1].clip("west", "east")
    is_near = (metres_between(*_SITE, *nearest) < STRAY_M).fill_null(False)
    message = f"is not within {STRAY_M // 1000} km of the area's points, so the site is taken to be in their middle."
    findings.warning(
        measured.filter(~is_near, _SITE[0].is_not_null() | _SITE[1].is_not_null()), "site_latitude", message
    )
    return is_near | ~pl.col("measured")
