"""Few nodes that bring a share of the premises within a line length of one."""

import heapq

import numpy as np
from scipy.spatial import cKDTree

from fibreplan.measuring.lines import DETOUR, DROP_M, LEAST_DETOUR, chance_within
from fibreplan.measuring.nodes import Places
from fibreplan.measuring.plane import Floats, centres, lengths, squares_of
from fibreplan.scenario.technology import Design

_CANDIDATES_A_RADIUS = 3  # near enough that each place is surely within reach of its own square's candidate
_NEARER = 1e-4  # of two sites that reach as many, the one with shorter lines wins
# Where there are this few new sites, one fewer is worth looking for.
_FEW, _SWEEPS = 12, 3


def meets(places: Places, nodes: list[int], design: Design) -> bool:
    return bool(_reached(places, nodes, design) @ places.premises >= _wanted(places, design))


def covering(places: Places, kept: list[int], design: Design) -> list[int]:
    """The kept nodes, and as few more as are found to meet the design. Failing that, one at every place."""
    if design.within_m <= DROP_M + 0.01:
        return kept + np.setdiff1d(np.flatnonzero(places.premises), kept).tolist()
    reached, wanted = _reached(places, kept, design), _wanted(places, design)
    if reached @ places.premises >= wanted:
        return kept
    candidates = _Candidates(places, design)
    chosen = candidates.greedy(reached.copy(), wanted)
    while 1 < len(chosen) <= _FEW and (fewer := candidates.swapped(chosen[:-1], reached, wanted)):
        chosen = fewer
    return kept + np.setdiff1d(candidates.place[chosen], kept).tolist()


def _wanted(places: Places, design: Design) -> float:
    return design.share * float(places.premises.sum()) * (1 - 1e-12)


def _reached(places: Places, nodes: list[int], design: Design) -> Floats:
    return chance_within(design.within_m, places.served_from(nodes)[0]) if nodes else np.zeros(len(places.xy))


class _Candidates:
    """The middle place of each square of a grid, paired with every place that a node there might reach."""

    def __init__(self, places: Places, design: Design) -> None:
        xy, along_street = places.xy, design.within_m - DROP_M
        square = squares_of(xy, along_street / DETOUR / _CANDIDATES_A_RADIUS)
        off_middle = lengths(xy - centres(xy, square, places.premises + 1e-9)[square])
        order = np.lexsort((off_middle, square))
        self.place = order[np.flatnonzero(np.diff(square[order], prepend=-1))]
        radius = along_street / LEAST_DETOUR
        pairs = cKDTree(xy[self.place]).sparse_distance_matrix(places.index, radius, output_type="ndarray")
        order = pairs["i"].astype(np.min_scalar_type(len(self.place))).argsort(kind="stable")
        straight_m = pairs["v"][order]
        self.starts = np.concatenate([[0], np.bincount(pairs["i"]).cumsum()])  # of each candidate's pairs
        self.to, self.chance = pairs["j"][order], chance_within(design.within_m, straight_m)
        self.worth = places.premises[self.to] * (1 - _NEARER * straight_m / radius)
        self.premises = places.premises

    def greedy(self, reached: Floats, wanted: float) -> list[int]:
        """Take the candidate that adds most, until it is enough. Gains only fall, so few need a second look."""
        waiting = sorted(zip((-self._gains(reached)).tolist(), range(len(self.place)), strict=True))
        chosen, total, starts = [], reached @ self.premises, self.starts.tolist()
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

    def swapped(self, chosen: list[int], before: Floats, wanted: float) -> list[int] | None:
        """As many candidates that reach enough, if moving one at a time to its best place finds them."""
        chosen, rows = list(chosen), np.array([*map(self._row, chosen), before])
        for _ in range(_SWEEPS):
            unmoved = list(chosen)
            for turn in range(len(chosen)):
                rows[turn] = 0
                chosen[turn] = int(self._gains(rows.max(axis=0)).argmax())
                rows[turn] = self._row(chosen[turn])
            if rows.max(axis=0) @ self.premises >= wanted:
                return chosen
            if chosen == unmoved:
                break
        return None

    def _gains(self, reached: Floats) -> Floats:
        return np.add.reduceat(np.maximum(self.chance - reached[self.to], 0) * self.worth, self.starts[:-1])

    def _row(self, candidate: int) -> Floats:
        row, pairs = np.zeros(len(self.premises)), slice(*self.starts[candidate : candidate + 2])
        row[self.to[pairs]] = self.chance[pairs]
        return row
