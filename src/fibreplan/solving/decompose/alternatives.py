"""The paths on which areas could leave a plan, ranked by their detour at the relaxation's prices."""

from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import Floats, Ints


@dataclass(frozen=True)
class Alternatives:
    """Paths for some areas. An area may have several."""

    area: Ints  # [alternative]
    paths: Ints  # [period, alternative]

    def __add__(self, other: "Alternatives") -> "Alternatives":
        both = np.vstack([np.append(self.area, other.area), np.hstack([self.paths, other.paths])])
        distinct = np.unique(both, axis=1)
        return Alternatives(distinct[0], distinct[1:].astype(np.int8))


def cheapest_alternatives(paths: Ints, detours: Floats, count: int) -> Alternatives:
    """About `count` paths, each an area's best through some node that its path in `paths` avoids."""
    nodes = detours.min(axis=1)  # [period, technology, area]
    np.put_along_axis(nodes, paths[:, None, :], np.inf, axis=1)
    periods, size, _ = nodes.shape

    area = _smallest(nodes.min(axis=(0, 1)), count // 2)
    chosen = [(*np.divmod(nodes[..., area].reshape(periods * size, -1).argmin(axis=0), size), area)]
    # Where thousands of areas tie in one way, the cheapest are all alike. So each period and technology also
    # gets its share of moves up and of moves down.
    share = -(-count // (4 * periods * max(size - 1, 1)))
    for period, technology in np.ndindex(periods, size):
        for side in (paths[period] < technology, paths[period] > technology):
            among = np.flatnonzero(side)
            area = among[_smallest(nodes[period, technology, among], share)]
            chosen.append((np.full(len(area), period), np.full(len(area), technology), area))
    return _through(detours, *map(np.concatenate, zip(*chosen, strict=True)))


def _smallest(detours: Floats, count: int) -> Ints:
    """Ties go to the first, whatever the processor's sorting network would make of them."""
    cut = np.partition(detours, count)[count] if count < len(detours) else np.inf
    near = np.flatnonzero((detours <= cut) & np.isfinite(detours))
    return near[np.argsort(detours[near], kind="stable")[:count]]


def _through(detours: Floats, period: Ints, technology: Ints, area: Ints) -> Alternatives:
    """The best path through each node, by following the least detours both ways from it."""
    periods = len(detours)
    paths = np.tile(technology, (periods, 1))
    for each in range(1, periods):
        onward = detours[each, paths[each - 1], :, area].argmin(axis=1)
        paths[each] = np.where(each > period, onward, paths[each])
    for each in reversed(range(periods - 1)):
        backward = detours[each + 1, :, paths[each + 1], area].argmin(axis=1)
        paths[each] = np.where(each < period, backward, paths[each])
    return Alternatives(area, paths.astype(np.int8))
