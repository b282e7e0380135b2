"""Which area each address belongs to, and which points are unfit to measure."""

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from fibreplan.measuring.plane import METRES_A_DEGREE, Floats, metres_between, on_plane
from fibreplan.reading.findings import ROW

LATITUDE, LONGITUDE = pl.col("latitude"), pl.col("longitude")
FAULTS = pl.Enum(["unplaced", "zero", "impossible", "swapped", "far"])

OUTSIDE_M = 1_000  # beyond the box around an outline
# Without an outline, a stray is this far from all but a few other points. So is any small group ten times as far.
STRAY_M, STRAY_COMPANY = 10_000, 3
ELSEWHERE_M = 50_000  # between the middle of an area's points and where the inventory puts it
_STRIP = 0.02  # degrees of latitude


def plain_fault() -> pl.Expr:
    """What is wrong with a point whatever its area, as one of FAULTS, or null."""
    return (
        pl.when(LATITUDE.is_null() | LONGITUDE.is_null())
        .then(pl.lit("unplaced", FAULTS))
        .when((LATITUDE.abs() < 1e-3) & (LONGITUDE.abs() < 1e-3))
        .then(pl.lit("zero", FAULTS))
        .when((LATITUDE.abs() <= 90) & (LONGITUDE.abs() <= 180))
        .then(pl.lit(None, FAULTS))
        .when((LATITUDE.abs() <= 180) & (LONGITUDE.abs() <= 90))
        .then(pl.lit("swapped", FAULTS))
        .otherwise(pl.lit("impossible", FAULTS))
    )


def with_swapped(points: pl.DataFrame) -> pl.DataFrame:
    """Without areas to go by, a point is swapped if it is far from the rest, and lies among them once it is turned."""
    is_sound = pl.col("fault").is_null()
    middle = [degrees.filter(is_sound).quantile(0.5, "lower") for degrees in (LATITUDE, LONGITUDE)]
    away_m, turned_m = metres_between(LATITUDE, LONGITUDE, *middle), metres_between(LONGITUDE, LATITUDE, *middle)
    north, east = ((degrees * 10).floor() for degrees in (LATITUDE, LONGITUDE))
    has_company = (east * 10_000 + north).is_in((north * 10_000 + east).filter(is_sound).unique().implode())
    is_swapped = is_sound & (away_m > 3 * turned_m + 2 * ELSEWHERE_M) & has_company
    return points.with_columns(fault=pl.when(is_swapped).then(pl.lit("swapped", FAULTS)).otherwise("fault"))


def lying_in(outlines: pl.Series, latitude: Floats, longitude: Floats) -> tuple[pl.Series, NDArray[np.bool_]]:
    """For each point, the position of the first outline that holds it, or null, and whether another does too."""
    # In strips from south to north and along each strip, so that a box is a few slices.
    along = np.floor(latitude / _STRIP) * 1000 + longitude
    order = pl.Series(along).arg_sort().to_numpy()
    along = along[order]
    found = np.full(len(order), -1, np.int32)
    twice = np.zeros(len(order), bool)
    for position, outline in enumerate(outlines):
        shape = shapely.from_wkb(outline)
        if shape is None or shape.is_empty:
            continue
        west, south, east, north = shape.bounds
        strips = np.arange(np.floor(south / _STRIP), np.floor(north / _STRIP) + 1) * 1000
        slices = zip(along.searchsorted(strips + west), along.searchsorted(strips + east, "right"), strict=True)
        near = np.concatenate([order[start:end] for start, end in slices])
        shapely.prepare(shape)
        inside = near[shapely.intersects_xy(shape, longitude[near], latitude[near])]
        taken = inside[found[inside] >= 0]
        twice[taken[shapely.contains_xy(shape, longitude[taken], latitude[taken])]] = True
        found[inside[found[inside] < 0]] = position
    return pl.Series(found).replace(-1, None).cast(pl.UInt32), twice


def extents(points: pl.DataFrame) -> pl.DataFrame:
    """The middle and the box of each area's points."""
    return points.group_by("area").agg(
        middle_latitude=LATITUDE.quantile(0.5, "lower"),
        middle_longitude=LONGITUDE.quantile(0.5, "lower"),
        south=LATITUDE.min(),
        north=LATITUDE.max(),
        west=LONGITUDE.min(),
        east=LONGITUDE.max(),
    )


