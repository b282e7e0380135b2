"""Cutting addresses into areas of about one size, by halving where the addresses are sparsest.

The points are split in two by a line that runs north or east, and each half again, as in a k-d tree. A part that has a
wide empty strip is cut there, whatever its size. Otherwise a part that is too large is cut across its longer side, or
across either if they are about as long. The cut falls in the middle half of its premises, where both sides get about
a whole number of areas and the premises lie furthest apart. So cuts tend to run between villages.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from fibreplan.measuring.plane import METRES_A_DEGREE, Floats, Ints

SMALLEST, LARGEST = 0.7, 1.4  # times the size that is asked for
GAP_M = 10_000  # no area spans an empty strip as wide as this, however small that makes it
MARGIN_M = 150  # around an area's points, for its outline

NEARLY_AS_LONG = 0.6  # a side that is this share of the longer one may be cut too
_WINDOW = 0.02  # of an area's premises, on each side of a cut: how far they spread says how sparse it is there


def cut_into_areas(degrees: Floats, premises: Floats, size: float) -> tuple[Ints, list[shapely.Geometry]]:
    """Each point's area, and each area's outline. `degrees` has rows of longitude and latitude, in any order."""
    area, outlines = np.zeros(len(degrees), np.intp), []
    for number, (points, box) in enumerate(parts_of(degrees, premises, size)):
        area[points] = number
        outlines.append(outline_of(degrees[points], box))
    return area, outlines


def parts_of(degrees: Floats, premises: Floats, size: float) -> Iterator[tuple[Ints, Floats]]:
    """The points of each area, and the box that the cuts leave it: [[west, south], [east, north]]."""
    order = np.lexsort((premises, degrees[:, 1], degrees[:, 0]))
    waiting = [(order, np.array([[-180.0, -90.0], [180.0, 90.0]]))]
    while waiting:
        points, box = waiting.pop()
        own = degrees[points]
        if (cut := _best_cut(own, premises[points], size)) is None:
            yield points, box
            continue
        axis, at = cut
        is_before = own[:, axis] < at
        before, after = box.copy(), box.copy()
        before[1, axis] = after[0, axis] = at
        waiting += [(points[~is_before], after), (points[is_before], before)]


def _best_cut(degrees: Floats, premises: Floats, size: float) -> tuple[int, float] | None:
    """The axis to cut and where, or None if these points are one area."""
    metres = METRES_A_DEGREE * np.array([np.cos(np.radians(degrees[:, 1].mean())), 1])
    extent = np.ptp(degrees, axis=0) * metres
    cuts = []
    is_large = premises.sum() > LARGEST * size
    for axis in (0, 1):
        may_halve = is_large and extent[axis] >= NEARLY_AS_LONG * extent.max()
        if not (may_halve or extent[axis] > GAP_M):
            continue
        along, place = np.unique(degrees[:, axis].round(7), return_inverse=True)
        if len(along) == 1:
            continue
        gaps_m = np.diff(along) * metres[axis]
        between = (along[1:] + along[:-1]) / 2
        if gaps_m.max() > GAP_M:
            return axis, float(between[gaps_m.argmax()])
        if may_halve:
            so_far = np.bincount(place, premises).cumsum()
            fits, sparseness_m, gap = sparsest(along * metres[axis], so_far, size)
            cuts.append((fits, sparseness_m, axis, float(between[gap])))
    return max(cuts)[2:] if cuts else None


def sparsest(along_m: Floats, so_far: Floats, size: float) -> tuple[bool, float, int]:
    """Of the gaps that leave both sides a whole number of areas, the sparsest. Failing that, the most central.

    `so_far` has the premises up to each position `along_m`. Returns whether such a gap was found, its sparseness, and
    its number.
    """
    total, before = so_far[-1], so_far[:-1]
    sides = np.stack([before, total - before]) / size  # [side, gap], in areas
    off_whole = np.abs(sides - sides.round())
    fits = ((sides >= SMALLEST) & (off_whole <= 1 - SMALLEST + 1e-9)).all(axis=0)
    is_central = np.abs(before / total - 0.5) <= 0.25
    gaps = np.flatnonzero(fits & is_central)
    if not len(gaps):
        return False, 0.0, int(np.abs(before - total / 2).argmin())
    low = so_far.searchsorted(before[gaps] - _WINDOW * size, "right")
    high = so_far.searchsorted(before[gaps] + _WINDOW * size, "right").clip(max=len(along_m) - 1)
    # The width of the window around the gap, in which the gap itself counts twice.
    spread_m = along_m[high] - along_m[low] + along_m[gaps + 1] - along_m[gaps]
    # Where all is alike, as on a grid, the cut that leaves the sizes nearest to what was asked.
    spread_m *= 1 - 0.1 * off_whole[:, gaps].sum(axis=0)
    return True, float(spread_m.max()), int(gaps[spread_m.argmax()])


def outline_of(degrees: Floats, box: Floats) -> shapely.Geometry:
    """The hull of the points with a margin, within their box, so that no two outlines overlap."""
    stretch = METRES_A_DEGREE * np.array([max(np.cos(np.radians(degrees[0, 1])), 0.01), 1])
    hull = shapely.linestrings(np.vstack([degrees, degrees[:1]]) * stretch).convex_hull
    with_margin = hull.simplify(MARGIN_M / 5).buffer(MARGIN_M, quad_segs=1)
    around = shapely.transform(with_margin, lambda xy: xy / stretch)
    return around.intersection(shapely.box(*box.ravel()))
