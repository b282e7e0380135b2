"""The paths on which areas could leave a plan, ranked by their detour at the relaxation's prices."""

from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import EVERYWHERE, Floats, Ints, Problem
from fibreplan.solving.decompose.beam import Menu


@dataclass(frozen=True)
class Alternatives:
    """Paths for some areas. An area may have several."""

    area: Ints  # [alternative]
    paths: Ints  # [period, alternative]

    def __add__(self, other: "Alternatives") -> "Alternatives":
        both = np.vstack([np.append(self.area, other.area), np.hstack([self.paths, other.paths])])
        both = both[:, np.lexsort(both[::-1])]
        distinct = both[:, np.diff(both, axis=1, prepend=-1).any(axis=0)]
        return Alternatives(distinct[0], distinct[1:].astype(np.int8))

    def menu(self, problem: Problem) -> Menu:
        """What each path costs and adds to the problem's rows. The paths must be in order of area."""
        rows, offered = problem.rows, problem.subset(self.area, problem.rows)
        counts = (rows.region == EVERYWHERE) | (rows.region == offered.region[:, None])
        use = rows.totals(offered.quantities(self.paths)).T * rows.sign * counts
        return Menu(np.unique(self.area, return_inverse=True)[1], offered.path_objectives(self.paths), use)


def all_paths(start: Ints, detours: Floats, most: int) -> tuple[Alternatives, Floats]:
    """Each area's paths, or the `most` best of them. Also each area's least detour that was left out."""
    area, paths, detour = np.arange(len(start)), start[None, :], np.zeros(len(start))
    left_out = np.full(len(start), np.inf)
    for arcs in detours:
        onward = arcs[paths[-1], :, area]
        longer = detour[:, None] + onward - onward.min(axis=1, keepdims=True)
        prefix, technology = np.nonzero(np.isfinite(longer))
        order = np.lexsort((longer[prefix, technology], area[prefix]))
        prefix, technology = prefix[order], technology[order]
        area, detour = area[prefix], longer[prefix, technology]
        kept = np.arange(len(area)) - np.searchsorted(area, area) < most
        np.minimum.at(left_out, area[~kept], detour[~kept])
        area, detour, paths = area[kept], detour[kept], np.vstack([paths[:, prefix[kept]], technology[kept]])
    return Alternatives(area, paths[1:].astype(np.int8)), left_out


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