def strays(points: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """The `row` and `fault` of the points that are far from their area. `areas` has the inventory and the extents."""
    middle = pl.col("middle_latitude"), pl.col("middle_longitude")
    bounds = shapely.bounds(shapely.from_wkb(areas["outline"].to_numpy())).reshape(-1, 4)
    margin = OUTSIDE_M / METRES_A_DEGREE / np.cos(np.radians(np.minimum(abs(bounds[:, 1]), 85)))
    margins = np.column_stack([margin, np.full(len(margin), OUTSIDE_M / METRES_A_DEGREE)])
    box = np.hstack([bounds[:, :2] - margins, bounds[:, 2:] + margins])
    areas = areas.with_columns(
        box=pl.Series(box),
        has_box=pl.Series(~np.isnan(margin)),
        outside=pl.any_horizontal(
            pl.col("west") < pl.Series(box[:, 0]),
            pl.col("south") < pl.Series(box[:, 1]),
            pl.col("east") > pl.Series(box[:, 2]),
            pl.col("north") > pl.Series(box[:, 3]),
        ),
        wide=metres_between(*map(pl.col, ("south", "west", "north", "east"))) > STRAY_M,
        turned=(metres_between(*middle, LATITUDE, LONGITUDE) > ELSEWHERE_M)
        & (metres_between(*middle[::-1], LATITUDE, LONGITUDE) < ELSEWHERE_M),
    )
    suspects = areas.filter(pl.when("has_box").then("outside").otherwise(pl.col("wide") | pl.col("turned")))
    some = points.filter(pl.col("area").is_in(suspects["area"].implode())).select("area", ROW, LATITUDE, LONGITUDE)
    by_area = some.partition_by("area", as_dict=True)
    rows, is_swapped = [np.zeros(0, np.int64)], [np.zeros(0, bool)]
    for area in suspects.drop("outline").iter_rows(named=True):
        own = by_area[area["area"],]
        degrees = own.select(LATITUDE, LONGITUDE).to_numpy()
        if area["has_box"]:
            west, south, east, north = area["box"]
            home = np.array([south + north, west + east]) / 2
            far = ((degrees < (south, west)) | (degrees > (north, east))).any(axis=1)
        elif area["turned"]:
            home = np.array([area["latitude"], area["longitude"]])
            far = _from(home, degrees[:, ::-1]) < _from(home, degrees)
        else:
            home = np.array([area["middle_latitude"], area["middle_longitude"]])
            far = _lonely(degrees, _from(home, degrees))
        rows.append(own[ROW].to_numpy()[far])
        as_given = _from(home, degrees[far])
        if_swapped = _from(home, degrees[far, ::-1])
        is_swapped.append(if_swapped < np.minimum(as_given / 5, 2 * ELSEWHERE_M))
    faults = np.where(np.concatenate(is_swapped), "swapped", "far")
    return pl.DataFrame(
        {ROW: np.concatenate(rows), "fault": faults.tolist()}, {ROW: points.schema[ROW], "fault": FAULTS}
    )


def _from(home: Floats, degrees: Floats) -> Floats:
    """Metres from `home` to each row of latitude and longitude."""
    north, east = (degrees - home).T
    east = (east + 180) % 360 - 180  # the short way round
    return np.hypot(north, east * np.cos(np.radians(home[0]))) * METRES_A_DEGREE


def _lonely(degrees: Floats, from_middle_m: Floats) -> NDArray[np.bool_]:
    """A farm in a wide area of farms is no stray, so a stray is also far beyond where most of the points are."""
    most_m = np.quantile(from_middle_m, 0.75, method="lower")
    far = from_middle_m > max(STRAY_M, 5 * most_m)
    if far.any():
        from scipy.spatial import cKDTree  # slow to import

        xy = on_plane(*degrees.T)
        company_m = cKDTree(np.unique(xy, axis=0)).query(xy[far], [STRAY_COMPANY + 2])[0][:, 0]
        far[far] = (company_m > STRAY_M) | (from_middle_m[far] > 10 * STRAY_M)
    return far
