"""Beam search: choose one option for each owner under a few rows, keeping only the most promising partial choices.

A partial choice is judged by the best of many Lagrangian bounds, at prices scattered around the relaxation's.
The least bound that was ever dropped is a proof: nothing better than it was missed.
"""

from dataclasses import dataclass

import numpy as np

from fibreplan.model.problem import TOLERANCE, Floats, Ints, Rows
from fibreplan.solving.clock import Deadline

# The choices returned, and the states judged at a time so that they stay in the processor's cache.
KEPT, BATCH = 4, 256


@dataclass(frozen=True)
class Menu:
    """Options, of which each owner takes one."""

    owner: Ints  # [option], ascending from 0
    cost: Floats  # [option]
    use: Floats  # [option, row], times the row's sign

    def __getitem__(self, which: Ints) -> "Menu":
        return Menu(self.owner[which], self.cost[which], self.use[which])


@dataclass(frozen=True)
class Beam:
    """How hard to look: the partial choices kept, the price vectors that judge them, and the seed of those."""

    width: int
    prices: int
    seed: int = 0


@dataclass(frozen=True)
class Found:
    """The best few choices below the ceiling, best first, and a bound on every choice."""

    choices: Ints  # [choice, owner], options
    bound: float
    floor: float  # the Lagrangian bound at the given prices


def beam_search(menu: Menu, rows: Rows, prices: Floats, ceiling: float, beam: Beam, deadline: Deadline) -> Found:
    """Look for choices that keep the hard rows and are worth less than `ceiling`."""
    firsts = np.flatnonzero(np.diff(menu.owner, prepend=-1))
    limit, nothing = rows.sign * rows.limit, np.empty((0, len(firsts)), dtype=np.intp)
    judges = _scatter(menu, firsts, rows, prices, beam)
    priced = menu.cost[:, None] + menu.use @ judges.T
    least = np.minimum.reduceat(priced, firsts)
    extra, floors = priced - least[menu.owner], least.sum(axis=0) - judges @ limit
    floor = float(floors[0])
    if ceiling <= floor:
        return Found(nothing, ceiling, floor)

    options = np.flatnonzero(extra[:, 0] < ceiling - floor)
    starts = np.searchsorted(options, firsts)
    by_owner: list[Ints] = np.split(options, starts[1:])
    open_owners = _in_order(menu, by_owner, extra[:, 0], prices, beam.seed)
    settled = np.delete(options[starts], open_owners)
    hard = menu.use[:, ~rows.is_soft]
    least_use = np.minimum.reduceat(hard[options], starts)
    room = (limit + 0.9 * TOLERANCE * rows.scale)[~rows.is_soft] - least_use.sum(axis=0)
    if (room < 0).any():
        return Found(nothing, ceiling, floor)

    bounds = floors - floor + extra[settled].sum(axis=0)
    frontier = _Frontier(
        bounds, room, extra, hard - least_use[menu.owner], _marks(menu), ceiling - floor, len(open_owners)
    )
    trail = []
    for owner in open_owners:
        if deadline.passed:
            return Found(nothing, floor, floor)
        option, parent = frontier.extend(by_owner[owner], beam.width)
        if not len(option):
            return Found(nothing, floor + frontier.dropped, floor)
        trail.append((owner, option, parent))

    state = np.arange(len(frontier.keys))
    choices = np.tile(options[starts], (len(state), 1))
    for owner, option, parent in reversed(trail):
        choices[:, owner], state = option[state], parent[state]
    values = _values(menu, rows, choices, open_owners, settled)
    best = np.argsort(values, kind="stable")[:KEPT]
    return Found(choices[best[values[best] < ceiling]], min(floor + frontier.dropped, float(values[best[0]])), floor)


