"""One area, from its points to its trench, and to the nodes and lines of each technology."""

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
REMOTE_M, REMOTE_ADDRESSES, VERY_REMOTE_M = 1_000, 3, 5_000


def measure_area(spec: AreaSpec, points: Floats) -> dict[str, Any]:
    """A STORED row without its key. `points` has the columns latitude, longitude, premises and fibred premises."""
    degrees, premises, fibred, site = _distinct(spec, points)
    places = Places(on_plane(*degrees.T), premises)
    if site is None:
        site = medians(places, [], 1)[0]
    streets = lay_streets(places.xy, site)
    curve = trench_curve(streets, premises, fibred)

    today = _placed(places, [site], spec.today or NodeRule(""), spec.site is None)
    layouts = {spec.today.name: (spec.today, today)} if spec.today else {}
    nodes, sites, fibre_m = today, [], None
    fibre_nodes = cache(partial(_fibre_nodes, places, curve))  # fibre's steps mostly have the same
    for rule in spec.later:
        if rule.is_fibre:
            placed = fibre_nodes(rule.nodes, rule.ports)
            fibre_m = fibre_m or max(_fibre_to_homes_m(places, site, placed), curve.trench_m[-1])
        else:
            placed = nodes = _placed(places, nodes, rule, spec.site is None)
            layouts[rule.name] = (rule, nodes)
        sites.append({"technology": rule.name, "latitude": degrees[placed, 0], "longitude": degrees[placed, 1]})
    return {
        "mean_line_m": mean_line_m(places.served_from(today)[0], premises),
        "passed": curve.passed,
        "trench_m": curve.trench_m,
        "fibre_m": fibre_m,
        **_remote(streets, places, degrees),
        "designs": _designs(places, site, list(layouts.values()), today, curve.trench_m[-1]),
        "sites": sites,
    }


def _distinct(spec: AreaSpec, points: Floats) -> tuple[Floats, Floats, Floats, int | None]:
    """Each place once, to a centimetre, with its premises scaled to the area's, and which place is today's site."""
    if spec.site:
        points = np.vstack([points, [*spec.site, 0, 0]])
    rounded = points[:, :2].round(7)
    order = np.lexsort((points[:, 3], points[:, 2], rounded[:, 1], rounded[:, 0]))
    is_new = np.concatenate([[True], np.diff(rounded[order], axis=0).any(axis=1)])
    place = is_new.cumsum() - 1
    premises, fibred = (np.bincount(place, points[order, column]) for column in (2, 3))
    scale = spec.premises / premises.sum()
    site = int(place[order.argmax()]) if spec.site else None
    return rounded[order[is_new]], premises * scale, fibred * scale, site


def _placed(places: Places, nodes: list[int], rule: NodeRule, site_is_guessed: bool) -> list[int]:
    """A technology keeps the nodes before it. A lone site that is only a guess gives way, unless it will do."""
    premises = float(places.premises.sum())
    count = min(rule.nodes or 1, max(round(premises), 1))
    is_free = site_is_guessed and len(nodes) == 1
    if rule.design and not meets(places, nodes, rule.design):
        nodes, is_free = covering(places, [] if is_free else nodes, rule.design), False
    if count > len(nodes):
        nodes, is_free = medians(places, [] if is_free else nodes, count), False
    if not rule.ports:
        return nodes
    if is_free and not rule.design and (needed := _for_ports(premises, rule.ports)) > 1:
        return equal_parts(places.xy, np.arange(len(places.xy)), places.premises, needed)
    return within_ports(places, nodes, rule.ports)


def _for_ports(premises: float, ports: int | None) -> int:
    return math.ceil(premises / ports - 1e-9) if ports else 1


def _fibre_nodes(places: Places, curve: Curve, fixed: int | None, ports: int | None) -> list[int]:
    """Fibre has no limit of length, so its nodes share the premises equally. They come in the order of the curve."""
    premises = float(places.premises.sum())
    count = max(min(fixed or 1, round(premises)), _for_ports(premises, ports), 1)
    return sorted(equal_parts(places.xy, np.arange(len(places.xy)), places.premises, count), key=curve.turn.item)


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

    rows, dug_today, trench_m, fibre_m = [], dug_m(today), 0.0, 0.0
    for rule, nodes in layouts:
        if nodes is not today:
            trench_m = max(trench_m, dug_m(nodes) - dug_today)
            fibre_m = max(fibre_m, trench_m, _feeders_m(places, site, nodes) - _feeders_m(places, site, today))
        also_m = rule.design.within_m if rule.design else None
        line_m, within = distribution(places.served_from(nodes)[0], places.premises, also_m)
        works = {"nodes": len(nodes), "trench_m": round(trench_m), "fibre_m": round(fibre_m)}
        rows.append({"technology": rule.name, **works, "within": within, "line_m": line_m})
    return rows


def _remote(streets: Streets, places: Places, degrees: Floats) -> dict[str, float | None]:
    """The links that a misplaced point would make. The far end of one is the end with fewer addresses."""
    if streets.link_m.max() >= REMOTE_M:
        beyond = streets.beyond((places.premises > 0).astype(float))
        before = beyond.max() - beyond
        few = np.minimum(beyond, before) <= REMOTE_ADDRESSES
        remote_m = streets.link_m * (streets.link_m >= np.where(few, REMOTE_M, VERY_REMOTE_M))
        if remote_m.any():
            link = int(remote_m.argmax())
            end = link if beyond[link] <= before[link] else streets.parent[link]
            latitude, longitude = degrees[np.argmax(streets.square == end)]
            return {"remote_m": remote_m.sum(), "remote_latitude": latitude, "remote_longitude": longitude}
    return {"remote_m": 0.0, "remote_latitude": None, "remote_longitude": None}
