"""One area, from its points to its trench, and to the nodes and lines of each technology.

The streets are a tree between the points, rooted at today's site. If no site is given, the place with the shortest
lines stands in for it. The copper technologies are then laid out in their order, each keeping the nodes of the one
before and adding those that its rule asks for. Fibre's nodes are placed afresh. Each copper layout gives a design:
its number of nodes, the trench and fibre that reach them, and the distribution of its lines' lengths.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np

from fibreplan.measuring.cover import covering, meets
from fibreplan.measuring.lines import DETOUR, distribution, mean_line_m
from fibreplan.measuring.nodes import Places, equal_parts, medians, within_ports
from fibreplan.measuring.plane import Floats, lengths, on_plane
from fibreplan.measuring.spec import AreaSpec, NodeRule
from fibreplan.measuring.trench import Curve, Streets, lay_streets, node_trench_m, trench_curve

# A link is remote if it is this long and serves this few addresses, or if it is very long.
REMOTE_M = 1_000
REMOTE_ADDRESSES = 3
VERY_REMOTE_M = 5_000


def measure_area(spec: AreaSpec, points: Floats) -> dict[str, Any]:
    """A STORED row without its key. `points` has the columns latitude, longitude, premises and fibred premises."""
    degrees, premises, fibred, site = _distinct_places(spec, points)
    places = Places(on_plane(*degrees.T), premises)
    if site is None:
        site = medians(places, [], 1)[0]
    streets = lay_streets(places.xy, site)
    curve = trench_curve(streets, premises, fibred)

    site_is_guessed = spec.site is None
    today = _copper_nodes(places, [site], spec.today or NodeRule(""), site_is_guessed)
    layouts = {spec.today.name: (spec.today, today)} if spec.today else {}
    copper, sites, fibre_m = today, [], None
    fibre_nodes = cache(partial(_fibre_nodes, places, curve))  # the fibre technologies mostly have the same rule
    for rule in spec.later:
        if rule.is_fibre:
            placed = fibre_nodes(rule.nodes, rule.ports)
            if not fibre_m:
                fibre_m = max(_fibre_to_homes_m(places, site, placed), curve.trench_m[-1])
        else:
            copper = _copper_nodes(places, copper, rule, site_is_guessed)
            placed = copper
            layouts[rule.name] = (rule, copper)
        sites.append({"technology": rule.name, "latitude": degrees[placed, 0], "longitude": degrees[placed, 1]})
    return {
        "mean_line_m": mean_line_m(places.served_from(today)[0], premises),
        "passed": curve.passed,
        "trench_m": curve.trench_m,
        "fibre_m": fibre_m,
        **_remote_links(streets, places, degrees),
        "designs": _designs(places, site, list(layouts.values()), today, curve.trench_m[-1]),
        "sites": sites,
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


def _feeders_m(places: Places, site: int, nodes: list[int]) -> float:
    """A cable from the site to each node."""
    return DETOUR * float(lengths(places.xy[nodes] - places.xy[site]).sum())


def _fibre_to_homes_m(places: Places, site: int, nodes: list[int]) -> float:
    lines = places.premises.sum() * mean_line_m(places.served_from(nodes)[0], places.premises)
    return _feeders_m(places, site, nodes) + float(lines)


def _designs(
    places: Places, site: int, layouts: list[tuple[NodeRule, list[int]]], today: list[int], all_streets_m: float
) -> list[dict[str, Any]]:
    """No design digs less than the one before it, or more than fibre to every home."""

    def dug_m(nodes: list[int]) -> float:
        return min(node_trench_m(places.xy[np.unique([site, *nodes])]), all_streets_m)

    dug_today_m = dug_m(today)
    rows, trench_m, fibre_m = [], 0.0, 0.0
    for rule, nodes in layouts:
        if nodes is not today:
            trench_m = max(trench_m, dug_m(nodes) - dug_today_m)
            new_feeders_m = _feeders_m(places, site, nodes) - _feeders_m(places, site, today)
            fibre_m = max(fibre_m, trench_m, new_feeders_m)
        also_m = rule.design.within_m if rule.design else None
        line_m, within = distribution(places.served_from(nodes)[0], places.premises, also_m)
        works = {"nodes": len(nodes), "trench_m": round(trench_m), "fibre_m": round(fibre_m)}
        rows.append({"technology": rule.name, **works, "within": within, "line_m": line_m})
    return rows


def _remote_links(streets: Streets, places: Places, degrees: Floats) -> dict[str, float | None]:
    """The links that a misplaced point would make. The far end of one is the end with fewer addresses."""
    if streets.link_m.max() >= REMOTE_M:
        beyond = streets.beyond((places.premises > 0).astype(float))
        before = beyond.max() - beyond
        few = np.minimum(beyond, before) <= REMOTE_ADDRESSES
        is_remote = streets.link_m >= np.where(few, REMOTE_M, VERY_REMOTE_M)
        remote_m = streets.link_m * is_remote
        if remote_m.any():
            link = int(remote_m.argmax())
            end = link if beyond[link] <= before[link] else streets.parent[link]
            latitude, longitude = degrees[np.argmax(streets.square == end)]
            return {"remote_m": remote_m.sum(), "remote_latitude": latitude, "remote_longitude": longitude}
    return {"remote_m": 0.0, "remote_latitude": None, "remote_longitude": None}
