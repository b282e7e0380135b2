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

from fibreplan.measuring.nodes import Places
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
class Tree:
    """The trench past every home, hanging from the vertex of the site."""

    vertex: Ints  # [place]
    outward: list[int]  # the vertices, each after its parent
    parent: list[int]  # [vertex]; the site's is its own
    link_m: Floats  # [vertex], the trench to its parent

    def at_vertices(self, amount: Floats) -> Floats:
        return np.bincount(self.vertex, amount, len(self.parent)).astype(float)

    def beyond(self, amount: Floats) -> Floats:
        """For each vertex, the sum of the places' `amount` at it and at all that hang from it."""
        total = self.at_vertices(amount).tolist()
        for vertex in self.outward[:0:-1]:
            total[self.parent[vertex]] += total[vertex]
        return np.array(total)


def guess_tree(xy: Floats, site: int) -> Tree:
    """Without a map, the vertices are the occupied squares."""
    square = squares_of(xy, SQUARE_M)
    middles = centres(xy, square, np.ones(len(xy)))
    root = square[site]
    outward, parent = breadth_first_order(spanning_tree(middles), root, directed=False)
    parent[root] = root
    straight_m = lengths(middles - middles[parent])
    link_m = straight_m + WINDING * np.maximum(straight_m - STRAIGHT_M, 0)
    return Tree(square, outward.tolist(), parent.tolist(), link_m)


@dataclass(frozen=True)
class Curve:
    """The trench that passes a rising share of the premises: first those that have fibre, then the cheapest."""

    passed: Floats
    trench_m: Floats
    order: list[int]  # the tree's vertices, as they are passed
    rank: Ints  # [place], how soon it is passed


@dataclass(frozen=True)
class Trench:
    """What is dug in an area, with a map or without."""

    tree: Tree
    curve: Curve
    to_nodes_m: list[float]  # for each layout of nodes, of which the first is today's
    cables: Places  # with the distances of a cable that lies in this trench


def guess_trench(places: Places, fibred: Floats, site: int, layouts: list[list[int]]) -> Trench:
    """No layout digs more than fibre to every home."""
    tree = guess_tree(places.xy, site)
    curve = trench_curve(tree, places.premises, fibred, tree.link_m)
    to_nodes_m = [node_trench_m(places.xy[np.unique([site, *nodes])]) for nodes in layouts]
    return Trench(tree, curve, [min(metres, curve.trench_m[-1]) for metres in to_nodes_m], places)


def trench_curve(tree: Tree, premises: Floats, fibred: Floats, link_cost: Floats) -> Curve:
    is_dug = tree.beyond(fibred) > 0
    to_dig = np.where(is_dug, 0, tree.link_m)
    to_pass = np.maximum(tree.at_vertices(premises - fibred), 0)
    order = _cheapest_first(tree, np.where(is_dug, 0, link_cost).tolist(), to_pass.tolist())
    steps = np.concatenate([[True, True], to_pass[order] > 0])  # the way to a home is one step with it
    passed = np.cumsum([0, fibred.sum(), *to_pass[order]])[steps]
    trench = np.cumsum([0, tree.link_m[is_dug].sum(), *to_dig[order]])[steps]
    passed /= passed[-1]

    # Both ends of the steps at even distances along the curve, so that a dear last farm keeps its own knots.
    along = passed + trench / max(trench[-1], 1)
    even = np.linspace(along[1], along[-1], _CURVE_STEPS)
    ends = np.searchsorted(along, even).clip(1, len(along) - 1)
    knots = np.unique([0, 1, *ends, *(ends - 1), len(along) - 1])
    knots = knots[np.diff(passed[knots], append=2) > 0]  # of knots that pass the same share, the last
    return Curve(passed[knots], trench[knots], order, np.argsort(order)[tree.vertex])


def _cheapest_first(tree: Tree, cost: list[float], premises: list[float]) -> list[int]:
    """The vertices in the order that passes most premises for the least cost, each after its parent (Horn's rule).

    Each vertex starts as a chain of its own, named by its first vertex. The chain with the least cost a premises
    is best dug as soon as it can be, so it is joined to the end of its parent's chain. That repeats until one is left.
    """
    root, count = tree.outward[0], len(cost)
    chain = list(range(count))  # [vertex], leads to its chain's first vertex, as in union-find
    last = list(range(count))  # [chain], its last vertex
    following = [root] * count  # [vertex], the next in its chain
    price = [own / (homes + 1e-9) for own, homes in zip(cost, premises, strict=True)]
    waiting = [(price[vertex], vertex) for vertex in tree.outward[1:]]
    heapq.heapify(waiting)
    while waiting:
        queued_price, vertex = heapq.heappop(waiting)
        if chain[vertex] != vertex or queued_price != price[vertex]:
            continue  # it has been joined, or has grown, since it was queued
        head = tree.parent[vertex]
        while chain[head] != head:
            chain[head] = chain[chain[head]]
            head = chain[head]
        chain[vertex] = head
        following[last[head]] = vertex
        last[head] = last[vertex]
        if head != root:
            cost[head] += cost[vertex]
            premises[head] += premises[vertex]
            price[head] = cost[head] / (premises[head] + 1e-9)
            heapq.heappush(waiting, (price[head], head))
    order = [root]
    for _ in range(count - 1):
        order.append(following[order[-1]])
    return order
