"""From any coordinate system to degrees of WGS 84."""

import re

import numpy as np

from fibreplan.errors import InputError
from fibreplan.storage.extras import extra
from fibreplan.text.messages import quoted

_IN_DEGREES = r'(?i)^(urn:ogc:def:crs:)?(epsg:+|ogc:[\d.:]*)?(4326|crs84)$|"code": (4326|"CRS84")\}\}$'
_MARGIN = 3.0  # degrees by which data may lie outside the land that a grid is made for


def are_degrees(points: np.ndarray) -> np.ndarray:
    return (np.abs(points[:, 0]) <= 180) & (np.abs(points[:, 1]) <= 90)


def in_degrees(points: np.ndarray, crs: str | None, file: str, key: str) -> np.ndarray:
    """Rows of x and y as longitude and latitude. Raises InputError if the system is unknown or cannot be theirs."""
    if crs is None or re.search(_IN_DEGREES, crs) or not len(points):
        return points
    pyproj = extra("pyproj", "gis", f"{file}: is in another coordinate system than WGS 84")
    try:
        system = pyproj.CRS.from_user_input(int(crs) if crs.isdigit() else crs)
        transformer = pyproj.Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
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
