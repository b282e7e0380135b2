"""The paper's migration schedule: a plan that the heuristics change one area at a time."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fibreplan.model.problem import CAPEX, EVERYWHERE, REACH, TOLERANCE, Ints, Problem

Path = list[int]  # [period]


def scalars(array: np.ndarray) -> Any:
    """A view that gives plain Python numbers, several times quicker than NumPy gives its own."""
    return array.data


@dataclass(slots=True)
class Change:
    """New paths for some areas, with what they add to the cost and to each row's excess."""

    paths: dict[int, Path] = field(default_factory=dict)
    cost: float = 0.0
    excess: dict[int, float] = field(default_factory=dict)


class Schedule:
    """Paths with running totals, so that weighing or making a change costs the same however many areas there are."""

    def __init__(self, problem: Problem, paths: Ints) -> None:
        rows = problem.rows
        self.problem = problem
        self.paths: list[Path] = paths.T.tolist()
        # [row], by how much it is missed; negative where there is room
        self.excess: list[float] = (rows.sign * (problem.activity(paths) - rows.limit)).tolist()
        # Half the usual tolerance leaves room for the drift of a running total.
        self.tolerance: list[float] = (TOLERANCE / 2 * rows.scale).tolist()
        self.weight: list[float] = rows.weight.tolist()
        self._start: list[int] = problem.start.tolist()
        self._region: list[int] = problem.region.tolist()
        self._cost, self._reach = scalars(problem.cost), scalars(problem.reach)
        self._capex, self._effort = scalars(problem.capex), scalars(problem.effort)

        own = defaultdict(list)
        for row, (region, period, quantity) in enumerate(zip(rows.region, rows.period, rows.quantity, strict=True)):
            own[region, period].append((row, int(quantity)))
        # [region][period], the rows that an area of that region is in, each with its quantity
        self._rows = {
            region: [own[EVERYWHERE, t] + (own[region, t] if region != EVERYWHERE else []) for t in range(len(paths))]
            for region in set(self._region)
        }

    def array(self) -> Ints:
        """The paths as [period, area]."""
        return np.ascontiguousarray(np.array(self.paths, dtype=np.int8).T)

    def weigh(self, change: Change, area: int, path: Path) -> None:
        """Add one area's new path to a change. Its cost becomes infinite if the path takes a missing arc."""
        cost, reach, excess = self._cost, self._reach, change.excess
        change.paths[area] = path
        was_from = now_from = self._start[area]
        steps = zip(self.paths[area], path, self._rows[self._region[area]], strict=True)
        for period, (was, now, rows) in enumerate(steps):
            if was != now or was_from != now_from:
                change.cost += cost[period, now_from, now, area] - cost[period, was_from, was, area]
                for row, quantity in rows:
                    if quantity < REACH:
                        spent = self._capex if quantity == CAPEX else self._effort
                        added = spent[now_from, now, area] - spent[was_from, was, area]
                    elif was != now:
                        added = reach[quantity - REACH, was, area] - reach[quantity - REACH, now, area]
                    else:
                        continue
                    excess[row] = excess.get(row, 0.0) + added
            was_from, now_from = was, now

    def make(self, change: Change) -> None:
        for area, path in change.paths.items():
            self.paths[area] = path
        for row, added in change.excess.items():
            self.excess[row] += added
