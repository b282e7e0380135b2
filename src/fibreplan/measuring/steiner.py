"""A light tree that joins some vertices of a graph, the terminals: the Steiner tree problem.

Mehlhorn's heuristic gives the first tree. Each vertex belongs to its nearest terminal, so an edge between two
terminals' vertices stands for a path between them. The minimum spanning tree of those paths joins the terminals.

Key-path exchange then improves it. A key path runs between terminals or forks, and has none inside it. Taking one out
leaves two parts, and the shortest path between these takes its place. Only the heaviest key paths are tried.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, dijkstra, minimum_spanning_tree

from fibreplan.measuring.graph import Graph, Mask, sums_below
from fibreplan.measuring.plane import Floats, Ints

_MOST_TRIES = 30
_LEAST_SHARE = 0.02  # of the tree's weight: a lighter key path is not worth a try


def steiner_tree(graph: Graph, weight: Floats, terminals: Ints) -> Mask:
    """Which edges are in the tree. The terminals must be connected."""
    terminals = np.unique(terminals)
    if len(terminals) == 1:
        return np.zeros(len(weight), bool)
    matrix = graph.matrix(weight)
    tree = _mehlhorn(graph, weight, matrix, terminals)
    tried: set[bytes] = set()
    is_better = len(terminals) > 2
    while is_better:
        is_better = False
        for path, one_part, other_part in _key_paths(graph, weight, tree, terminals):
            if len(tried) == _MOST_TRIES:
                break
            if path.tobytes() in tried:
                continue
            tried.add(path.tobytes())
            shortcut = _shortest_path(graph, matrix, one_part, other_part, weight[path].sum() * (1 - 1e-6))
            if shortcut is not None:
                tree[path] = False
                tree[shortcut] = True
                is_better = True
                break
    return tree


def _mehlhorn(graph: Graph, weight: Floats, matrix: csr_array, terminals: Ints) -> Mask:
    distance, previous, terminal = dijkstra(matrix, indices=terminals, min_only=True, return_predecessors=True)
    borders = np.flatnonzero(terminal[graph.low] != terminal[graph.high])
    low, high = graph.low[borders], graph.high[borders]
    through = distance[low] + weight[borders] + distance[high]
    paths, kept = Graph.of(graph.vertices, terminal[low], terminal[high], through)
    chosen = borders[kept[paths.edges_between(*minimum_spanning_tree(paths.matrix(through[kept])).nonzero())]]

    ends = np.bincount(np.concatenate([graph.low[chosen], graph.high[chosen]]), minlength=graph.vertices)
    on_the_way = np.flatnonzero((sums_below(previous, ends) > 0) & (previous >= 0))
    tree = np.zeros(len(weight), bool)
    tree[chosen] = True
    tree[graph.edges_between(on_the_way, previous[on_the_way])] = True
    return tree


def _key_paths(graph: Graph, weight: Floats, tree: Mask, terminals: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The edges of each heavy key path, heaviest first, and the vertices of the two parts that it joins."""
    matrix = graph.matrix(weight, tree)
    is_key = np.diff(matrix.indptr) > 2
    is_key[terminals] = True
    # In depth-first order a key path is one run of vertices, and all that hangs from it comes straight after.
    order, parent = depth_first_order(matrix, terminals[0])
    below = order[1:]
    edges = graph.edges_between(below, parent[below])
    starts = np.flatnonzero(is_key[parent[below]])
    ends = np.append(starts[1:], len(below))
    path_weight = np.add.reduceat(weight[edges], starts)
    heavy = np.flatnonzero(path_weight >= _LEAST_SHARE * path_weight.sum())
    size = sums_below(parent, np.ones(graph.vertices)).astype(int) if len(heavy) else starts
    for path in heavy[np.argsort(-path_weight[heavy], kind="stable")]:
        start, end = starts[path], ends[path]
        after = start + size[below[start]]
        yield edges[start:end], below[end - 1 : after], np.concatenate([order[: start + 1], below[after:]])


def _shortest_path(graph: Graph, matrix: csr_array, one: Ints, other: Ints, limit: float) -> Ints | None:
    """The edges of the shortest path between two sets of vertices, if it is within the limit."""
    sources, targets = sorted((one, other), key=len)
    distance, previous, _ = dijkstra(matrix, indices=sources, min_only=True, return_predecessors=True, limit=limit)
    walk = [targets[distance[targets].argmin()]]
    if np.isinf(distance[walk[0]]):
        return None
    while previous[walk[-1]] >= 0:
        walk.append(previous[walk[-1]])
    return graph.edges_between(np.array(walk[1:]), np.array(walk[:-1]))
