"""Where each row lies: its coordinates in degrees of WGS 84, and what its outline or point says."""

import re
from typing import Any

import numpy as np
import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.request import Request
from fibreplan.scenario.inventory_columns import SIZES
from fibreplan.storage.extras import extra
from fibreplan.text.messages import quoted

DEGREES = "OGC:CRS84"
_PAIRS = (("longitude", "latitude"), ("site_longitude", "site_latitude"))
_LAND = ("land_area_ha", "land_area_km2")
_AT_ONCE = 200_000
_RADIUS, _ECCENTRICITY = 6_378_137.0, 0.0818191908426  # of WGS 84
_POINT, _POLYGONS, _POINTS = 0, (3, 6, 7), (0, 4)  # GEOS's numbers for them
_GRID = 1_000  # no slip in degrees gives coordinates this large
_IN_DEGREES = r'(?i)^(urn:ogc:def:crs:)?(epsg:+|ogc:[\d.:]*)?(4326|crs84)$|"code": (4326|"CRS84")\}\}$'
_MARGIN = 3.0  # degrees by which data may lie outside the land that a grid is made for


def in_wgs84(frame: pl.DataFrame, crs: str | None, request: Request, findings: Findings) -> pl.DataFrame:
    """The frame with its coordinates in degrees. Those of an unknown grid are left out, if they serve only the map."""
    for pair in _PAIRS:
        if not all(column in findings.headers for column in pair):
            continue
        x, y = (frame[column] for column in pair)
        on_grid = (x.abs() > _GRID) | (y.abs() > _GRID)
        if not on_grid.sum() > on_grid.count() / 2:
            continue
        if crs is None:
            fix = f"Name the grid in {request.key('crs')}, as in EPSG:28992, with the easting as longitude."
            if pair[1] in request.layout.required:
                findings.note("error", f"holds metres of a grid, not degrees. {fix}", pair[1])
            else:
                findings.note("warning", f"holds metres of a grid, not degrees, and is not read. {fix}", pair[1])
            frame = frame.with_columns(pl.lit(None, pl.Float64).alias(column) for column in pair)
        else:
            degrees = _in_degrees(frame.select(pair).to_numpy(), crs, findings.file, request.key("crs"))
            frame = frame.with_columns(pl.Series(name, degrees[:, at]).fill_nan(None) for at, name in enumerate(pair))
    return frame


def with_outlines(
    frame: pl.DataFrame, cells: pl.Series, crs: str | None, request: Request, findings: Findings
) -> tuple[pl.DataFrame, set[str]]:
    """The frame with `outline`, and with land and a centre where it had none. Also the columns that are so given."""
    step = _AT_ONCE if request.role == "addresses" else _AT_ONCE // 20
    parts = [_measure(cells.slice(at, step), crs, request, findings) for at in range(0, max(cells.len(), 1), step)]
    found = pl.concat(parts)
    stated, rows = "outline" in request.stated, frame.select(ROW, "area_id")
    if not stated and not (found["unread"] < cells.is_not_null()).any():
        return frame, set()  # a column that only happens to be called shape or outline
    findings.warning(rows.filter(found["unread"]), "outline", "is not a readable geometry. It may be cut off.")
    if (outside := rows.filter(found["outside"])).height:
        has_size = any(size in findings.headers or size in request.source.defaults for size in SIZES)
        needed = "latitude" in request.layout.required and "latitude" not in findings.headers
        message = f"is not in degrees. Name its coordinate system in {request.key('crs')}, as in EPSG:28992."
        if outside.height > rows.height / 2:  # then the others are not in degrees either
            is_error = stated or needed or (cells.dtype == pl.Binary and not has_size)
            findings.note("error" if is_error else "warning", message, "outline")
            return frame, set()
        findings.warning(outside, "outline", "is not in degrees, and is not read.")

    unplaced = pl.col("latitude").is_null() & pl.col("longitude").is_null()
    filled = {name: pl.when(unplaced).then(found[name]).otherwise(name) for name in _PAIRS[0]}
    if "land_area_ha" in frame and found["land"].count():
        _compare_land(frame, found["land"], findings)
        no_land = pl.all_horizontal(pl.col(_LAND).is_null())
        filled |= {"land_area_ha": pl.when(no_land).then(found["land"]).otherwise("land_area_ha")}
        filled |= {"outline": pl.lit(found["outline"])}
    return frame.with_columns(**filled), set(filled)


