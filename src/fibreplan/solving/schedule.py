"""The paper's migration schedule: a plan that the heuristics change one area at a time."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fibreplan.errors import InputError
from fibreplan.model.problem import EVERYWHERE, NO_ARC, REACH, STATE_TYPE, TOLERANCE, Ints, Problem, RowKind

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


def refuse_pace(problem: Problem, method: str) -> None:
    """The paper's formulation and heuristics know only moves that are done in one period."""
    if "pace" in problem.rules:
        raise InputError(f"Method {method} cannot honour pace: it builds an area in one period. Use method auto.")


def with_plain_rows(problem: Problem, method: str) -> Problem:
    """The same problem with a weight of one in each row. The paper's heuristics know no row over several periods."""
    rows = problem.rows
    if (is_tied := rows.spans_periods | (rows.kind == RowKind.SUBSIDY_CEILING)).any():
        raise InputError(
            f"Method {method} cannot honour the {rows.name[is_tied][0]}: it weighs each period's limits "
            "by themselves, and this one ties periods together. Use method auto."
        )
    factor = rows.by_period.sum(axis=1)
    plain = replace(rows, limit=rows.limit / factor, scale=rows.scale / factor, weight=rows.weight * factor)
    return replace(problem, rows=replace(plain, by_period=rows.by_period / factor[:, None]))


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
        self._cell: list[int] = problem.cells.of_area.tolist()
        self._arc: list[list[int]] = problem.arc_between.tolist()
        self._cost, self._reach = scalars(problem.cost), scalars(problem.reach)
        self._tables = [scalars(table) for table in problem.tables]

        # [cell][period], the rows that an area of that cell is in, each with its quantity
        self._rows: list[list[list[tuple[int, int]]]] = [[[] for _ in paths] for _ in problem.cells.under]
        for row in np.argsort(rows.region != EVERYWHERE, kind="stable").tolist():
            for cell in np.flatnonzero(problem.cells.under[:, row]).tolist():
                self._rows[cell][rows.period[row]].append((row, int(rows.quantity[row])))

    def array(self) -> Ints:
        """The paths as [period, area]."""
        return np.ascontiguousarray(np.array(self.paths, dtype=STATE_TYPE).T)

    def weigh(self, change: Change, area: int, path: Path) -> None:
        """Add one area's new path to a change. Its cost becomes infinite if the path takes a missing arc."""
        cost, reach, excess = self._cost, self._reach, change.excess
        change.paths[area] = path
        was_from = now_from = self._start[area]
        steps = zip(self.paths[area], path, self._rows[self._cell[area]], strict=True)
        for period, (was, now, rows) in enumerate(steps):
            if was != now or was_from != now_from:
                old, new = self._arc[was_from][was], self._arc[now_from][now]
                change.cost += math.inf if new == NO_ARC else cost[period, new, area] - cost[period, old, area]
                for row, quantity in rows:
                    if quantity < REACH:
                        spent = self._tables[quantity]
                        added = spent[new, area] - spent[old, area]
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
