"""Where nodes go. A node stands at a place, and a list of nodes names a place once for each node that it has.

`medians` is a heuristic for the k-median problem. It starts from one cell for each kept site, and splits the cell with
the most line until there are enough. Then it takes turns, as Lloyd's algorithm does, to give each place to its nearest
middle and to move each middle one Weiszfeld step towards its cell's median. Each middle ends at the nearest place.

`equal_parts` is recursive bisection: it sorts the places along their principal axis, and divides them so that each
side has the premises for its half of the nodes. `within_ports` does that to each cell whose nodes are overloaded.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from fibreplan.measuring import lines
from fibreplan.measuring.plane import Floats, Ints, centres, lengths

_MEDIAN_STEPS = 12
_FEW_PAIRS = 100_000  # of a site and a point
_NEAR_M = 20.0  # nearer places pull a median no harder


@dataclass(frozen=True)
class Places:
    """The distinct points of an area in metres. Today's site may be one, without premises.

    Distances are straight, and `lines` guesses a line's length from them. `StreetPlaces` knows it.
    """

    xy: Floats
    premises: Floats
    _served: dict[bytes, tuple[Floats, Ints]] = field(default_factory=dict, init=False)

    @cached_property
    def index(self) -> cKDTree:
        return cKDTree(self.xy)

    def served_from(self, nodes: Sequence[int]) -> tuple[Floats, Ints]:
        """For each place, the distance to the nearest node, and that node's place."""
        sites = np.unique(nodes)
        if (key := sites.tobytes()) not in self._served:
            self._served[key] = self.nearest_sites(sites)
        return self._served[key]

    def nearest_sites(self, sites: Ints) -> tuple[Floats, Ints]:
        straight_m, nearest = _nearest(self.xy[sites], self.xy)
        return straight_m, sites[nearest]

    def chance_within(self, line_m: float, distance_m: Floats) -> Floats:
        return lines.chance_within(line_m, distance_m)

    def mean_line_m(self, nodes: list[int]) -> float:
        return lines.mean_line_m(self.served_from(nodes)[0], self.premises)

    def distribution(self, nodes: list[int], also_m: float | None) -> tuple[Floats, Floats]:
        """Rising line lengths, with `also_m` among them, and the share of the premises within each."""
        return lines.distribution(self.served_from(nodes)[0], self.premises, also_m)

    def feeders_m(self, site: int, nodes: list[int]) -> float:
        """A cable from the site to each node."""
        return lines.DETOUR * float(lengths(self.xy[nodes] - self.xy[site]).sum())

    def pairs_within(self, sites: Ints, line_m: float) -> tuple[Ints, Ints, Floats]:
        """The number of a site, rising, each place that its line might reach, and their distance."""
        radius_m = (line_m - lines.DROP_M) / lines.LEAST_DETOUR
        pairs = cKDTree(self.xy[sites]).sparse_distance_matrix(self.index, radius_m, output_type="ndarray")
        order = pairs["i"].astype(np.min_scalar_type(len(sites))).argsort(kind="stable")  # small integers sort faster
        return pairs["i"][order], pairs["j"][order], pairs["v"][order]

    def towards_medians(self, sites: Ints, fixed: int) -> Ints:
        """From the medians of the plane to those of these distances. The first `fixed` stay."""
        return sites


def _nearest(sites: Floats, xy: Floats) -> tuple[Floats, Ints]:
    """For each point, how far the nearest site is, and which. A few are quicker to compare than to index."""
    if len(sites) * len(xy) > _FEW_PAIRS:
        return cKDTree(sites).query(xy)
    nearest = cdist(xy, sites, "sqeuclidean").argmin(axis=1)
    return lengths(xy - sites[nearest]), nearest


def medians(places: Places, kept: list[int], count: int) -> list[int]:
    """The kept nodes and more, `count` in all, placed to make the lines short."""
    sites = sorted(set(kept))
    wanted = len(sites) + count - len(kept)
    if count <= len(kept):
        return kept
    if wanted >= len(places.xy):
        found = np.arange(len(places.xy))
    else:
        middles = _weiszfeld(places, _first_guess(places, sites, wanted), len(sites))
        found = places.towards_medians(places.index.query(middles)[1], len(sites))
    nodes = kept + np.setdiff1d(found, sites).tolist()
    # Nodes for which no place is left join the busiest sites.
    load = np.bincount(places.served_from(nodes)[1], places.premises)
    busiest = np.argsort(-load, kind="stable")[: np.count_nonzero(load)]
    return nodes + np.resize(busiest, count - len(nodes)).tolist()