def _measure(cells: pl.Series, crs: str | None, request: Request, findings: Findings) -> pl.DataFrame:
    import shapely

    shapes, own_crs = _parse(cells)
    crs = crs or own_crs
    unread = shapely.is_missing(shapes) & cells.is_not_null().to_numpy()
    shapes[shapely.is_empty(shapes)] = None
    points = shapely.get_coordinates(shapes)
    degrees = _in_degrees(points, crs, findings.file, request.key("crs"))
    if degrees is not points or shapely.has_z(shapes).any():
        shapes = shapely.set_coordinates(shapely.force_2d(shapes), degrees)
    bounds = shapely.bounds(shapes)
    outside = ~shapely.is_missing(shapes) & ~(_are_degrees(bounds[:, :2]) & _are_degrees(bounds[:, 2:]))
    shapes[outside] = None

    kinds, centres = shapely.get_type_id(shapes), np.full((len(shapes), 2), np.nan)
    centres[kinds == _POINT] = bounds[kinds == _POINT, :2]
    land, outlines = np.full(len(shapes), np.nan), np.full(len(shapes), None, dtype=object)
    others = np.flatnonzero(np.isin(kinds, _POLYGONS + _POINTS) & (kinds != _POINT))
    if len(others):
        whole = shapes[others]
        across = bounds[others, 2] - bounds[others, 0] > 180  # the date line
        whole[across] = shapely.transform(whole[across], lambda xy: xy + [360, 0] * (xy[:, :1] < 0))
        broken = ~shapely.is_valid(whole)
        whole[broken] = shapely.make_valid(whole[broken], method="structure", keep_collapsed=False)
        shapes[others[broken & ~across]] = whole[broken & ~across]
        centres[others] = shapely.bounds(shapely.centroid(whole))[:, :2]
        centres[:, 0] -= 360 * (centres[:, 0] > 180)
        land[others] = shapely.area(shapely.transform(whole, _equal_area)) / 10_000
        land[land <= 0] = np.nan
        outlines[land > 0] = shapely.to_wkb(shapes[land > 0])
    figures = pl.DataFrame({"longitude": centres[:, 0], "latitude": centres[:, 1], "land": land}).fill_nan(None)
    wkb = pl.Series(outlines.tolist(), dtype=pl.Binary) if len(others) else pl.lit(None, pl.Binary)
    return figures.with_columns(outline=wkb, unread=pl.Series(unread), outside=pl.Series(outside))


def _parse(cells: pl.Series) -> tuple[np.ndarray, str | None]:
    """WKB, WKT, the hexadecimal of PostGIS or GeoJSON, and the coordinate system if the cells name one."""
    import shapely

    if cells.dtype == pl.Binary:
        shapes = shapely.from_wkb(cells.to_numpy(), on_invalid="ignore")
    else:
        with np.errstate(all="ignore"):
            shapes = np.array([*map(_parse_text, cells.cast(pl.String)), None], dtype=object)[:-1]
    code = shapely.get_srid(shapes).max(initial=0)
    return shapes, f"EPSG:{code}" if code > 0 else None


def _parse_text(text: str | None) -> Any:
    import shapely

    if text is None or text.count("COLLECTION") > 100:
        return None
    if text.startswith("{"):
        return shapely.from_geojson(text, on_invalid="ignore")
    if re.match(r"(\\x)?0[01][0-9A-Fa-f]{8}", text):
        return shapely.from_wkb(text.removeprefix("\\x"), on_invalid="ignore")
    if system := re.match(r"SRID=(\d{1,9});", text):
        return shapely.set_srid(shapely.from_wkt(text[system.end() :], on_invalid="ignore"), int(system[1]))
    return shapely.from_wkt(text, on_invalid="ignore")


def _equal_area(degrees: np.ndarray) -> np.ndarray:
    """Lambert's cylindrical projection of the ellipsoid, in metres, which keeps every area."""
    e, sine = _ECCENTRICITY, np.sin(np.radians(degrees[:, 1]))
    height = (1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e) / 2
    return _RADIUS * np.column_stack([np.radians(degrees[:, 0]), height])


def _compare_land(frame: pl.DataFrame, measured: pl.Series, findings: Findings) -> None:
    for column, hectares in zip(_LAND, (1, 100), strict=True):
        ratios = (frame[column] * hectares / measured).drop_nulls()
        ratio = float(np.median(ratios.to_numpy())) if ratios.len() else 1
        if not 1 / 50 < ratio < 2.2:  # land may leave out water, but cannot exceed its outline
            findings.note("warning", f"is {ratio:.3g} times the area of the outlines. Check its unit.", column)


def _are_degrees(points: np.ndarray) -> np.ndarray:
    return (np.abs(points[:, 0]) <= 180) & (np.abs(points[:, 1]) <= 90)


def _in_degrees(points: np.ndarray, crs: str | None, file: str, key: str) -> np.ndarray:
    """Rows of x and y as longitude and latitude. Raises InputError if the system is unknown or cannot be theirs."""
    if crs is None or re.search(_IN_DEGREES, crs) or not len(points):
        return points
    pyproj = extra("pyproj", "gis", f"{file}: is in another coordinate system than WGS 84")
    try:
        system = pyproj.CRS.from_user_input(int(crs) if crs.isdigit() else crs)
        transformer = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{file}: {quoted(crs)} is not a known coordinate system. Set {key}, as in EPSG:28992."
        ) from None
    degrees = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
    fits = np.isfinite(degrees).all(axis=1)
    if (land := system.area_of_use) and land.west < land.east:
        low, high = np.array([land.west, land.south]) - _MARGIN, np.array([land.east, land.north]) + _MARGIN
        fits &= ((degrees >= low) & (degrees <= high)).all(axis=1)
    if fits.sum() < np.isfinite(points).all(axis=1).sum() / 2:
        raise InputError(
            f"{file}: its coordinates lie outside the land that {quoted(system.name)} is made for. "
            f"Check {key}, and that longitude holds the easting and latitude the northing."
        )
    return np.where(np.isfinite(points), degrees, np.nan)
