"""One area, from its points to its trench, and to the nodes and lines of each technology.

If today's site is not given, the place with the shortest lines stands in for it. The copper technologies are laid out
in their order, each keeping the nodes of the one before and adding those that its rule asks for. The trench is a tree
from the site, along the streets if there is a map and guessed if not. Fibre's nodes are placed afresh. Each copper
layout gives a design: its number of nodes, the trench and fibre that reach them, and its lines' lengths.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np

from fibreplan.measuring.cover import covering, meets
from fibreplan.measuring.nodes import Places, equal_parts, medians, within_ports
from fibreplan.measuring.plane import Floats, Plane
from fibreplan.measuring.routes import street_trench
from fibreplan.measuring.spec import AreaSpec, NodeRule
from fibreplan.measuring.street_graph import street_graph
from fibreplan.measuring.street_map import Lines
from fibreplan.measuring.street_places import StreetPlaces
from fibreplan.measuring.trench import Curve, Tree, Trench, guess_trench

# A link is remote if it is this long and serves this few addresses, or if it is very long.
REMOTE_M = 1_000
REMOTE_ADDRESSES = 3
VERY_REMOTE_M = 5_000

_NO_COPPER = NodeRule("")


def measure_area(spec: AreaSpec, points: Floats, lines: Lines | None = None) -> dict[str, Any]:
    """A STORED row without its key. `points` has the columns latitude, longitude, premises and fibred premises."""
    degrees, premises, fibred, site = _distinct_places(spec, points)
    plane = Plane.around(*degrees.T)
    xy = plane.metres(*degrees.T)
    streets = street_graph(lines, plane, xy, spec.margin_m) if lines else None
    places = StreetPlaces.on(streets, xy, premises) if streets else Places(xy, premises)
    if site is None:
        site = medians(places, [], 1)[0]
    layouts = _copper_layouts(spec, places, site)
    copper = list(layouts.values())

    if streets:
        trench, route = street_trench(streets, plane, places, fibred, site, copper)
    else:
        trench, route = guess_trench(places, fibred, site, copper), {}

    fibre_nodes = cache(partial(_fibre_nodes, places, trench.curve))  # the fibre technologies mostly have one rule
    nodes = {rule: fibre_nodes(rule.nodes, rule.ports) if rule.is_fibre else layouts[rule] for rule in spec.later}
    first_fibre = next((nodes[rule] for rule in spec.later if rule.is_fibre), None)
    stand_at = plane.degrees(streets.xy[streets.vertex]).round(7) if streets else degrees
    return {
        "mean_line_m": places.mean_line_m(copper[0]),
        "passed": trench.curve.passed,
        "trench_m": trench.curve.trench_m,
        "fibre_m": _fibre_to_homes_m(trench, site, first_fibre) if first_fibre else None,
        **_remote_links(trench.tree, places, degrees),
        **route,
        "designs": _designs(places, trench, site, layouts),
        "sites": [
            {"technology": rule.name, "latitude": stand_at[placed, 0], "longitude": stand_at[placed, 1]}
            for rule, placed in nodes.items()
        ],
    }


def _distinct_places(spec: AreaSpec, points: Floats) -> tuple[Floats, Floats, Floats, int | None]:
    """Each place once, to a centimetre, with its premises scaled to the area's, and which place is today's site."""
    if spec.site:
        points = np.vstack([points, [*spec.site, 0, 0]])
    rounded = points[:, :2].round(7)
    order = np.lexsort((points[:, 3], points[:, 2], rounded[:, 1], rounded[:, 0]))
    differs_from_previous = np.diff(rounded[order], axis=0).any(axis=1)
    is_new = np.concatenate([[True], differs_from_previous])
    place = is_new.cumsum() - 1  # [sorted point]
    premises = np.bincount(place, points[order, 2])
    fibred = np.bincount(place, points[order, 3])
    scale = spec.premises / premises.sum()
    site = int(place[order.argmax()]) if spec.site else None  # it was added as the last point
    return rounded[order[is_new]], premises * scale, fibred * scale, site


def _copper_layouts(spec: AreaSpec, places: Places, site: int) -> dict[NodeRule, list[int]]:
    """The nodes of each copper technology. Today's come first, and are the site alone if there is no copper today."""
    layouts, nodes = {}, [site]
    for rule in [spec.today or _NO_COPPER, *spec.later]:
        if not rule.is_fibre:
            nodes = _copper_nodes(places, nodes, rule, site_is_guessed=spec.site is None)
            layouts[rule] = nodes
    return layouts