class _Frontier:
    """The partial choices in the beam. Bounds count from the Lagrangian bound at the first price vector."""

    def __init__(
        self, bounds: Floats, room: Floats, extra: Floats, taking: Floats, marks: np.ndarray, ceiling: float, steps: int
    ) -> None:
        # Single precision is twice as quick. Everything is first lowered by more than its rounding can add.
        rounding = 2e-7 * (steps + 2)
        self._bounds = (bounds - rounding * np.abs(bounds))[None, :].astype(np.float32)  # [state, vector]
        self._extra = (extra * (1 - rounding)).astype(np.float32)  # [option, vector], what it adds to a bound
        self._room = room[None, :]  # [state, hard row], what is left if the other owners use their least
        self._taking, self._marks, self._ceiling = taking, marks, ceiling
        self.keys = np.zeros(1, dtype=np.uint64)
        self.dropped = ceiling

    def extend(self, options: Ints, width: int) -> tuple[Ints, Ints]:
        """Add one owner's choice. Returns each new state's option and parent."""
        bounds, extra = self._bounds, self._extra[options]
        # A first look at three of the vectors: the first, the state's harshest and the option's harshest.
        harshest, own = bounds.argmax(axis=1), extra.argmax(axis=1)
        glance = np.maximum(bounds[:, 0] + extra[:, :1], bounds[np.arange(len(bounds)), harshest] + extra[:, harshest])
        glance = np.maximum(glance, bounds.T[own] + extra.max(axis=1, keepdims=True))
        slot, parent = np.nonzero((glance < self._ceiling) & (self._room >= self._taking[options, None]).all(axis=2))
        kept = self._best(glance[slot, parent], 3 * width)
        option, parent = options[slot[kept]], parent[kept]
        keys = self.keys[parent] + self._marks[option]
        if len(keys) > width:  # identical areas lead to one state in many ways
            keys, kept = np.unique(keys, return_index=True)
            option, parent = option[kept], parent[kept]

        promise = np.empty(len(option), dtype=np.float32)
        for first in range(0, len(option), BATCH):
            batch = slice(first, first + BATCH)
            (bounds[parent[batch]] + self._extra[option[batch]]).max(axis=1, out=promise[batch])
        kept = self._best(promise, width)
        option, parent, self.keys = option[kept], parent[kept], keys[kept]
        self._bounds, self._room = bounds[parent], self._room[parent] - self._taking[option]
        self._bounds += self._extra[option]
        return option, parent

    def _best(self, bounds: np.ndarray, count: int) -> Ints:
        """The lowest bounds under the ceiling. The lowest of the others limits what the search proves."""
        cut = self._ceiling
        if len(bounds) > count:
            cut = min(cut, float(np.partition(bounds, count)[count]))
            self.dropped = min(self.dropped, max(cut, 0.0))
        below, level = np.flatnonzero(bounds < cut), np.flatnonzero(bounds == cut)
        return np.append(below, level[: count - len(below)]) if cut < self._ceiling else below


def _values(menu: Menu, rows: Rows, choices: Ints, open_owners: Ints, settled: Ints) -> Floats:
    cost = np.full(len(choices), menu.cost[settled].sum())
    excess = np.tile(menu.use[settled].sum(axis=0) - rows.sign * rows.limit, (len(choices), 1))
    for options in choices.T[open_owners]:
        cost += menu.cost[options]
        excess += menu.use[options]
    return cost + np.maximum(excess, 0) @ rows.weight


def _scatter(menu: Menu, firsts: Ints, rows: Rows, prices: Floats, beam: Beam) -> Floats:
    """Price vectors as [vector, row]: the given one, then others near it and far from it."""
    spans = (np.maximum.reduceat(menu.use, firsts) - np.minimum.reduceat(menu.use, firsts)).sum(axis=0)
    money = (prices * spans).sum() / max(len(rows), 1) or float(np.ptp(menu.cost))
    typical = np.divide(money, spans, out=np.zeros(len(rows)), where=spans > 0)
    random, shape = np.random.default_rng(beam.seed), (beam.prices, len(rows))
    distance = np.geomspace(0.1, 1.5, beam.prices)[:, None] * (random.random(shape) < 0.5)
    distance[0] = 0
    scattered = prices + distance * random.standard_normal(shape) * (prices + 0.3 * typical)
    return np.clip(scattered, 0, np.where(rows.is_soft, rows.weight, np.inf))


def _in_order(menu: Menu, by_owner: list[Ints], detours: Floats, prices: Floats, seed: int) -> Ints:
    """The owners that have a choice, large ones first so that the small fill the gaps. Even seeds favour the sure."""
    owners = np.array([owner for owner, own in enumerate(by_owner) if len(own) > 1], dtype=np.intp)
    sizes = np.array([np.ptp(menu.use[by_owner[owner]], axis=0) @ prices for owner in owners])
    second = np.array([np.sort(detours[by_owner[owner]])[1] for owner in owners])
    sureness = 1.0 if seed % 2 else second + second.sum() / max(2 * len(owners), 1)
    return owners[np.argsort(-sizes * sureness, kind="stable")]


def _marks(menu: Menu) -> np.ndarray:
    """A random number for each distinct option, so that equal sums of them mean the same options in some order."""
    table = np.ascontiguousarray(np.column_stack([menu.cost, menu.use]))
    kinds = np.unique(table.view(f"V{table.itemsize * table.shape[1]}").ravel(), return_inverse=True)[1]
    return np.random.default_rng(0).integers(2**63, size=len(table), dtype=np.uint64)[kinds]