def _first_guess(places: Places, sites: list[int], count: int) -> Floats:
    """Halve the cell with the most line, again and again. A fixed site stays, and serves the half nearer to it."""
    xy, premises = places.xy, places.premises + 1e-9
    middles = list(xy[sites]) or [premises @ xy / premises.sum()]
    nearest = _nearest(np.array(middles), xy)[1]
    cell_sizes = np.bincount(nearest, minlength=len(middles))
    cells = np.split(np.argsort(nearest, kind="stable"), np.cumsum(cell_sizes)[:-1])

    def entry(number: int) -> tuple[float, int]:
        """For the heap: the most line comes first, and a cell that cannot be split last."""
        cell = cells[number]
        if len(cell) <= 1:
            return 1.0, number
        return -float(lengths(xy[cell] - middles[number]) @ premises[cell]), number

    waiting = sorted(map(entry, range(len(cells))))
    while len(middles) < count:
        number = heapq.heappop(waiting)[1]
        cell = cells[number]
        along = _along_principal_axis(xy[cell], premises[cell])
        beyond = along > np.clip(0, along.min(), along.max() - 1e-9)  # at the middle, but leaving neither half empty
        halves = [(half, premises[half] @ xy[half] / premises[half].sum()) for half in (cell[beyond], cell[~beyond])]
        halves.sort(key=lambda half: math.dist(half[1], middles[number]))
        (near_cell, near_middle), (far_cell, far_middle) = halves
        cells[number] = near_cell
        if number >= len(sites):
            middles[number] = near_middle
        cells.append(far_cell)
        middles.append(far_middle)
        heapq.heappush(waiting, entry(number))
        heapq.heappush(waiting, entry(len(cells) - 1))
    return np.array(middles)


def _weiszfeld(places: Places, middles: Floats, fixed: int) -> Floats:
    """Move all but the first `fixed` middles towards the medians of their cells (Weiszfeld's steps)."""
    for _ in range(_MEDIAN_STEPS):
        straight_m, nearest = _nearest(middles, places.xy)
        pull = places.premises / np.maximum(straight_m, _NEAR_M)
        moves = np.flatnonzero(np.bincount(nearest, pull))
        moves = moves[moves >= fixed]
        middles[moves] = centres(places.xy, nearest, pull)[moves]
    return middles


def _along_principal_axis(xy: Floats, premises: Floats) -> Floats:
    """How far each point lies from the middle, in the direction in which the points are most spread."""
    off = xy - premises @ xy / premises.sum()
    (xx, mixed), (_, yy) = (off.T * premises) @ off
    angle = math.atan2(2 * mixed, xx - yy) / 2
    return off @ (math.cos(angle), math.sin(angle))


def within_ports(places: Places, nodes: list[int], ports: int) -> list[int]:
    """More nodes wherever a site is the nearest for more premises than its nodes have ports."""
    nearest = places.served_from(nodes)[1]
    load = np.bincount(nearest, places.premises, len(nearest))
    needed = np.ceil(load / ports - 1e-9).astype(int)
    present = np.bincount(nodes, minlength=len(nearest))
    added = []
    for site in np.flatnonzero(needed > present):
        cell = np.flatnonzero(nearest == site)
        parts = equal_parts(places.xy, cell, places.premises[cell], needed[site])
        parts.sort(key=lambda place: math.dist(places.xy[place], places.xy[site]))
        added += parts[present[site] :]
    return nodes + added


def equal_parts(xy: Floats, cell: Ints, premises: Floats, count: int) -> list[int]:
    """The middle place of each of `count` parts with as many premises. A block of flats can fall in several."""
    cell, premises = cell[premises > 0], premises[premises > 0]
    if len(cell) == 1:
        return [int(cell[0])] * count
    points, total = xy[cell], premises.sum()
    if count == 1:
        return [int(cell[lengths(points - premises @ points / total).argmin()])]
    order = _along_principal_axis(points, premises).argsort(kind="stable")
    cell, premises = cell[order], premises[order]
    half = count // 2
    before = premises.cumsum() - premises
    room = np.maximum(total * half / count - before, 0)
    first = np.minimum(room, premises)  # of each place's premises, those on the first side
    return equal_parts(xy, cell, first, half) + equal_parts(xy, cell, premises - first, count - half)
