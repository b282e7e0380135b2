"""From the lines of a street map to a graph that joins all of an area's places.

Lines join where they share a point. Each place is tied by its drop to the nearest point of a line, its foot. A map is
seldom tidy, so straight links off the streets are added:

- from a dead end to each line that it all but meets;
- from each island, a piece of the map that has feet, to the nearest other piece, until one piece has them all;
- to the places that are far from any line, which are gathered into squares as if there were no map.

Lines that cross without a shared point are a bridge or a tunnel, and are not joined.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fibreplan.measuring.graph import Graph
from fibreplan.measuring.plane import Floats, Ints, Plane, centres, lengths, squares_of
from fibreplan.measuring.street_map import FAR_M, GAP_M, Lines
from fibreplan.measuring.trench import SQUARE_M, spanning_tree

_TOUCHING_M = 0.05
_LEAST_M = 1e-4  # an edge of no length would be no edge
_MM = 1_000


class Link(IntEnum):
    """Why an edge is there that lies on no line. It has this in place of a line's number."""

    GAP = -1
    ISLAND = -2
    FAR = -3


@dataclass(frozen=True)
class StreetGraph:
    graph: Graph
    xy: Floats  # [vertex]
    metres: Floats  # [edge]
    line: Ints  # [edge], a number in `lines`, or a Link
    vertex: Ints  # [place]
    drop_m: Floats  # [place]
    is_far: Any  # [place]
    lines: Lines
    drawn: "DrawnLines"
    is_cut_off: bool  # an island reaches beyond the map that was given, so more of the map may join it


def street_graph(lines: Lines, plane: Plane, xy: Floats, margin_m: float) -> StreetGraph | None:
    """None if most of the places are far from any line. The map is whole up to `margin_m` around them."""
    drawn = DrawnLines(lines.shapes, plane)
    feet, drop_m = drawn.nearest(xy)
    is_far = drop_m > FAR_M
    if is_far.mean() > 0.5:
        return None
    square = squares_of(xy[is_far], SQUARE_M)
    far_xy = centres(xy[is_far], square, np.ones(len(square)))
    far_feet = drawn.nearest(far_xy)[0]
    drop_m[is_far] = lengths(xy[is_far] - far_xy[square])

    gaps = drawn.gaps()
    whole_box = shapely.box(*(xy.min(axis=0) - margin_m), *(xy.max(axis=0) + margin_m))
    bridges, is_cut_off = _bridges(drawn, gaps, np.concatenate([feet[~is_far], far_feet]), whole_box)

    stops = np.unique(np.concatenate([drawn.at, feet[~is_far], far_feet, gaps.ravel(), bridges.ravel()]))
    vertex_of_stop, vertex_xy = drawn.vertices(stops)

    def vertex_at(positions: Ints) -> Ints:
        return vertex_of_stop[stops.searchsorted(positions)]

    far_vertex = len(vertex_xy) + np.arange(len(far_xy))
    vertex_xy = np.vstack([vertex_xy, far_xy])
    vertex = np.empty(len(xy), np.intp)
    vertex[~is_far] = vertex_at(feet[~is_far])
    vertex[is_far] = far_vertex[square]

    line_of_stop = drawn.line_at(stops)
    along = np.flatnonzero(line_of_stop[1:] == line_of_stop[:-1])
    between_far = np.column_stack(spanning_tree(far_xy).nonzero()) if len(far_xy) > 1 else np.empty((0, 2), np.intp)
    edges: list[tuple[Ints, Ints | Link]] = [
        (np.column_stack([vertex_of_stop[along], vertex_of_stop[along + 1]]), line_of_stop[along]),
        (vertex_at(gaps), Link.GAP),
        (vertex_at(bridges), Link.ISLAND),
        (np.column_stack([far_vertex, vertex_at(far_feet)]), Link.FAR),
        (far_vertex[between_far], Link.FAR),
    ]
    ends = np.vstack([pairs for pairs, _ in edges])
    line = np.concatenate([np.broadcast_to(kind, len(pairs)) for pairs, kind in edges])
    rank = np.arange(len(ends), dtype=float)  # the cheapest line comes first
    graph, kept = Graph.of(len(vertex_xy), ends[:, 0], ends[:, 1], rank)
    metres = np.maximum(lengths(vertex_xy[graph.low] - vertex_xy[graph.high]), _LEAST_M)
    return StreetGraph(graph, vertex_xy, metres, line[kept], vertex, drop_m, is_far, lines, drawn, is_cut_off)


