"""Where each row lies: its coordinates in degrees of WGS 84, and what its outline or point says."""

import numpy as np
import polars as pl

from fibreplan.errors import InputError
from fibreplan.reading.findings import ROW, Findings
from fibreplan.reading.geometries import parse_geometries
from fibreplan.reading.grids import to_degrees
from fibreplan.reading.request import Request
from fibreplan.scenario.inventory_columns import SIZES

_PAIRS = (("longitude", "latitude"), ("site_longitude", "site_latitude"))
_LAND = ("land_area_ha", "land_area_km2")
_AT_ONCE = 200_000
_RADIUS, _ECCENTRICITY = 6_378_137.0, 0.0818191908426  # of WGS 84
_POINT, _POLYGONS, _POINTS = 0, (3, 6, 7), (0, 4)  # GEOS's numbers for them
_GRID = 1_000  # no slip in degrees gives coordinates this large
# How far a row's latitude and longitude may lie from its point, or from the box around its outline.
_FROM_POINT_M, _FROM_OUTLINE_M = 100, 1_000
_METRES_A_DEGREE = 111_195
_BOX = ("west", "south", "east", "north")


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
            if pair[1] in request.layout.required and "outline" not in findings.headers:
                findings.note("error", f"holds metres of a grid, not degrees. {fix}", pair[1])
            else:
                findings.note("warning", f"holds metres of a grid, not degrees, and is not read. {fix}", pair[1])
            frame = frame.with_columns(pl.lit(None, pl.Float64).alias(column) for column in pair)
        else:
            degrees = _columns_in_degrees(frame.select(pair), crs, request, findings)
            frame = frame.with_columns(pl.Series(name, degrees[:, at]).fill_nan(None) for at, name in enumerate(pair))
    return frame


def _columns_in_degrees(pair: pl.DataFrame, crs: str, request: Request, findings: Findings) -> np.ndarray:
    """A layer that was moved to another grid keeps the old one in its columns. Its geometry then places it."""
    try:
        return to_degrees(pair.to_numpy(), crs, request, findings)
    except InputError:
        if "outline" not in findings.headers or request.source.crs or set(pair.columns) & set(request.stated):
            raise
    findings.note("warning", "is not in the coordinate system of the geometry, and is not read.", pair.columns[1])
    return np.full(pair.shape, np.nan)


def with_outlines(
    frame: pl.DataFrame, cells: pl.Series, crs: str | None, request: Request, findings: Findings
) -> tuple[pl.DataFrame, set[str]]:
    """The frame with `outline`, and with land and a centre where it had none. Also the columns that are so given."""
    step = _AT_ONCE if request.role == "addresses" else _AT_ONCE // 20
    starts = range(0, max(cells.len(), 1), step)
    has_coordinates = "latitude" in findings.headers or "longitude" in findings.headers
    unneeded = () if has_coordinates else _BOX
    found = pl.concat(_measure(cells.slice(at, step), crs, request, findings).drop(unneeded) for at in starts)
    stated, rows = "outline" in request.stated, frame.select(ROW, "area_id")
    if not stated and not (found["unread"] < cells.is_not_null()).any():
        if cells.dtype == pl.Binary and cells.count():
            findings.note("warning", "is not read: it holds no geometry that is written as WKB.", "outline")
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

    takes_centre = _takes_centre(frame, found, request, findings)
    filled = {name: pl.when(takes_centre).then(found[name]).otherwise(name) for name in _PAIRS[0]}
    if "land_area_ha" in frame and found["land"].count():
        _compare_land(frame, found["land"], findings)
        no_land = pl.all_horizontal(pl.col(_LAND).is_null())
        filled |= {"land_area_ha": pl.when(no_land).then(found["land"]).otherwise("land_area_ha")}
        filled |= {"outline": pl.lit(found["outline"])}
    return frame.with_columns(**filled), set(filled)


def _takes_centre(frame: pl.DataFrame, found: pl.DataFrame, request: Request, findings: Findings) -> pl.Series:
    """Whether each row is placed by its geometry: if it is a point, has no coordinates, or has some elsewhere.

    A GIS rounds such columns, and leaves them when a feature is moved. They win only if the scenario names them.
    """
    longitude, latitude = frame["longitude"], frame["latitude"]
    has_centre = found["latitude"].is_not_null()
    unplaced = has_centre & (latitude.is_null() | longitude.is_null())
    if "west" not in found:
        return unplaced
    east = longitude - longitude.clip(found["west"], found["east"])
    north = latitude - latitude.clip(found["south"], found["north"])
    metres = ((east * found["latitude"].radians().cos()) ** 2 + north**2).sqrt() * _METRES_A_DEGREE
    is_point = found["land"].is_null()
    apart = (has_centre & ((metres > _FROM_OUTLINE_M) | (is_point & (metres > _FROM_POINT_M)))).fill_null(False)
    key, columns_win = request.key("columns"), bool({"latitude", "longitude"} & set(request.stated))
    takes_centre = unplaced if columns_win else unplaced | apart | (has_centre & is_point)
    if not apart.any():
        return takes_centre

    problem = (
        f"is, with its longitude, {metres.filter(apart)[0] / 1000:,.1f} km from the row's geometry: they disagree."
    )
    if columns_win:
        outcome = f"The columns are used. To use the geometry, take them out of {key}."
    else:
        outcome = f"The geometry is used. To use the columns, name them in {key}."
    findings.warning(frame.filter(apart), "latitude", f"{problem} {outcome}")
    return takes_centre


def shapes_in_degrees(
    cells: pl.Series, crs: str | None, request: Request, findings: Findings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's shape, or None. Also which cells are not readable, and which are not in degrees."""
    import shapely

    shapes, own_crs = parse_geometries(cells, findings.file)
    crs = crs or own_crs
    unread = shapely.is_missing(shapes) & cells.is_not_null().to_numpy()
    shapes[shapely.is_empty(shapes)] = None
    points = shapely.get_coordinates(shapes)
    degrees = to_degrees(points, crs, request, findings)
    if degrees is not points or shapely.has_z(shapes).any():
        shapes = shapely.set_coordinates(shapely.force_2d(shapes), degrees)
    bounds = shapely.bounds(shapes)
    outside = ~shapely.is_missing(shapes) & ~(_are_degrees(bounds[:, :2]) & _are_degrees(bounds[:, 2:]))
    shapes[outside] = None
    return shapes, unread, outside


def _measure(cells: pl.Series, crs: str | None, request: Request, findings: Findings) -> pl.DataFrame:
    import shapely

    shapes, unread, outside = shapes_in_degrees(cells, crs, request, findings)
    bounds = shapely.bounds(shapes)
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
    figures = pl.DataFrame({"longitude": centres[:, 0], "latitude": centres[:, 1], "land": land})
    figures = figures.hstack(pl.DataFrame(bounds, _BOX, orient="row")).fill_nan(None)
    wkb = pl.Series(outlines.tolist(), dtype=pl.Binary) if len(others) else pl.lit(None, pl.Binary)
    return figures.with_columns(outline=wkb, unread=pl.Series(unread), outside=pl.Series(outside))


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
