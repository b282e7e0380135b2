"""Totals that stand anywhere and have nothing to mark them, found where both the premises and the land add up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fibreplan.reading.totals.chance import Amounts, Suspicion, amounts_of, slack, too_many_matches

_MOST_PARTS, _MOST_SETS = 7, 600_000
_SHARES = (1 / 2, 1 / 3, 2 / 3, 1 / 4, 3 / 4)  # of the top level, or of all but the lowest
_SAME_DENSITY = 0.05
_WAYS = 4  # of allowing for rounding
_RELATION = "the sum of other rows, in land as well"


@dataclass(frozen=True)
class _Sums:
    """Sets of equally many rows, each beside a row that has about their premises."""

    total: np.ndarray  # [set]
    parts: np.ndarray  # [set, part]


def scattered_totals(amounts: Amounts) -> Iterator[Suspicion]:
    """Premises alone add up by chance in any table, so this needs each row's land."""
    if amounts.sizes is None:
        return
    land = amounts_of(amounts.sizes, np.zeros(len(amounts.sizes)))
    yield from _above_all_parts(amounts, land)
    if len(amounts.values) ** 2 > 4 * _MOST_SETS:
        return
    # A town of one ward stands twice, and would make each of its sums twice.
    _, rows = np.unique(amounts.values + 1j * land.values, return_index=True)
    rows = rows[land.values[rows] > 0]
    premises, land = amounts.take(rows), land.take(rows)
    sums = list(_premises_add_up(premises.values))
    spread = float(np.clip(np.std(np.log(premises.values / land.values)), 0.1, 1))
    exact, near = ([_in_question(each, premises, land, rounded) for each in sums] for rounded in (False, True))
    for candidates, rounded in ((exact, False), (exact, True), (near, False), (near, True)):
        chance, totals = _land_adds_up(candidates, land, spread, rounded)
        yield Suspicion(_WAYS * chance, np.sort(rows[totals]), _RELATION)


def _above_all_parts(premises: Amounts, land: Amounts) -> Iterator[Suspicion]:
    """Totals of many parts are the largest rows, and hold the same simple share of the premises and of the land."""
    both = np.stack([premises.values, land.values])  # [quantity, row]
    grains, count = np.median([premises.grains, land.grains], axis=1), both.shape[1]
    for size in (*both, both.prod(axis=0)):
        order = np.argsort(-size, kind="stable")[: count // 2]
        held = both[:, order].cumsum(axis=1)
        for share in _SHARES:
            off = np.abs(held - share * both.sum(axis=1, keepdims=True))
            last = int(np.argmin(off[0]))
            if last and off[:, last].max() <= share * slack(count):
                chances = (2 * off[:, last] + grains) / np.maximum(both[:, order[last]], 1)
                yield Suspicion(min(1, 3 * len(_SHARES) * chances.prod()), np.sort(order[: last + 1]), _RELATION)


def _premises_add_up(values: np.ndarray) -> Iterator[_Sums]:
    """Pairs, then triples and so on, for as long as there are few enough. `values` ascend."""
    parts, sums = np.arange(len(values))[:, None], values
    for count in range(2, _MOST_PARTS + 1):
        room = np.searchsorted(values, values.max(initial=0) + slack(count) - sums, side="right")
        if (grown := _spans(parts[:, -1] + 1, room)) is None:
            return
        smaller_set, added_row = grown
        parts = np.column_stack([parts[smaller_set], added_row])
        sums = sums[smaller_set] + values[added_row]
        first = np.maximum(np.searchsorted(values, sums - slack(count)), parts[:, -1] + 1)
        if (near := _spans(first, np.searchsorted(values, sums + slack(count), side="right"))) is None:
            return
        yield _Sums(near[1], parts[near[0]])


def _spans(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each number from each start up to its end, after the position of that start. None if they are too many."""
    lengths = np.maximum(ends - starts, 0)
    if lengths.sum() > _MOST_SETS:
        return None
    owner = np.repeat(np.arange(len(starts)), lengths)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(lengths) + lengths)[owner]


def _in_question(sums: _Sums, premises: Amounts, land: Amounts, rounded: bool) -> _Sums:
    """Without the sets whose land follows from their premises, since it adds up whenever they do."""
    total, parts, density = sums.total, sums.parts, np.log(premises.values / land.values)
    differs = np.abs(density[parts] - density[total, None]) > _SAME_DENSITY + 2 / land.values[parts]
    kept = differs.any(axis=1) & (rounded | (premises.values[parts].sum(axis=1) == premises.values[total]))
    return _Sums(total[kept], parts[kept])


def _land_adds_up(sums: list[_Sums], land: Amounts, spread: float, rounded: bool) -> tuple[float, np.ndarray]:
    """The chance of so many totals with no part in common, and those totals. `spread` is that of the densities."""
    tried = [(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0, dtype=bool))]  # totals, chances and matches
    taken: set[int] = set()  # the rows that are matched as totals
    used: set[int] = set()  # and as their parts
    for each in sums:
        total, parts = each.total, each.parts
        allowed = np.floor(slack(parts.shape[1])) * rounded
        off = land.values[parts].sum(axis=1) - land.values[total]
        chance = (2 * allowed + land.grains[parts].min(axis=1)) / (spread * land.values[total])
        # Figures that follow a pattern miss by the same amount again and again, and may as well miss by none.
        repeats = np.unique(off[np.abs(off) > allowed], return_counts=True)[1]
        chance += (2 * allowed + 1) * (repeats @ (repeats - 1)) / max(repeats.sum(), 1) ** 2
        order, match = np.argsort(chance, kind="stable"), np.zeros(len(total), dtype=bool)
        hits = order[np.abs(off[order]) <= allowed]
        for at in hits[: 2 * len(land.values)]:
            if total[at] not in taken and used.isdisjoint(parts[at]):
                match[at] = True
                taken.add(total[at])
                used.update(parts[at])
        if parts.shape[1] == 2 and len(hits) > 1.5 * match.sum() + 2 * chance.sum():
            break  # a pattern again: in a hierarchy no row has several totals right above it
        tried.append((total[order], chance[order], match[order]))
    totals, chances, matches = map(np.concatenate, zip(*tried, strict=True))
    least, found = too_many_matches(chances, matches, np.arange(len(totals)))
    return least, totals[found]
