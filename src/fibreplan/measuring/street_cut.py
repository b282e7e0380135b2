"""Cutting addresses into areas along their streets, so that each area hangs together by streets of its own.

A part that is too large is halved between two poles, its outermost addresses in some direction. Each point of the
streets is nearer to one pole than to the other by so many metres, and a cut at any such figure leaves both sides
connected. Of a few directions and all figures, it takes the one where the premises lie furthest apart, as `cut` does.
A large map is first divided into blocks by `cut`, so that no graph is larger than a city's.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fibreplan.measuring.cut import LARGEST, NEARLY_AS_LONG, outline_of, parts_of, sparsest
from fibreplan.measuring.plane import Floats, Ints, Plane
from fibreplan.measuring.street_graph import street_graph
from fibreplan.measuring.street_map import WIDE_M, Lines, lines_around

_BLOCK_PREMISES = 100_000
_DIRECTIONS = np.array([[1, 0], [1, 1], [0, 1], [-1, 1]])


def cut_along_streets(
    degrees: Floats, premises: Floats, size: float, streets: pl.DataFrame
) -> tuple[Ints, list[shapely.Geometry]]:
    """As `cut_into_areas`. `streets` is what `priced` gives."""
    blocks = list(parts_of(degrees, premises, max(_BLOCK_PREMISES, 20 * size)))
    boxes = [[*degrees[points].min(axis=0), *degrees[points].max(axis=0)] for points, _ in blocks]
    around = lines_around(streets, pl.DataFrame(boxes, ["west", "south", "east", "north"], orient="row"), WIDE_M)
    area = np.zeros(len(degrees), np.intp)
    outlines: list[shapely.Geometry] = []
    for (points, box), numbers in zip(blocks, around["lines"], strict=True):
        lines = None if numbers is None else Lines.of(streets[numbers])
        parts = _parts(degrees[points], premises[points], size, lines)
        for part, outline in zip(parts, _outlines(degrees[points], parts, box), strict=True):
            area[points[part]] = len(outlines)
            outlines.append(outline)
    return area, outlines


def _parts(degrees: Floats, premises: Floats, size: float, lines: Lines | None) -> list[Ints]:
    """The points of each area. Where the map has no streets for them, the cuts are straight."""
    plane = Plane.around(degrees[:, 1], degrees[:, 0])
    xy = plane.metres(degrees[:, 1], degrees[:, 0])
    streets = street_graph(lines, plane, xy, WIDE_M) if lines else None
    if streets is None:
        return [points for points, _ in parts_of(degrees, premises, size)]
    parts, waiting = [], [(np.arange(len(xy)), streets.vertex, streets.graph.matrix(streets.metres))]
    while waiting:
        points, vertex, metres = waiting.pop()
        is_large = premises[points].sum() > LARGEST * size
        cuts = list(_cuts(metres, vertex, xy[points], premises[points], size)) if is_large else []
        if not cuts:
            parts.append(points)
            continue
        is_before = max(cuts, key=lambda cut: cut[:2])[2]
        for side in (~is_before, is_before):
            kept, is_here = np.flatnonzero(side), side[vertex]
            waiting.append((points[is_here], kept.searchsorted(vertex[is_here]), metres[kept][:, kept]))
    return parts


def _cuts(
    metres: csr_array, vertex: Ints, xy: Floats, premises: Floats, size: float
) -> Iterator[tuple[bool, float, np.ndarray]]:
    """For each long direction, whether its best cut fits, how sparse it is there, and which vertices lie before it."""
    along = xy @ (_DIRECTIONS.T / np.hypot(*_DIRECTIONS.T))  # [point, direction]
    extent = np.ptp(along, axis=0)
    for direction in np.flatnonzero(extent >= NEARLY_AS_LONG * extent.max()):
        poles = vertex[[along[:, direction].argmin(), along[:, direction].argmax()]]
        from_first, from_second = dijkstra(metres, indices=poles)
        with np.errstate(invalid="ignore"):  # streets that reach neither pole have no addresses
            nearer_m = ((from_first - from_second) / 2).round(2)
        figures, place = np.unique(nearer_m[vertex], return_inverse=True)
        if len(figures) > 1 and np.isfinite(figures).all():
            fits, sparseness_m, gap = sparsest(figures, np.bincount(place, premises).cumsum(), size)
            yield fits, sparseness_m, nearer_m < (figures[gap] + figures[gap + 1]) / 2


def _outlines(degrees: Floats, parts: list[Ints], box: Floats) -> list[shapely.Geometry]:
    """Each part's usual outline, less the land that is nearer to another part's points."""
    hulls = [outline_of(degrees[part], box) for part in parts]
    if len(parts) == 1:
        return hulls
    stretch = np.array([max(np.cos(np.radians(degrees[0, 1])), 0.01), 1])
    places, place = np.unique(degrees.round(7), axis=0, return_inverse=True)
    frame = shapely.transform(shapely.geometrycollections(hulls).envelope, lambda xy: xy * stretch)
    cells = shapely.voronoi_polygons(shapely.multipoints(places * stretch), extend_to=frame, ordered=True)
    cells = shapely.get_parts(cells)
    cells = shapely.make_valid(shapely.transform(cells, lambda xy: xy / stretch), method="structure")
    lands = [shapely.union_all(cells[np.unique(place[part])], grid_size=1e-8) for part in parts]
    return list(shapely.make_valid(shapely.intersection(lands, hulls), method="structure", keep_collapsed=False))
