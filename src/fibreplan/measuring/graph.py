"""An undirected graph, in the form that SciPy's shortest paths take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fibreplan.measuring.plane import Floats, Ints

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Graph:
    """No two edges join the same vertices. They are sorted by their `low` vertex, and then by their `high` one."""

    vertices: int
    low: Ints  # [edge]
    high: Ints  # [edge]

    @classmethod
    def of(cls, vertices: int, one: Ints, other: Ints, weight: Floats) -> tuple["Graph", Ints]:
        """Without loops, and with the lightest of parallel edges. Also returns which of the given edges are kept."""
        low, high = np.minimum(one, other).astype(np.intp), np.maximum(one, other).astype(np.intp)
        lightest_first = np.argsort(weight, kind="stable")
        kept = lightest_first[np.unique((low * vertices + high)[lightest_first], return_index=True)[1]]
        kept = kept[low[kept] != high[kept]]
        return cls(vertices, low[kept], high[kept]), kept

    def edges_between(self, one: Ints, other: Ints) -> Ints:
        return self._keys.searchsorted(np.minimum(one, other).astype(np.intp) * self.vertices + np.maximum(one, other))

    def matrix(self, weight: Floats, only: Mask | None = None) -> csr_array:
        """With each edge in both directions. Weights must be above zero."""
        start, end, edge = self._arcs
        if only is not None:
            kept = only[edge]
            start, end, edge = start[kept], end[kept], edge[kept]
        first_arc = np.concatenate([[0], np.bincount(start, minlength=self.vertices).cumsum()])
        return csr_array((weight[edge], end, first_arc.astype(np.int32)), shape=(self.vertices, self.vertices))

    @cached_property
    def _keys(self) -> Ints:
        return self.low * self.vertices + self.high

    @cached_property
    def _arcs(self) -> tuple[Ints, NDArray[np.int32], Ints]:
        start, end = np.concatenate([self.high, self.low]), np.concatenate([self.low, self.high])
        order = start.argsort(kind="stable")
        return start[order], end[order].astype(np.int32), order % max(len(self.low), 1)


def sums_below(parent: Ints, amount: Floats | Ints) -> Floats:
    """For each vertex of a forest, the amount at it and at all that hang from it. A root has a negative parent.

    Each round passes the sums up twice as many steps as the round before, so the rounds are few.
    """
    total = amount.astype(float)
    ancestor = parent.copy()
    rising = np.flatnonzero(ancestor >= 0)
    while len(rising):
        above = ancestor[rising]
        total += np.bincount(above, total[rising], len(total))
        ancestor[rising] = ancestor[above]
        rising = rising[ancestor[rising] >= 0]
    return total
