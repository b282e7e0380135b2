"""An area's places where the streets are known, so that a line's length is that of its shortest way along them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fibreplan.measuring.graph import Mask, sums_below
from fibreplan.measuring.lines import knots_up_to
from fibreplan.measuring.nodes import Places
from fibreplan.measuring.plane import Floats, Ints
from fibreplan.measuring.street_graph import StreetGraph

_MEDIAN_STEPS = 8
_SITES_AT_ONCE = 256


@dataclass(frozen=True, kw_only=True)
class StreetPlaces(Places):
    """A node at a place stands on the street, at its foot. A distance is the whole line, with its drop."""

    metres: csr_array  # [vertex, vertex]
    vertex: Ints  # [place]
    drop_m: Floats  # [place]

    @classmethod
    def on(cls, streets: StreetGraph, xy: Floats, premises: Floats, only: Mask | None = None) -> "StreetPlaces":
        """With lines along all edges, or `only` some."""
        metres = streets.graph.matrix(streets.metres, only)
        return cls(xy, premises, metres=metres, vertex=streets.vertex, drop_m=streets.drop_m)

    def chance_within(self, line_m: float, distance_m: Floats) -> Floats:
        return (distance_m <= line_m + 0.01).astype(float)

    def mean_line_m(self, nodes: list[int]) -> float:
        return float(np.average(self.served_from(nodes)[0], weights=self.premises))

    def distribution(self, nodes: list[int], also_m: float | None) -> tuple[Floats, Floats]:
        line_m = self.served_from(nodes)[0]
        knots = knots_up_to(0, line_m.max() + 1, also_m)
        within = np.bincount(knots.searchsorted(line_m - 0.01), self.premises, len(knots)).cumsum()
        return knots, within / within[-1]

    def feeders_m(self, site: int, nodes: list[int]) -> float:
        return float((self.served_from([site])[0] - self.drop_m)[nodes].sum())

    def pairs_within(self, sites: Ints, line_m: float) -> tuple[Ints, Ints, Floats]:
        site, place, distance_m = zip(*self._pairs_within(sites, line_m), strict=True)
        return np.concatenate(site), np.concatenate(place), np.concatenate(distance_m)

    def _pairs_within(self, sites: Ints, line_m: float) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Some sites at a time, on only the streets that they reach. Each is paired with itself, however far."""
        for first in range(0, len(sites), _SITES_AT_ONCE):
            some = sites[first : first + _SITES_AT_ONCE]
            is_near = np.isfinite(dijkstra(self.metres, indices=self.vertex[some], min_only=True, limit=line_m))
            near, places = np.flatnonzero(is_near), np.flatnonzero(is_near[self.vertex])
            street_m = dijkstra(self.metres[near][:, near], indices=near.searchsorted(self.vertex[some]), limit=line_m)
            distance_m = street_m[:, near.searchsorted(self.vertex[places])] + self.drop_m[places]
            site, place = np.nonzero((distance_m <= line_m + 0.01) | (some[:, None] == places))
            yield first + site, places[place], distance_m[site, place]

    def nearest_sites(self, sites: Ints) -> tuple[Floats, Ints]:
        street_m, _, source = self._paths_from(sites)
        return street_m[self.vertex] + self.drop_m, self._one_of(sites)[source[self.vertex]]

    def towards_medians(self, sites: Ints, fixed: int) -> Ints:
        """Move each site along its lines for as long as most of its premises lie ahead, until lines stop shortening."""
        premises = np.bincount(self.vertex, self.premises, self.metres.shape[0])
        best, least = sites, np.inf
        for _ in range(_MEDIAN_STEPS):
            street_m, previous, source = self._paths_from(sites)
            total = float(street_m[self.vertex] @ self.premises)
            if total >= least:
                break
            best, least = sites, total
            ahead = sums_below(previous, premises)
            most_ahead = np.flatnonzero((source >= 0) & (2 * ahead > ahead[np.maximum(source, 0)]))
            most_ahead = most_ahead[street_m[most_ahead].argsort()]
            median = np.arange(len(premises))
            median[source[most_ahead]] = most_ahead  # the furthest is written last
            sites = np.concatenate([sites[:fixed], self._nearest_place[median[self.vertex[sites[fixed:]]]]])
            if len(np.unique(sites)) < len(np.unique(best)):
                break
        return best

    @cached_property
    def _nearest_place(self) -> Ints:
        """[vertex]"""
        places = np.arange(len(self.vertex))
        return self._one_of(places)[np.maximum(self._paths_from(places)[2], 0)]

    def _paths_from(self, places: Ints) -> tuple[Floats, Ints, Ints]:
        """For each vertex, the metres from the nearest of the places, the vertex before it, and the first."""
        return dijkstra(self.metres, indices=np.unique(self.vertex[places]), min_only=True, return_predecessors=True)

    def _one_of(self, places: Ints) -> Ints:
        """For each vertex that has some of these places, one of them."""
        place = np.zeros(self.metres.shape[0], np.intp)
        place[self.vertex[places]] = places
        return place
