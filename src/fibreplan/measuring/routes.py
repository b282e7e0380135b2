"""The trench along the streets: one tree, of which every technology digs a part.

The tree grows in stages. The first joins today's site to today's nodes and to the places that have fibre, and is taken
to exist. Each copper layout then adds the way to its nodes, and the last stage passes every home. Each stage is a
Steiner tree in which the earlier ones cost nothing, so that no metre is dug twice and none is abandoned. The
early stages prefer the streets that the best tree past every home takes, and keep to them if they would else add
much to it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from fibreplan.measuring.frames import ROUTE
from fibreplan.measuring.graph import Graph, Mask
from fibreplan.measuring.nodes import Places
from fibreplan.measuring.plane import Floats, Ints, Plane
from fibreplan.measuring.steiner import steiner_tree
from fibreplan.measuring.street_graph import Link, StreetGraph
from fibreplan.measuring.street_map import Way
from fibreplan.measuring.street_places import StreetPlaces
from fibreplan.measuring.trench import Tree, Trench, trench_curve

_OFF_STREET = 2.0  # a link off the streets weighs this many times its length, so that a street is preferred
_PREFERRED = 0.5  # what a street of the best tree past every home weighs in an early stage, against its cost
_MOST_ADDED = 0.02  # to that tree's cost, by the early stages
_FREE = 1e-12
_UNUSED = 255


def street_trench(
    streets: StreetGraph, plane: Plane, places: Places, fibred: Floats, site: int, layouts: list[list[int]]
) -> tuple[Trench, dict[str, Any]]:
    """The trench for these layouts of nodes, of which the first is today's, and the STORED fields about its route."""
    graph, edges = streets.graph, _Edges.of(streets)
    existing = [site, *layouts[0], *np.flatnonzero(fibred)]
    stage = _stages(streets, edges.weight, [existing, *layouts[1:]])
    is_used = stage != _UNUSED

    outward, previous = depth_first_order(graph.matrix(streets.metres, is_used), streets.vertex[site])
    number = np.zeros(graph.vertices, np.intp)  # [vertex], in the tree
    number[outward] = np.arange(len(outward))
    parent = np.concatenate([[0], number[previous[outward[1:]]]])
    edge = graph.edges_between(outward[1:], previous[outward[1:]])

    def to_parent(values: Any) -> Any:
        return np.concatenate([[0], values[edge]])

    tree, link = _without_bends(parent, number[streets.vertex], to_parent(edges.dug_m))
    link_cost = np.bincount(link, to_parent(edges.weight * (stage > 0))).astype(float)
    curve = trench_curve(tree, places.premises, fibred, link_cost)
    dug_m = np.bincount(stage[is_used], edges.dug_m[is_used], len(layouts)).cumsum()[: len(layouts)]

    order = np.argsort(np.argsort(curve.order)[link], kind="stable")
    route = np.empty(len(outward), ROUTE)
    route["latitude"], route["longitude"] = (plane.degrees(streets.xy[outward]) * 1e7).round().T
    route["parent"] = np.argsort(order)[parent]
    route["metres"] = to_parent(edges.dug_m * (stage > 0))
    route["stage"] = to_parent(stage)
    fields = {
        "route": route[order].tobytes(),
        "existing_m": dug_m[0],
        "drops_m": streets.drop_m[places.premises > 0].sum(),
        "is_cut_off": streets.is_cut_off,
        **edges.mix(is_used & (stage > 0)),
        **_untidy(streets, is_used),
    }
    cables = StreetPlaces.on(streets, places.xy, places.premises, is_used)
    return Trench(tree, curve, dug_m.tolist(), cables), fields


def _without_bends(parent: Ints, vertex: Ints, metres: Floats) -> tuple[Tree, Ints]:
    """The tree with one link from each place or fork to the next, and the link that each vertex is part of.

    The vertices are in depth-first order, so those of a link follow each other. `vertex` is that of each place.
    """
    ends_a_link = np.bincount(parent, minlength=len(parent)) != 1
    ends_a_link[vertex] = True
    starts_a_link = ends_a_link[parent]
    link = starts_a_link.cumsum() - 1
    above = link[parent[starts_a_link]]
    return Tree(link[vertex], list(range(len(above))), above.tolist(), np.bincount(link, metres).astype(float)), link


def _stages(streets: StreetGraph, weight: Floats, wanted: list[list[int]]) -> Ints:
    """For each edge, the first stage that needs it: one for each list of places, and a last one for all."""
    graph, terminals = streets.graph, [streets.vertex[places] for places in wanted]
    to_homes = steiner_tree(graph, weight, streets.vertex)
    preferring = np.where(to_homes, _PREFERRED * weight, weight)
    stage = _grown(graph, [*((each, preferring) for each in terminals), (streets.vertex, weight)])
    if weight[stage != _UNUSED].sum() <= (1 + _MOST_ADDED) * weight[to_homes].sum():
        return stage
    keeping = np.where(to_homes, weight, weight + weight.sum())
    return _grown(graph, [(each, keeping) for each in (*terminals, streets.vertex)])


def _grown(graph: Graph, stages: list[tuple[Ints, Floats]]) -> Ints:
    """Each stage has its terminals and the edges' weights."""
    stage = np.full(len(graph.low), _UNUSED)
    reached = np.zeros(graph.vertices, bool)
    for number, (terminals, weight) in enumerate(stages):
        if not reached[terminals].all():
            reached[terminals] = True
            is_new = stage == _UNUSED
            tree = steiner_tree(graph, np.where(is_new, weight, _FREE), np.flatnonzero(reached))
            stage[tree & is_new] = number
            reached[graph.low[tree]] = reached[graph.high[tree]] = True
    return stage


@dataclass(frozen=True)
class _Edges:
    """What each edge takes to build."""

    way: Ints
    way_price: Floats
    cost_factor: Floats
    dug_m: Floats  # none where the street has fibre
    weight: Floats

    @classmethod
    def of(cls, streets: StreetGraph) -> "_Edges":
        lines, on_street, line = streets.lines, streets.line >= 0, np.maximum(streets.line, 0)
        way = np.where(on_street, lines.way[line], Way.TRENCH)
        way_price = np.where(on_street, lines.way_price[line], 1.0)
        cost_factor = np.where(on_street, lines.cost_factor[line], 1.0)
        weight = streets.metres * np.where(on_street, way_price * cost_factor, _OFF_STREET)
        return cls(way, way_price, cost_factor, streets.metres * (way != Way.FIBRED), weight)

    def mix(self, to_dig: Mask) -> dict[str, float]:
        """The shares and the factor at which the mean price of a metre is that of these edges."""
        metres = self.dug_m * to_dig
        if not metres.any():
            return {"duct_share": 0.0, "pole_share": 0.0, "route_factor": 1.0}
        return {
            "duct_share": float(np.average(self.way == Way.DUCT, weights=metres)),
            "pole_share": float(np.average(self.way == Way.POLES, weights=metres)),
            "route_factor": float(np.average(self.cost_factor, weights=metres * self.way_price)),
        }


def _untidy(streets: StreetGraph, is_used: Mask) -> dict[str, float]:
    """What the route meets of the map's faults."""
    line, metres = streets.line[is_used], streets.metres[is_used]
    return {
        "gaps": int(((line == Link.GAP) & (metres > 0.1)).sum()),
        "crossings": streets.drawn.crossings(np.unique(line[line >= 0])),
        "islands": int((line == Link.ISLAND).sum()),
        "far_points": int(streets.is_far.sum()),
        "off_street_m": float(metres[line < 0].sum()),
    }
