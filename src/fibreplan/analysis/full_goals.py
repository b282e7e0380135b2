"""Goals that ask for all that can be reached, or nearly. They have no "one more point" to price.

A full goal leaves no area a choice, so any price above some level is a dual value of it, and even the lowest is that of
the very last premises. It is better seen as a rule that closes the arcs which fall short. What a planner can use is
what easing it by a point saves. For that, each area's best path through each state of the goal's period is valued at
the other rows' prices, and the point goes to the areas that save the most for each premises that they give up.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fibreplan.model.problem import REACH, TOLERANCE, Bools, Floats, Ints, Problem, leading_on
from fibreplan.solving.decompose.pricing import arc_reduced_costs, batches, lower_to

POINT = 0.01
HALVINGS = 60


class FullGoals:
    """The hard goals of a problem, against the most that each area can reach under its rules."""

    def __init__(self, problem: Problem) -> None:
        self.problem, rows = problem, problem.rows
        self._most: dict[tuple[int, int], Floats] = {}
        self.spare = np.full(len(rows), np.inf)  # [row], the premises that a goal can do without
        for row in np.flatnonzero(rows.is_goal & ~rows.is_soft).tolist():
            self.spare[row] = max(self._ceilings(row)[problem.covers(row)].sum() - rows.limit[row], 0.0)
        self._noise = 4 * TOLERANCE * rows.scale
        self.is_full: Bools = self.spare <= self._noise
        self.is_near_full: Bools = self.spare + self._noise < POINT * rows.scale  # the full ones too

    def obliging(self, area: int) -> tuple[str, ...]:
        """The names of the full goals that an area would miss if it stayed as it is."""
        rows, areas = np.flatnonzero(self.is_full).tolist(), np.array([area])
        missed = [row for row in rows if self._falls_short(row, areas)[self.problem.start[area], 0]]
        return tuple(self.problem.rows.name[missed].tolist())

    def as_rules(self, areas: Ints, but: int | None = None) -> Problem:
        """The problem of some areas, without the arcs that would miss a full goal other than the row `but`."""
        part = self.problem.subset(areas, self.problem.rows)
        is_open = np.isfinite(part.cost)
        for row in np.flatnonzero(self.is_full).tolist():
            if row != but and len(inside := np.flatnonzero(self.problem.covers(row, areas))):
                is_open[part.rows.period[row]][:, inside] &= ~self._falls_short(row, areas[inside])[part.target]
        leading_on(part.origin, part.target, part.states, is_open)
        return replace(part, cost=np.where(is_open, part.cost, np.inf))

    def easing_saves(self, row: int, prices: Floats) -> float:
        """What one point less of this goal alone takes off the objective, given every row's dual value."""
        rows, areas = self.problem.rows, np.flatnonzero(self.problem.covers(row))
        others = np.where(self.is_full | (np.arange(len(rows)) == row), 0.0, prices)
        through = np.hstack([self._through(row, batch, others) for batch in batches(self.problem, areas)])
        lost = np.maximum(self._lost(row, areas), 0.0)
        spare = self.spare[row] + self._noise[row]
        return max(_least_cost(through, lost, spare) - _least_cost(through, lost, spare + POINT * rows.scale[row]), 0.0)

    def _through(self, row: int, areas: Ints, prices: Floats) -> Floats:
        """The reduced cost of being in each state in a goal's period, as [state, area]."""
        part = self.as_rules(areas, but=row)
        through = np.full((part.states, part.areas), np.inf)
        lower_to(through, part.target, arc_reduced_costs(part, prices)[part.rows.period[row]])
        return through

    @cached_property
    def _possible(self) -> Bools:
        return self.problem.nodes(self.problem.arcs())

    def _ceilings(self, row: int) -> Floats:
        """The most that each area can add to a goal."""
        measure, period = int(self.problem.rows.quantity[row]) - REACH, int(self.problem.rows.period[row])
        if (measure, period) not in self._most:
            self._most[measure, period] = np.where(self._possible[period], self.problem.reach[measure], 0.0).max(axis=0)
        return self._most[measure, period]

    def _lost(self, row: int, areas: Ints) -> Floats:
        """How far each state is below the area's ceiling, as [state, area]."""
        return self._ceilings(row)[areas] - self.problem.reach[self.problem.rows.quantity[row] - REACH][:, areas]

    def _falls_short(self, row: int, areas: Ints) -> Bools:
        return (self._lost(row, areas) > 2 * self._noise[row]) & self.problem.covers(row, areas)


def _least_cost(cost: Floats, lost: Floats, spare: float) -> float:
    """Of giving each area a state, both as [state, area], so that at most `spare` premises are lost in all.

    No area loses more than that by itself. Otherwise the last one may be split, and the cost is then the greatest
    Lagrangian bound over the price of a premises, which is found by halving its logarithm. An area that loses as much
    at both ends of the range does so in between, and is not looked at again.
    """
    cost = np.where(lost <= spare, cost, np.inf)

    def losses(price: float, areas: Ints) -> Floats:
        return lost[(cost.take(areas, axis=1) + price * lost.take(areas, axis=1)).argmin(axis=0), areas]

    low, high, areas = 1e-9, 1e15, np.arange(cost.shape[1])
    at_low, at_high = losses(low, areas), losses(high, areas)
    for _ in range(HALVINGS):
        price, areas, between = np.sqrt(low * high), np.flatnonzero(at_low != at_high), at_high.copy()
        between[areas] = losses(price, areas)
        if between.sum() > spare:
            low, at_low = price, between
        else:
            high, at_high = price, between
    return float((cost + high * lost).min(axis=0).sum() - high * spare)
