"""Trench as a spanning tree: to the nodes, and past every home from the cheapest premises to the dearest.

The points are gathered into the squares of a grid, and the minimum spanning tree between the occupied squares stands
in for the streets. A square can only be passed once the trench has reached its parent. Putting the squares in the
order that passes premises soonest is then a scheduling problem with a tree of precedences, which Horn's rule solves.
Adding up premises and metres in that order gives the curve, of which only some knots are kept.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay
from scipy.spatial.distance import pdist

from fibreplan.measuring.plane import Floats, Ints, centres, lengths, squares_of

SQUARE_M = 40.0  # the homes in one square share its piece of street
STRAIGHT_M = 2 * SQUARE_M  # between neighbours the street is straight
WINDING = 0.35  # what the bends add to each further metre of a link
NODE_FACTOR = 1.29  # metres of street to a metre of the tree between the nodes

_FAR_CORNERS = np.array([[0.0, 11.0], [-10.0, -7.0], [10.0, -6.0]])
_CURVE_STEPS = 32
_FEW_POINTS = 500


def spanning_tree(xy: Floats) -> csr_array:
    """The shortest tree through the points. Its links are among Delaunay's."""
    count = len(xy)
    near = xy - xy[0]
    # Three far corners spare Qhull the cases that it refuses, such as one straight street.
    mesh = Delaunay(np.vstack([near, _FAR_CORNERS * (np.abs(near).max() + 1)]))
    starts, ends = mesh.vertex_neighbor_vertices
    # Qhull leaves out a point that all but coincides with another, and lists the two under `coplanar`.
    one = np.concatenate([np.repeat(np.arange(count + 3), np.diff(starts)), mesh.coplanar[:, 0]])
    other = np.concatenate([ends, mesh.coplanar[:, 2]])
    real = (one < count) & (other < count)
    one, other = one[real].astype(np.int32), other[real].astype(np.int32)  # SciPy before 1.17.1 refuses 64 bits
    metres = lengths(xy[one] - xy[other]) + 1e-9  # a link of no length would be no link
    return minimum_spanning_tree(csr_array((metres, (one, other)), shape=(count, count)), overwrite=True)


def node_trench_m(xy: Floats) -> float:
    if len(xy) > _FEW_POINTS:
        return NODE_FACTOR * float(spanning_tree(xy).data.sum())
    # Single linkage merges along the same tree, and is far quicker to start.
    return NODE_FACTOR * float(linkage(pdist(xy))[:, 2].sum()) if len(xy) > 1 else 0.0


@dataclass(frozen=True)
class Streets:
    """The tree between an area's occupied squares, hanging from the square of its site."""

    square: Ints  # [place]
    outward: list[int]  # the squares, each after its parent
    parent: list[int]  # [square]; the site's square is its own
    link_m: Floats  # [square], the trench to its parent

    def beyond(self, amount: Floats) -> Floats:
        """For each square, the sum of the places' `amount` in it and in all that hang from it."""
        total = np.bincount(self.square, amount).tolist()
        for square in self.outward[:0:-1]:
            total[self.parent[square]] += total[square]
        return np.array(total)


def lay_streets(xy: Floats, site: int) -> Streets:
    square = squares_of(xy, SQUARE_M)
    middles = centres(xy, square, np.ones(len(xy)))
    root = square[site]
    outward, parent = breadth_first_order(spanning_tree(middles), root, directed=False)
    parent[root] = root
    straight_m = lengths(middles - middles[parent])
    link_m = straight_m + WINDING * np.maximum(straight_m - STRAIGHT_M, 0)
    return Streets(square, outward.tolist(), parent.tolist(), link_m)


@dataclass(frozen=True)
class Curve:
    """The trench that passes a rising share of the premises: first those that have fibre, then the cheapest."""

    passed: Floats
    trench_m: Floats
    rank: Ints  # [place], how soon it is passed


def trench_curve(streets: Streets, premises: Floats, fibred: Floats) -> Curve:
    is_dug = streets.beyond(fibred) > 0
    to_dig = np.where(is_dug, 0, streets.link_m)
    to_pass = np.maximum(np.bincount(streets.square, premises - fibred), 0)
    order = _cheapest_first(streets, to_dig.tolist(), to_pass.tolist())
    passed = np.cumsum([0, fibred.sum(), *to_pass[order]])
    trench = np.cumsum([0, streets.link_m[is_dug].sum(), *to_dig[order]])
    passed /= passed[-1]

    # Both ends of the steps at even distances along the curve, so that a dear last farm keeps its own knots.
    along = passed + trench / max(trench[-1], 1)
    even = np.linspace(along[1], along[-1], _CURVE_STEPS)
    ends = np.searchsorted(along, even).clip(1, len(along) - 1)
    knots = np.unique([0, 1, *ends, *(ends - 1), len(along) - 1])
    knots = knots[np.diff(passed[knots], append=2) > 0]  # of knots that pass the same share, the last
    return Curve(passed[knots], trench[knots], np.argsort(order)[streets.square])


def _cheapest_first(streets: Streets, metres: list[float], premises: list[float]) -> list[int]:
    """The squares in the order that passes most premises for the least trench, each after its parent (Horn's rule).

    Each square starts as a chain of its own, named by its first square. The chain with the fewest metres a premises
    is best dug as soon as it can be, so it is joined to the end of its parent's chain. That repeats until one is left.
    """
    root, count = streets.outward[0], len(metres)
    chain = list(range(count))  # [square], leads to its chain's first square, as in union-find
    last = list(range(count))  # [chain], its last square
    following = [root] * count  # [square], the next in its chain
    price = [length / (homes + 1e-9) for length, homes in zip(metres, premises, strict=True)]
    waiting = [(price[square], square) for square in streets.outward[1:]]
    heapq.heapify(waiting)
    while waiting:
        queued_price, square = heapq.heappop(waiting)
        if chain[square] != square or queued_price != price[square]:
            continue  # it has been joined, or has grown, since it was queued
        head = streets.parent[square]
        while chain[head] != head:
            chain[head] = chain[chain[head]]
            head = chain[head]
        chain[square] = head
        following[last[head]] = square
        last[head] = last[square]
        if head != root:
            metres[head] += metres[square]
            premises[head] += premises[square]
            price[head] = metres[head] / (premises[head] + 1e-9)
            heapq.heappush(waiting, (price[head], head))
    order = [root]
    for _ in range(count - 1):
        order.append(following[order[-1]])
    return order
