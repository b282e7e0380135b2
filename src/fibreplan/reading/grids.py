"""Coordinates of any system as degrees of WGS 84."""

import re
from typing import Any

import numpy as np

from fibreplan.errors import InputError
from fibreplan.reading.findings import Findings
from fibreplan.reading.request import Request
from fibreplan.storage.extras import extra
from fibreplan.text.messages import quoted

DEGREES = "OGC:CRS84"
_IN_DEGREES = r'(?i)^(urn:ogc:def:crs:)?(epsg:+|ogc:[\d.:]*)?(4326|crs84)$|"code": (4326|"CRS84")\}\}$'
# How far points may lie outside the land that a grid is made for, in degrees of latitude (111 km). A country often uses
# one zone for all of its land: Italy reaches 500 km beyond its own.
_NEAR, _FAR = 3.0, 15.0


def to_degrees(points: np.ndarray, crs: str | None, request: Request, findings: Findings) -> np.ndarray:
    """Rows of x and y as longitude and latitude. Raises InputError if the system is unknown or cannot be theirs."""
    if crs is None or re.search(_IN_DEGREES, crs) or not len(points):
        return points
    file, key = findings.file, request.key("crs")
    pyproj = extra("pyproj", "gis", f"{file}: is in another coordinate system than WGS 84")
    try:
        system = pyproj.CRS.from_user_input(int(crs) if crs.isdigit() else crs)
        transformer = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        message = f"{quoted(crs)} is not a known coordinate system. Set {key}, as in EPSG:28992."
        raise InputError(f"{file}: {message}") from None
    if system.is_projected and points.any() and (np.abs(points) <= (180, 90)).all():
        if request.source.crs:  # it is for the table's other coordinates
            return points
        problem = f"its coordinates look like degrees, but {quoted(system.name)} is a grid."
        raise InputError(f"{file}: {problem} If they are degrees, set {key} to EPSG:4326.")
    degrees = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))

    half, land = np.isfinite(points).all(axis=1).sum() / 2, system.area_of_use
    if _count_within(degrees, land, _NEAR) < half:
        swapped = np.column_stack(transformer.transform(points[:, 1], points[:, 0]))
        outside = f"its coordinates lie outside the land that {quoted(system.name)} is made for."
        if _count_within(degrees, land, _FAR) < half or _count_within(swapped, land, _NEAR) >= half:
            fix = f"Check {key}, and that longitude holds the easting and latitude the northing."
            raise InputError(f"{file}: {outside} {fix}")
        if request.source.crs:  # a file is trusted to know its own
            findings.note("warning", f"{outside} Some countries use a grid so. If the map is wrong, check {key}.")
    return np.where(np.isfinite(points), degrees, np.nan)


def _count_within(degrees: np.ndarray, land: Any, margin: float) -> int:
    longitude, latitude = degrees[np.isfinite(degrees).all(axis=1)].T
    if not land:
        return len(latitude)
    half_width = ((land.east - land.west) % 360 or 360) / 2  # also across the date line
    from_middle = np.abs((longitude - land.west - half_width + 180) % 360 - 180)
    sideways = (from_middle - half_width) * np.cos(np.radians(latitude))
    return int(((sideways <= margin) & (latitude >= land.south - margin) & (latitude <= land.north + margin)).sum())
