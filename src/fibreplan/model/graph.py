"""Each area's graph. A state is a technology and what a rule must remember about it.

Two rules need a memory. Copper may close only some periods after its notice began. And equipment is renewed only
while it is in use, so the arc that builds it also settles how long it stays. Without them, states are technologies.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.lives import equipment_lives
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Bools, Ints, leading_on
from fibreplan.model.under_way import covered_in


class State(NamedTuple):
    """Periods count from the current one. To leave in the period after the last is never to leave."""

    technology: int
    wait: int  # how many more periods the copper must stay open
    leaves_from: int  # the first period in which the area may move on
    leaves_by: int  # the last


class Step(NamedTuple):
    """An arc in one period."""

    origin: State
    target: State
    move: int
    period: int
    areas: Bools
    renewals: tuple[int, ...]  # the years in which what it builds is renewed


@dataclass(frozen=True)
class Graph:
    """States are numbered so that arcs go up. The last of a technology's states is the one that remembers nothing."""

    technology: Ints  # [state]
    start: Ints  # [area], a state
    origin: Ints  # [arc], a state
    target: Ints  # [arc]
    move: Ints  # [arc], in `Moves`
    exists: Bools  # [period, arc, area]
    renewals: dict[tuple[int, int], tuple[int, ...]]  # by period and arc

    def prune(self, allowed: Bools) -> Bools:
        """Clear the arcs that cannot go on to the last period. Returns where a path can start, as [state, area]."""
        return leading_on(self.origin, self.target, len(self.technology), allowed)


def build_graph(case: Case, axes: Axes, moves: Moves) -> Graph:
    walk, periods = _Walk(case, axes, moves), len(case.scenario.open_years)
    plain = [State(technology, 0, 0, periods) for technology in range(len(moves.closed))]
    states, steps = list(plain), []
    for state in states:  # it grows as states are found
        steps += (found := list(walk.steps_from(state)))
        states += dict.fromkeys(step.target for step in found if step.target not in states)
    states.sort(key=lambda state: (state.technology, -state.wait, state.leaves_by, -state.leaves_from))
    number = {state: place for place, state in enumerate(states)}
    arcs = sorted({(number[step.origin], number[step.target], step.move) for step in steps})
    place = {arc[:2]: place for place, arc in enumerate(arcs)}

    exists, renewals = np.zeros((periods, len(arcs), axes.areas), dtype=np.bool_), {}
    for step in steps:
        arc = place[number[step.origin], number[step.target]]
        exists[step.period, arc] |= step.areas
        if step.renewals:
            renewals[step.period, arc] = step.renewals
    origin, target, move = np.array(arcs).T
    start = np.array([number[state] for state in plain])[axes.start]
    return Graph(np.array([state.technology for state in states]), start, origin, target, move, exists, renewals)


class _Walk:
    """Finds the arcs that leave a state."""

    def __init__(self, case: Case, axes: Axes, moves: Moves) -> None:
        scenario, self.moves = case.scenario, moves
        self.years, self.last_year = scenario.open_years, scenario.last_valued_year
        lives = equipment_lives(case)
        self.lives = [lives.get(name) for name in scenario.technology_names]
        self.notice = scenario.copper.notice_years if scenario.copper else 0
        needed = scenario.copper.coverage if scenario.copper else 0.0
        self.covered = moves.fibre + moves.wireless >= (needed - 1e-9) * axes.premises  # [technology, area]
        # An area that is covered today needs no memory: its notice runs from a known year.
        self.may_close_in = np.full(axes.areas, scenario.years[0] + self.notice)
        late = covered_in(case)
        self.may_close_in[axes.area(late["area_id"])] = late["year"].to_numpy() + self.notice
        self.may_close_in[~self.covered[axes.start, np.arange(axes.areas)]] = 0

    def steps_from(self, state: State) -> Iterator[Step]:
        for move in np.flatnonzero(self.moves.origin == state.technology).tolist():
            technology = int(self.moves.target[move])
            for period in range(len(self.years)):
                if technology != state.technology:
                    if state.leaves_from <= period <= state.leaves_by:
                        yield from self._builds(state, move, period)
                elif period < state.leaves_by:
                    later = state._replace(wait=max(state.wait - 1, 0))
                    yield Step(state, later, move, period, self.moves.offered[move], ())

    def _builds(self, state: State, move: int, period: int) -> Iterator[Step]:
        technology = int(self.moves.target[move])
        for wait, areas in self._waits(state, move, period):
            if areas.any():
                for (leaves_from, leaves_by), renewals in self._stays(move, period):
                    yield Step(state, State(technology, wait, leaves_from, leaves_by), move, period, areas, renewals)

    def _waits(self, state: State, move: int, period: int) -> Iterator[tuple[int, Bools]]:
        """The areas that can make a move, by how long their copper must then stay open."""
        closed, technology, offered = self.moves.closed, int(self.moves.target[move]), self.moves.offered[move]
        before, after, year = self.covered[state.technology], self.covered[technology], self.years[period]
        if closed[technology] and not closed[state.technology]:
            noticed = before & (self.may_close_in <= year) & (state.wait == 0)
            yield 0, offered & after & (noticed if self.notice else True)
        elif self.notice and not closed[technology] and closed[technology:].any():
            yield sum(year < later < year + self.notice for later in self.years), offered & after & ~before
            yield max(state.wait - 1, 0), offered & after & before
            yield 0, offered & ~after
        else:
            yield 0, offered

    def _stays(self, move: int, period: int) -> Iterator[tuple[tuple[int, int], tuple[int, ...]]]:
        """The spans of periods in which the area may move on, each with the renewals that it pays until then."""
        technology, never = int(self.moves.target[move]), len(self.years)
        life, ends = self.lives[technology], (*self.years, self.last_year + 1)
        if life is None or not self.moves.equipment[move].any():
            yield (0, never), ()
            return

        def renewals(leaves: int) -> tuple[int, ...]:
            return tuple(range(self.years[period] + life.years, ends[leaves], life.years))

        if life.kept or (self.moves.origin == technology).sum() == 1:
            yield (0, never), renewals(never)
            return
        for paid, group in groupby(range(period + 1, never + 1), renewals):
            span = list(group)
            yield (span[0] if span[0] > period + 1 else 0, span[-1]), paid
