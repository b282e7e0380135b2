"""Few nodes that bring a share of the premises within a line length of one.

This is partial set cover, solved by a heuristic. A grid thins the places to a few candidate sites. A line's length is
uncertain (see `lines`), so a site reaches each place with some chance, and a place counts for the best chance that
any site gives it. The greedy rule takes the candidate that adds most premises, until the share is met. Where that
takes few sites, the last is dropped and the others are moved to make up for it, for as long as that succeeds.
"""

import heapq

import numpy as np

from fibreplan.measuring.lines import DETOUR, DROP_M
from fibreplan.measuring.nodes import Places
from fibreplan.measuring.plane import Floats, Ints, centres, lengths, squares_of
from fibreplan.scenario.technology import Design

_CANDIDATES_A_RADIUS = 3  # near enough that each place is surely within reach of its own square's candidate
_NEARER = 1e-4  # of two sites that reach as many, the one with shorter lines wins
# Where there are this few new sites, one fewer is worth looking for.
_FEW_SITES = 12
_SWEEPS = 3  # how often each of them is moved


def meets(places: Places, nodes: list[int], design: Design) -> bool:
    return bool(_reached(places, nodes, design) @ places.premises >= _wanted(places, design))


def covering(places: Places, kept: list[int], design: Design) -> list[int]:
    """The kept nodes, and as few more as are found to meet the design. Failing that, all that add to it."""
    if design.within_m <= DROP_M + 0.01:
        return kept + np.setdiff1d(np.flatnonzero(places.premises), kept).tolist()
    if meets(places, kept, design):
        return kept
    nodes = _with_more(places, kept, design, _middle_places(places, design))
    if meets(places, nodes, design):
        return nodes
    # Along streets, a place can be far from the middle of its own square.
    missed = np.flatnonzero((_reached(places, nodes, design) < 1) & (places.premises > 0))
    return _with_more(places, nodes, design, missed) or [int(places.premises.argmax())]


def _with_more(places: Places, kept: list[int], design: Design, possible: Ints) -> list[int]:
    reached = _reached(places, kept, design)
    wanted = _wanted(places, design)
    candidates = _Candidates(places, design, possible)
    chosen = candidates.greedy(reached.copy(), wanted)
    while 1 < len(chosen) <= _FEW_SITES:
        fewer = candidates.relocated(chosen[:-1], reached, wanted)
        if fewer is None:
            break
        chosen = fewer
    return kept + np.setdiff1d(possible[chosen], kept).tolist()


def _middle_places(places: Places, design: Design) -> Ints:
    """The middle place of each square of a grid."""
    xy = places.xy
    square = squares_of(xy, (design.within_m - DROP_M) / DETOUR / _CANDIDATES_A_RADIUS)
    middles = centres(xy, square, places.premises + 1e-9)
    nearest_first = np.lexsort((lengths(xy - middles[square]), square))
    first_of_square = np.flatnonzero(np.diff(square[nearest_first], prepend=-1))
    return nearest_first[first_of_square]


def _wanted(places: Places, design: Design) -> float:
    return design.share * float(places.premises.sum()) * (1 - 1e-12)


def _reached(places: Places, nodes: list[int], design: Design) -> Floats:
    """For each place, the chance that its line to the nearest node is short enough."""
    if not nodes:
        return np.zeros(len(places.xy))
    return places.chance_within(design.within_m, places.served_from(nodes)[0])


class _Candidates:
    """Possible sites, each paired with every place that a node there might reach."""

    def __init__(self, places: Places, design: Design, place: Ints) -> None:
        self.place = place  # [candidate]
        along_street_m = design.within_m - DROP_M
        # For each pair, the candidate, the place, and how far apart they are.
        candidate, self.to, distance_m = places.pairs_within(self.place, design.within_m)
        self.starts = np.concatenate([[0], np.bincount(candidate).cumsum()])  # [candidate], its first pair
        self.chance = places.chance_within(design.within_m, distance_m)  # [pair]
        self.worth = places.premises[self.to] * (1 - _NEARER * distance_m / along_street_m)  # [pair]
        self.premises = places.premises

    def greedy(self, reached: Floats, wanted: float) -> list[int]:
        """Take the candidate that adds most, until it is enough. Gains only fall, so few need a second look."""
        waiting = sorted(zip((-self._gains(reached)).tolist(), range(len(self.place)), strict=True))
        chosen = []
        total = reached @ self.premises
        starts = self.starts.tolist()
        while waiting and total < wanted:
            candidate = heapq.heappop(waiting)[1]
            pairs = slice(starts[candidate], starts[candidate + 1])
            to = self.to[pairs]
            added = np.maximum(self.chance[pairs] - reached[to], 0)
            gain = float(added @ self.worth[pairs])
            if gain > 0 and waiting and gain < -waiting[0][0]:
                heapq.heappush(waiting, (-gain, candidate))
            elif gain > 0:
                chosen.append(candidate)
                reached[to] += added
                total += added @ self.premises[to]
        return chosen

    def relocated(self, chosen: list[int], before: Floats, wanted: float) -> list[int] | None:
        """As many candidates that reach enough, if moving one at a time to its best place finds them."""
        chosen = list(chosen)
        rows = np.array([*map(self._chances_from, chosen), before])  # [site, place]; the last row is the kept nodes'
        for _ in range(_SWEEPS):
            unmoved = list(chosen)
            for turn in range(len(chosen)):
                rows[turn] = 0
                chosen[turn] = int(self._gains(rows.max(axis=0)).argmax())
                rows[turn] = self._chances_from(chosen[turn])
            if rows.max(axis=0) @ self.premises >= wanted:
                return chosen
            if chosen == unmoved:
                break
        return None

    def _gains(self, reached: Floats) -> Floats:
        """For each candidate, what it would add to `reached`."""
        added = np.maximum(self.chance - reached[self.to], 0)
        return np.add.reduceat(added * self.worth, self.starts[:-1])

    def _chances_from(self, candidate: int) -> Floats:
        pairs = slice(self.starts[candidate], self.starts[candidate + 1])
        row = np.zeros(len(self.premises))
        row[self.to[pairs]] = self.chance[pairs]
        return row
