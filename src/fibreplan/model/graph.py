"""Each area's graph: the states that a plan can bring any area to, period by period, and the arcs between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fibreplan import limits
from fibreplan.errors import InputError
from fibreplan.model.builds import Build
from fibreplan.model.pace import Stage, Way
from fibreplan.model.problem import Bools, Ints, leading_on
from fibreplan.model.states import Rules, State


class Step(NamedTuple):
    """An arc in one period, for some areas."""

    origin: State
    move: int  # in `Moves`; for a piece of a build, the one that stays
    build: Build | None
    during: State  # straight after the move
    target: State  # as the next period begins
    areas: Bools


@dataclass(frozen=True)
class Graph:
    """States are numbered by technology. No arc leads to an earlier technology."""

    numbers: dict[State, int]
    arcs: dict[tuple[State, State], int]  # in the order of their states' numbers
    steps: list[list[Step]]  # [period]
    technology: Ints  # [state]
    start: Ints  # [area], a state
    origin: Ints  # [arc], a state
    target: Ints  # [arc]
    is_piece: Bools  # [arc], whether it builds and leaves the build unfinished

    def arc(self, step: Step) -> int:
        return self.arcs[step.origin, step.target]

    @cached_property
    def exists(self) -> Bools:
        """As [period, arc, area]."""
        exists = np.zeros((len(self.steps), len(self.arcs), len(self.start)), dtype=np.bool_)
        for period, steps in enumerate(self.steps):
            for step in steps:
                exists[period, self.arc(step)] |= step.areas
        return exists

    def prune(self, allowed: Bools) -> Bools:
        """Clear the arcs that cannot go on to the last period. Returns where a path can start, as [state, area]."""
        return leading_on(self.origin, self.target, len(self.technology), allowed)


def build_graph(rules: Rules) -> Graph:
    """Raises InputError as soon as the graph is seen to be too large."""
    walk = _Walk(rules)
    steps = [walk.next_period(period) for period in range(len(walk.years))]
    if rules.pace.stages:
        steps = walk.without_dead_ends(steps)
    # A technology that no area can reach keeps a state, so that every technology has its name in the problem.
    unreached = set(range(len(rules.moves.closed))) - {state.technology for state in walk.states}
    states = sorted([*walk.states, *map(State, unreached)], key=lambda state: state.technology)
    numbers = {state: number for number, state in enumerate(states)}
    arcs = sorted(walk.arcs, key=lambda arc: (numbers[arc[0]], numbers[arc[1]]))
    origin, target = np.array([[numbers[end] for end in arc] for arc in arcs]).T
    start = np.empty(rules.axes.areas, dtype=np.intp)
    for state, areas in rules.today.states.items():
        start[areas] = numbers[rules.remembered(state, walk.years[0])]
    technology = np.array([state.technology for state in states])
    places, is_piece = {arc: place for place, arc in enumerate(arcs)}, np.array([bool(end.stage) for _, end in arcs])
    return Graph(numbers, places, steps, technology, start, origin, target, is_piece)


# The ways on, with the wait that each leads to, by the technology, the stage and the wait that many states share.
_Ways = dict[tuple[int, Stage | None, int], list[tuple[Way, int]]]


class _Walk:
    """Goes through the periods in turn, with the areas that can be in each state as a period begins."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.years = rules, rules.case.scenario.build_years
        self.here: dict[State, Bools] = {}
        for state, areas in rules.today.states.items():
            self._areas_in(rules.remembered(state, self.years[0]), self.here)[areas] = True
        self.states = dict.fromkeys(self.here)
        self.arcs: dict[tuple[State, State], None] = {}
        self._targets: dict[tuple[State, int], State] = {}  # by origin and technology

    def _areas_in(self, state: State, areas: dict[State, Bools]) -> Bools:
        if state not in areas:
            areas[state] = np.zeros(self.rules.axes.areas, dtype=np.bool_)
        return areas[state]

    def next_period(self, period: int) -> list[Step]:
        steps: list[Step] = []
        arriving: dict[State, Bools] = {}
        ways: _Ways = {}
        for origin, present in self.here.items():
            for way, during in self._ways_from(origin, period, ways):
                if not (taking := present & way.areas).any():
                    continue
                target = self._target(origin, during, period)
                self.states[target] = self.arcs[origin, target] = None
                if not target.stage:
                    self._targets.setdefault((origin, target.technology), target)
                self._check_size()
                self._areas_in(target, arriving)[taking] = True
                steps.append(Step(origin, way.move, way.build, during, target, way.areas))
        self.here = arriving
        return steps

    def _ways_from(self, state: State, period: int, ways: _Ways) -> Iterator[tuple[Way, State]]:
        """Each with the state straight after it."""
        rules, year, key = self.rules, self.years[period], (state.technology, state.stage, state.wait)
        if key not in ways:
            ways[key] = [
                (way._replace(areas=areas), wait)
                for way in rules.pace.ways(state.technology, state.stage, period)
                for wait, areas in rules.notice.waits(state.wait, state.stage, way, year)
            ]
        for way, wait in ways[key]:
            during = rules.after(state, way.build, year) if way.build else state
            yield way, during._replace(wait=wait, stage=way.stage)

    def without_dead_ends(self, steps: list[list[Step]]) -> list[list[Step]]:
        """No build begins that cannot finish, such as one that would close the copper without notice."""
        kept: list[list[Step]] = []
        alive: dict[State, Bools] = {}
        for period in reversed(steps):
            onward, alive = alive, {}
            trimmed = (
                step._replace(areas=step.areas & onward.get(step.target, False)) if step.target.stage else step
                for step in period
            )
            kept.insert(0, [step for step in trimmed if step.areas.any()])
            for step in kept[0]:
                self._areas_in(step.origin, alive)[step.areas] = True
        self.arcs = dict.fromkeys((step.origin, step.target) for period in kept for step in period)
        self.states = dict.fromkeys(state for arc in self.arcs for state in arc)
        return kept

    def _target(self, origin: State, during: State, period: int) -> State:
        """After the last period nothing needs remembering, so an arc or a state that is there will do."""
        if period + 1 < len(self.years):
            later = self.years[period + 1]
            return self.rules.remembered(during.aged(later - self.years[period]), later)
        if known := self._targets.get((origin, during.technology)):
            return known
        alike = (state for state in (origin, *self.states) if state.technology == during.technology and not state.stage)
        return next(alike, State(during.technology))

    def _check_size(self) -> None:
        areas, periods, arcs = self.rules.axes.areas, len(self.years), len(self.arcs)
        if len(self.states) > limits.STATES:
            size = f"more than the limit of {limits.STATES:,} states for an area"
        elif areas * periods * arcs > limits.ARCS:
            size = f"more than the limit of {limits.ARCS:,} arcs: {areas:,} areas x {periods} periods x {arcs:,}"
        else:
            return
        raise InputError(
            f"The scenario's model has {size}. A technology has a state for each age of its equipment, and each year "
            "of notice. Use fewer or longer periods, or fewer technologies, or plan it in parts."
        )