class DrawnLines:
    """The lines on the plane. They are also laid end to end on one axis, so that a position is a number of mm."""

    def __init__(self, shapes: Any, plane: Plane) -> None:
        degrees, self.line = shapely.get_coordinates(shapes, return_index=True)  # [point]
        self.xy = plane.metres(degrees[:, 1], degrees[:, 0])
        self.shapes = shapely.linestrings(self.xy, indices=self.line)
        self.index = shapely.STRtree(self.shapes)
        east, north = (degrees * 1e7).round().astype(np.int64).T
        self.node = np.unique(east * 2**32 + north, return_inverse=True)[1]  # [point], the same where points coincide

        self.first = np.flatnonzero(np.diff(self.line, prepend=-1))  # [line], a point
        self.last = np.append(self.first[1:], len(self.line)) - 1
        step_m = np.concatenate([[0], lengths(np.diff(self.xy, axis=0))])
        step_m[self.first] = 1  # between lines
        self.at = (step_m.cumsum() * _MM).round().astype(np.int64)  # [point], its position

    def line_at(self, positions: Ints) -> Ints:
        return self.at[self.first].searchsorted(positions, "right") - 1

    def position_on(self, line: Ints, points: Any) -> Ints:
        """The position on each line that is nearest to its point."""
        along = (shapely.line_locate_point(self.shapes[line], points) * _MM).round().astype(np.int64)
        return np.minimum(self.at[self.first[line]] + along, self.at[self.last[line]])

    def xy_at(self, positions: Ints) -> Floats:
        return np.column_stack([np.interp(positions, self.at, self.xy[:, axis]) for axis in (0, 1)])

    def nearest(self, xy: Floats) -> tuple[Ints, Floats]:
        """Each point's foot, on the first of the nearest lines, and how far that is."""
        points = shapely.points(xy)
        line = np.full(len(xy), len(self.shapes))
        np.minimum.at(line, *self.index.query_nearest(points))
        feet = self.position_on(line, points)
        return feet, lengths(xy - self.xy_at(feet))

    def vertices(self, stops: Ints) -> tuple[Ints, Floats]:
        """A vertex for each of these positions, which include all points, and where each vertex is."""
        name = len(self.node) + np.arange(len(stops))
        name[stops.searchsorted(self.at)] = self.node
        _, one_stop, vertex = np.unique(name, return_index=True, return_inverse=True)
        return vertex, self.xy_at(stops[one_stop])

    def gaps(self) -> Ints:
        """Pairs of positions: an end of a line, and the nearest on a line that it lies on or all but meets."""
        ends = np.concatenate([self.first, self.last])
        is_dead_end = np.bincount(self.node)[self.node[ends]] == 1
        reach_m = np.where(is_dead_end, GAP_M, _TOUCHING_M)
        corners = np.hstack([self.xy[ends] - reach_m[:, None], self.xy[ends] + reach_m[:, None]])
        end, line = self.index.query(shapely.box(*corners.T))
        is_apart = ~self._has_node(line, self.node[ends[end]])
        end, line = end[is_apart], line[is_apart]
        points = shapely.points(self.xy[ends[end]])
        meets = shapely.distance(points, self.shapes[line]) <= reach_m[end]
        return np.column_stack([self.at[ends[end[meets]]], self.position_on(line[meets], points[meets])])

    def pieces(self, links: Ints) -> Ints:
        """For each line, the connected piece of the map that it is in, with these pairs of positions joined."""
        count = len(self.shapes)
        linked = self.line_at(links)
        one, other = np.concatenate([self.line, linked[:, 0]]), np.concatenate([count + self.node, linked[:, 1]])
        size = count + len(self.node)
        joins = csr_array((np.ones(len(one)), (one.astype(np.int32), other.astype(np.int32))), shape=(size, size))
        return connected_components(joins, directed=False)[1][:count]

    def crossings(self, lines: Ints) -> int:
        """At how many places one of these lines crosses another line, and they share no point there."""
        found, other = self.index.query(self.shapes[lines], predicate="crosses")
        met = shapely.get_coordinates(shapely.intersection(self.shapes[lines[found]], self.shapes[other]))
        shared = self.xy[np.bincount(self.node)[self.node] > 1]
        return len(np.setdiff1d(met.round(2) @ [1, 1j], shared.round(2) @ [1, 1j]))

    def _has_node(self, line: Ints, node: Ints) -> Any:
        count = len(self.node)
        return np.isin(line * count + node, self.line * count + self.node)


def _bridges(drawn: DrawnLines, gaps: Ints, feet: Ints, whole_box: Any) -> tuple[Ints, bool]:
    """Pairs of positions that put all feet in one piece, and whether an island reaches out of the box."""
    piece = drawn.pieces(gaps)
    wanted = np.unique(drawn.line_at(feet))
    bridges, is_cut_off = [], False
    while len(islands := np.unique(piece[wanted])) > 1:
        smallest = islands[np.bincount(piece)[islands].argmin()]
        own, others = np.flatnonzero(piece == smallest), np.flatnonzero(piece != smallest)
        is_cut_off |= not shapely.covers(whole_box, drawn.shapes[own]).all()
        pairs, apart_m = shapely.STRtree(drawn.shapes[others]).query_nearest(drawn.shapes[own], return_distance=True)
        one, other = pairs[:, apart_m.argmin()]
        joined = np.array([own[one], others[other]])
        shores = shapely.get_coordinates(shapely.shortest_line(*drawn.shapes[joined]))
        bridges.append(drawn.position_on(joined, shapely.points(shores)))
        piece[own] = piece[joined[1]]
    return np.array(bridges, np.int64).reshape(-1, 2), is_cut_off
