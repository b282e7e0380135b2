"""Totals that stand above or below the rows that they add up."""

from collections.abc import Iterator
from math import prod

import numpy as np

from fibreplan.reading.totals.chance import SIZE_AGREES, Amounts, Suspicion, sizes_agree, slack, too_many_matches

MOST_LEVELS = 7
_SIDES = {"below": 1, "above": -1}


def _running(values: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(values)])


def whole_trees(amounts: Amounts, root: int | None) -> Iterator[Suspicion]:
    """Readings in which every row but `root` is in a tree, and each tree has the same number of levels."""
    for side, step in _SIDES.items():
        order = np.arange(len(amounts.values))[::step]
        order = order[order != root]
        for levels in range(1, MOST_LEVELS):
            left, chances = order, dict[float, float]()
            for below in range(levels, 0, -1):
                if (tops := _tile(amounts.take(left), below, chances)) is None:
                    break
                left = np.delete(left, tops)
            else:
                if len(chances) + (root is not None) > 1 and max(chances, default=0) > 0:
                    totals = np.setdiff1d(np.arange(len(amounts.values)), left)
                    yield Suspicion(prod(chances.values()), totals, f"the sum of the rows {side}", complete=True)


def _tile(amounts: Amounts, below: int, chances: dict[float, float]) -> list[int] | None:
    """The top row of each tree, if the rows fall into trees with `below` levels under their top.

    The chance of each match goes into `chances` under its value, so that one that recurs counts once.
    """
    values, sums, tops, top = amounts.values, _running(amounts.values), [], 0
    sizes = None if amounts.sizes is None else _running(amounts.sizes)
    while top < len(values):
        target = sums[top + 1] + below * values[top]
        end = min(int(np.searchsorted(sums, target)), len(values))
        end -= end > top + 2 and target - sums[end - 1] < sums[end] - target
        count, off = end - top - 1, abs(sums[end] - target)
        if count < below or off > min(below * slack(count), below * values[top] / 10):
            return None
        if count == below:  # a row that just equals the next shows little
            chances[-values[top]] = min(1, (2 * off + amounts.grains[top]) / values[top]) ** 0.5
        else:
            chance = (2 * off + amounts.grains[top:end].min()) * count / (below * values[top])
            if sizes is not None and sizes_agree(
                below * (sizes[top + 1] - sizes[top]), sizes[end] - sizes[top + 1], count
            ):
                chance *= SIZE_AGREES
            chances[values[top]] = min(1, chance)
        tops.append(top)
        top = end
    return tops


def sections(amounts: Amounts) -> Iterator[Suspicion]:
    """One level after another, as regions and then their towns, in the same order."""
    for side, step in _SIDES.items():
        turned, own = amounts.take(slice(None, None, step)), np.arange(len(amounts.values))[::step]
        sums = _running(turned.values)
        for levels in range(2, MOST_LEVELS):
            tops = int(_nearest(sums, sums[-1:] / levels)[0])
            ends = _nearest(sums, sums[tops] + sums[1 : tops + 1])
            off = np.abs(np.diff(sums[ends], prepend=sums[tops]) - turned.values[:tops])
            counts = np.diff(ends, prepend=tops)
            if tops < 2 or counts.min() < 1 or counts.mean() < 1.5 or (off > slack(counts)).any():
                continue
            chances = np.minimum(1, (2 * off.max() + turned.grains[ends - 1]) * counts / turned.values[:tops])
            is_new = np.unique(turned.values[:tops], return_index=True)[1]  # a pattern that recurs counts once
            yield Suspicion(3 * float(np.prod(chances[is_new])), np.sort(own[:tops]), f"the sum of rows further {side}")


def _nearest(sums: np.ndarray, targets: np.ndarray) -> np.ndarray:
    at = np.clip(np.searchsorted(sums, targets), 1, len(sums) - 1)
    return at - (targets - sums[at - 1] < sums[at] - targets)


def some_runs(amounts: Amounts) -> Iterator[Suspicion]:
    """More rows than chance allows equal the sum of the next few, although the table is no set of whole trees."""
    for side, step in _SIDES.items():
        turned = amounts.take(slice(None, None, step))
        values, sums, own = turned.values, _running(turned.values), np.arange(len(turned.values))
        target = sums[1:] + values
        end = np.minimum(np.searchsorted(sums, target), len(values))
        end -= (end > own + 2) & (target - sums[end - 1] < sums[end] - target)
        count, off = end - own - 1, np.abs(sums[end] - target)
        at = np.flatnonzero((count >= 2) & (target <= sums[-1] + slack(count)))
        end, count, off = end[at], count[at], off[at]
        grain = np.minimum(turned.grains[at], turned.grains[at + 1])
        agree = []
        if turned.sizes is not None:
            sizes = _running(turned.sizes)
            agree = [(SIZE_AGREES, sizes_agree(turned.sizes[at], sizes[end] - sizes[at + 1], count))]
        by_count = np.lexsort((-values[at], -count))
        for allowed in (np.zeros(len(at)), np.floor(slack(count))):
            chances = (2 * allowed + grain) * count / values[at]
            by_chance = np.argsort(chances, kind="stable")
            for factor, also in [(1.0, np.ones(len(at), dtype=bool)), *agree]:
                matches = _telling(at, (off <= allowed) & also, values)
                for order in (by_count, by_chance):
                    chance, found = too_many_matches(np.minimum(chances, 1) * factor, matches, order)
                    yield Suspicion(chance, np.sort(own[::step][at[found]]), f"the sum of the rows {side}")


def _telling(at: np.ndarray, matches: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Without the matches that a pattern makes: the same one again, or a chain as in 8, 5, 3, 2."""
    found = np.flatnonzero(matches)
    found = found[~np.isin(at[found] + 1, at[found])]
    _, firsts = np.unique(values[at[found]] + 1j * values[at[found] + 1], return_index=True)
    telling = np.zeros(len(matches), dtype=bool)
    telling[found[firsts]] = True
    return telling
