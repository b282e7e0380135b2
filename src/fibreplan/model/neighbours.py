"""Cutting areas into compact groups of neighbours.

A group that is too large is cut across its longest axis, where that leaves each side a whole number of groups, and both
sides are cut again. A wide stretch without areas, such as a sea, is cut first. Nothing is random.
"""

import math
from collections.abc import Iterator

import numpy as np

from fibreplan.model.problem import Floats, Ints

EARTH_RADIUS_KM = 6371.0
# A stretch is wide from this many kilometres, and this many times the usual distance between neighbours.
WIDE_KM, WIDE_SPACINGS = 50.0, 20.0


def points_in_space(latitude: Floats, longitude: Floats) -> Floats:
    """In kilometres from the Earth's centre, as [area, axis]."""
    north, east = np.radians(latitude), np.radians(longitude)
    return EARTH_RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def nearest(points: Floats, among: Floats) -> Ints:
    """For each point, the place of the nearest among others."""
    from scipy.spatial import KDTree

    places: Ints = KDTree(among).query(points)[1]
    return places


def compact_groups(points: Floats, size: Floats, load: Floats) -> Iterator[Ints]:
    """Groups whose `size` adds up to about 1, and whose `load` adds up to at most 1 unless they are a single area."""
    from scipy.spatial import KDTree

    spacing = float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))
    wide = max(WIDE_KM, WIDE_SPACINGS * spacing)
    size, waiting = np.minimum(size, 1.0), [np.arange(len(points))]
    while waiting:
        areas = waiting.pop()
        along = _along_longest_axis(points[areas])
        order = np.argsort(along, kind="stable")
        areas, gaps = areas[order], np.diff(along[order])
        by_size, by_load = round(size[areas].sum()), math.ceil(load[areas].sum() - 1e-9)
        groups = min(max(by_size, by_load), len(areas))
        if gaps.max(initial=0.0) > wide:
            cut = int(gaps.argmax()) + 1
        elif groups > 1:
            so_far = (np.minimum(load[areas], 1.0) if by_load > by_size else size[areas]).cumsum()
            cut = int(np.abs(so_far[:-1] - so_far[-1] * (groups // 2) / groups).argmin()) + 1
        else:
            yield areas
            continue
        waiting += [areas[cut:], areas[:cut]]


def _along_longest_axis(points: Floats) -> Floats:
    """Rounded to a metre, so that the last digit of the arithmetic cannot change the order."""
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along: Floats = np.round(centred @ axis * np.sign(axis[np.abs(axis).argmax()]), 3)
    return along
