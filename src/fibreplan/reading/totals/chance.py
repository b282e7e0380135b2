"""How likely it is that rows add up by chance. Among many thousands some always do, and that shows nothing."""

from dataclasses import dataclass, field
from math import lgamma
from typing import Any

import numpy as np

SIZE_AGREES = 0.03  # the chance that a row's land also matches, if the row is no total


@dataclass(frozen=True)
class Amounts:
    """The rows that have premises, counted in the step to which they are rounded."""

    values: np.ndarray
    grains: np.ndarray  # how round each is: round numbers match more easily
    sizes: np.ndarray | None  # a second quantity that adds up, if it does not just follow the premises

    def take(self, which: Any) -> "Amounts":
        return Amounts(self.values[which], self.grains[which], None if self.sizes is None else self.sizes[which])


@dataclass(frozen=True)
class Suspicion:
    """Rows that look like totals of others."""

    chance: float = 1.0  # that a table without totals would look like this
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # positions
    relation: str = ""  # "equal the sum of the rows below"
    complete: bool = False  # whether it accounts for every row, so that the others are the areas
    choice: str = ""  # what to put under `where`


def amounts_of(values: np.ndarray, sizes: np.ndarray) -> Amounts:
    step, grains = rounding_step(values), np.ones(len(values))
    for grain in (5, 10, 50, 100, 500, 1_000, 10_000):
        grains[values % grain == 0] = max(1, grain / step)
    known = sizes > 0
    varies = known.sum() > len(sizes) / 2 and np.std(np.log(sizes[known] / values[known])) > 0.1
    return Amounts(np.round(values / step), grains, np.where(known, sizes, 0.0) if varies else None)


def rounding_step(values: np.ndarray) -> float:
    """5 if all are multiples of 5, and 0.01 if all have two decimals."""
    values = np.abs(values[np.abs(values) < 1e12])
    for scale in (1, 10, 100, 1_000):
        if np.allclose(scaled := values * scale, np.round(scaled), rtol=0, atol=1e-6):
            return max(1, int(np.gcd.reduce(np.round(scaled).astype(np.int64)))) / scale
    return 0.001


def slack(count: Any) -> Any:
    """By how many steps rounding can set a total apart from `count` parts: four standard deviations, or all it can."""
    return np.minimum((count + 1) / 2, 1.2 * np.sqrt(np.maximum(count, 0) + 1))


def sizes_agree(total: Any, parts: Any, count: Any) -> Any:
    return (total > 0) & (
        np.abs(total - parts) <= total * np.minimum(0.02, 0.02 / np.sqrt(np.maximum(count, 1)) + 0.002)
    )


def near_misses(off: np.ndarray, allowed: np.ndarray, grain: np.ndarray) -> np.ndarray:
    """The matches to expect from how many rows come close. In a table sorted by size, many do."""
    return ((off > allowed) & (off <= 5 * allowed + 2 * grain)) / 4


def too_many_matches(chances: np.ndarray, matches: np.ndarray, order: np.ndarray) -> tuple[float, np.ndarray]:
    """A Poisson bound on the chance of so many matches among the first of `order`, where it is least, and those."""
    at = np.flatnonzero(matches[order])
    if not len(at):
        return 1.0, at
    expected = 2 * np.cumsum(np.minimum(chances[order], 1))[at]  # twice, for a model that is rough
    found = np.arange(1, len(at) + 1)
    logs = found * np.log(expected) - np.array([lgamma(count + 1) for count in found])
    best = int(np.argmin(logs))
    return float(np.exp(min(logs[best], 0))), np.sort(order[at[: best + 1]])
