"""What an area's state remembers of its builds, and how a build or the passing of years changes it.

A state forgets whatever can no longer change any cost, so a scenario without such rules has one state a technology.
The ledger's builds are walked through like planned ones, which gives each area the state that it starts in.
"""

from typing import NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import Build, builds_on_offer, past_builds
from fibreplan.model.closure import Cohort, Cohorts, LastCustomers, Notice
from fibreplan.model.customers import Customers
from fibreplan.model.equipment import Equipment, Kits
from fibreplan.model.moves import offered_moves
from fibreplan.model.pace import Pace, Stage
from fibreplan.model.problem import Ints
from fibreplan.model.subsidies import Subsidies
from fibreplan.model.worth import Worth


class State(NamedTuple):
    """An area at the start of a year."""

    technology: int
    wait: int = 0  # the years for which its copper must stay open
    kits: Kits = ()
    cohorts: Cohorts = ()
    granted: int = 0  # see `Subsidies`
    stage: Stage | None = None  # of a build that is planned to go on

    def aged(self, years: int) -> "State":
        return self._replace(
            wait=max(self.wait - years, 0),
            kits=tuple(sorted(kit.aged(years) for kit in self.kits)),
            cohorts=tuple(Cohort(number, age + years) for number, age in self.cohorts),
        )


class Today(NamedTuple):
    """The areas after the ledger's builds, before anything is forgotten."""

    states: dict[State, Ints]  # the areas in each
    closures: list[tuple[int, Cohorts, Ints]]  # the year, the cohorts and the areas of each closure that is done


class Rules:
    """The parts of a case that give a state its memory and an arc its cost."""

    def __init__(self, case: Case) -> None:
        self.case, self.axes, self.worth = case, Axes(case), Worth(case.scenario)
        axes, worth = self.axes, self.worth
        self.moves = moves = offered_moves(case, axes)
        self.builds = builds_on_offer(case, axes, moves)
        self.past = list(past_builds(case, axes, moves))
        self.pace = Pace(case, axes, moves, self.builds)
        every_build = [*self.builds.values(), *self.pace.parts.values(), *(build for _, build in self.past)]
        self.customers = Customers(case, axes, worth)
        self.equipment = Equipment(case, axes, moves, every_build, worth)
        self.notice = Notice(case, axes, moves, self.pace.stages)
        self.last_customers = LastCustomers(case, axes, every_build, self.customers, worth)
        self.subsidies = Subsidies(case, axes, moves)
        self.today = self._replay()

    def after(self, state: State, build: Build, year: int) -> State:
        """The state once a build is done. Work from before the plan's first year has used up no subsidy."""
        granted = state.granted
        if year >= self.case.scenario.years[0]:
            granted = self.subsidies.granted_after(granted, build.origin, build.target)
        kits, cohorts = self.equipment.after(state.kits, build), self.last_customers.after(state.cohorts, build)
        return State(build.target, state.wait, kits, cohorts, granted)

    def remembered(self, state: State, year: int) -> State:
        """The state without what can no longer change a cost."""
        technology, wait, kits, cohorts, granted, stage = state
        may_close = self.moves.ahead[technology, self.moves.closes].any()
        valued = self.worth.years
        return State(
            technology,
            wait,
            tuple(kit for kit in kits if self.equipment.may_retire(kit, technology) and year + kit.due in valued),
            tuple(cohort for cohort in cohorts if may_close and self.last_customers.matters(cohort, wait)),
            granted * self.subsidies.may_earn(technology),
            stage,
        )

    def _replay(self) -> Today:
        states, index = [State(0)], np.zeros(self.axes.areas, dtype=np.intp)
        closures, clock = [], self.past[0][0] if self.past else 0
        for year, build in self.past:
            states, clock = [state.aged(year - clock) for state in states], year
            closes = self.moves.closed[build.target] and not self.moves.closed[build.origin]
            for before, rows in _by_value(index[build.areas]).items():
                index[build.areas[rows]] = len(states)
                states.append(self.after(states[before], build, year))
                if closes and states[-1].cohorts:
                    closures.append((year, states[-1].cohorts, build.areas[rows]))
        today: dict[State, Ints] = {}
        technologies, years_since = len(self.moves.closed), self.worth.years.start - clock
        for key, areas in _by_value(index * technologies + self.axes.start).items():
            number, technology = divmod(key, technologies)
            state = states[number].aged(years_since)._replace(technology=technology)
            today[state] = np.concatenate([today[state], areas]) if state in today else areas
        return Today(today, closures)


def _by_value(values: Ints) -> dict[int, Ints]:
    """Where each value stands."""
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False))