def _copper_nodes(places: Places, nodes: list[int], rule: NodeRule, site_is_guessed: bool) -> list[int]:
    """The earlier nodes, and more to meet the rule's design, then its number of nodes, then its ports.

    A lone site that is only a guess is dropped as soon as more nodes are needed.
    """
    premises = float(places.premises.sum())
    count = min(rule.nodes or 1, max(round(premises), 1))
    may_drop = site_is_guessed and len(nodes) == 1
    if rule.design and not meets(places, nodes, rule.design):
        nodes = covering(places, [] if may_drop else nodes, rule.design)
        may_drop = False
    if count > len(nodes):
        nodes = medians(places, [] if may_drop else nodes, count)
        may_drop = False
    if not rule.ports:
        return nodes
    needed = _nodes_for_ports(premises, rule.ports)
    if may_drop and not rule.design and needed > 1:
        return equal_parts(places.xy, np.arange(len(places.xy)), places.premises, needed)
    return within_ports(places, nodes, rule.ports)


def _nodes_for_ports(premises: float, ports: int | None) -> int:
    return math.ceil(premises / ports - 1e-9) if ports else 1


def _fibre_nodes(places: Places, curve: Curve, fixed: int | None, ports: int | None) -> list[int]:
    """Fibre has no limit of length, so its nodes share the premises equally. They come in the order of the curve."""
    premises = float(places.premises.sum())
    count = max(min(fixed or 1, round(premises)), _nodes_for_ports(premises, ports), 1)
    nodes = equal_parts(places.xy, np.arange(len(places.xy)), places.premises, count)
    return sorted(nodes, key=curve.rank.item)


def _fibre_to_homes_m(trench: Trench, site: int, nodes: list[int]) -> float:
    """A cable to each node, and one on to each premises. It is no less than the trench."""
    cables = trench.cables
    lines_m = float(cables.premises.sum()) * cables.mean_line_m(nodes)
    return max(cables.feeders_m(site, nodes) + lines_m, trench.curve.trench_m[-1])


def _designs(places: Places, trench: Trench, site: int, layouts: dict[NodeRule, list[int]]) -> list[dict[str, Any]]:
    """Trench and fibre are beyond today's, and no design has less than the one before it."""
    feeders_m = [trench.cables.feeders_m(site, nodes) for nodes in layouts.values()]
    rows, trench_m, fibre_m = [], 0.0, 0.0
    for number, (rule, nodes) in enumerate(layouts.items()):
        if rule is _NO_COPPER:
            continue
        trench_m = max(trench_m, trench.to_nodes_m[number] - trench.to_nodes_m[0])
        fibre_m = max(fibre_m, trench_m, feeders_m[number] - feeders_m[0])
        line_m, within = places.distribution(nodes, rule.design.within_m if rule.design else None)
        works = {"nodes": len(nodes), "trench_m": round(trench_m), "fibre_m": round(fibre_m)}
        rows.append({"technology": rule.name, **works, "within": within, "line_m": line_m})
    return rows


def _remote_links(tree: Tree, places: Places, degrees: Floats) -> dict[str, float | None]:
    """The links that a misplaced point would make. The far end of one is the end with fewer addresses."""
    if tree.link_m.max() >= REMOTE_M:
        beyond = tree.beyond((places.premises > 0).astype(float))
        before = beyond.max() - beyond
        few = np.minimum(beyond, before) <= REMOTE_ADDRESSES
        is_remote = tree.link_m >= np.where(few, REMOTE_M, VERY_REMOTE_M)
        remote_m = tree.link_m * is_remote
        if remote_m.any():
            link = int(remote_m.argmax())
            is_outward = beyond[link] <= before[link]
            end = link if is_outward else tree.parent[link]
            while end not in tree.vertex:  # a fork in the streets
                end = tree.parent.index(end) if is_outward else tree.parent[end]
            latitude, longitude = degrees[np.argmax(tree.vertex == end)]
            return {"remote_m": remote_m.sum(), "remote_latitude": latitude, "remote_longitude": longitude}
    return {"remote_m": 0.0, "remote_latitude": None, "remote_longitude": None}
