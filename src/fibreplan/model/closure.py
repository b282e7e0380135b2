"""Closing the copper: who may, after what notice, and which customers must then be moved."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import Build, Shelf
from fibreplan.model.customers import Customers
from fibreplan.model.moves import Moves
from fibreplan.model.pace import Stage, Standing, Way
from fibreplan.model.problem import Bools, Floats
from fibreplan.model.under_way import notice_began
from fibreplan.model.worth import Worth


class Cohort(NamedTuple):
    """The premises that one build took off the copper, while the ramp still has customers of theirs on it."""

    number: int  # on the shelf
    age: int


Cohorts = tuple[Cohort, ...]


class Notice:
    """Copper may close `notice_years` after the area has come to have enough other lines."""

    def __init__(self, case: Case, axes: Axes, moves: Moves, stages: dict[Stage, Standing]) -> None:
        copper, self._moves = case.scenario.copper, moves
        self._years = copper.notice_years if copper else 0
        needed = copper.coverage if copper else 0.0
        self._covered = moves.served.sum(axis=0) >= (needed - 1e-9) * axes.premises  # [technology, area]
        self._covered_at = {stage: np.zeros(axes.areas, dtype=np.bool_) for stage in stages}
        for stage, its in stages.items():
            self._covered_at[stage][its.areas] = its.served.sum(axis=0) >= (needed - 1e-9) * axes.premises[its.areas]
        # An area that is covered today needs no memory: its notice runs from a known year.
        is_covered = self._covered[axes.start, np.arange(axes.areas)]
        self._may_close_in = np.where(is_covered, notice_began(case).to_numpy() + self._years, 0)

    def waits(self, wait: int, stage: Stage | None, way: Way, year: int) -> Iterator[tuple[int, Bools]]:
        """The areas that can make a move, by the years for which their copper must then stay open."""
        moves, move, offered = self._moves, way.move, way.areas
        origin, target = moves.origin[move], moves.target[move]
        before = self._covered_at[stage] if stage else self._covered[origin]
        after = self._covered_at[way.stage] if way.stage else self._covered[target]
        if moves.closes[move]:
            noticed = before & (self._may_close_in <= year) & (wait == 0)
            yield 0, offered & after & (noticed if self._years else True)
        elif self._years and way.build and moves.ahead[target, moves.closes].any():
            yield self._years, offered & after & ~before
            yield wait, offered & after & before
            yield 0, offered & ~after
        else:
            yield wait * int(origin == target), offered


class LastCustomers:
    """Closing moves `last_customers` of the premises, and whoever beyond those the ramp has yet to bring over."""

    def __init__(self, case: Case, axes: Axes, builds: list[Build], customers: Customers, worth: Worth) -> None:
        scenario = case.scenario
        self._scenario, self._axes, self._customers, self._worth = scenario, axes, customers, worth
        self._share = scenario.copper.last_customers if scenario.copper else 0.0
        self._shelf = Shelf(axes.areas)
        self._numbers = {
            build: self._shelf.put(build.toward, build.areas, build.take_up_on_copper, build.off_copper, build.wired)
            for build in builds
            if scenario.copper and scenario.take_up_ramp and (build.take_up_on_copper * build.off_copper).any()
        }
        self._highest = [float(take_up[off_copper > 0].max()) for take_up, off_copper, _ in self._shelf.amounts]

    def after(self, cohorts: Cohorts, build: Build) -> Cohorts:
        number = self._numbers.get(build)
        return cohorts if number is None else (*cohorts, Cohort(number, age=0))

    def matters(self, cohort: Cohort, wait: int) -> bool:
        """Whether closing after a wait would have to move any more customers because of it."""
        return (1 - self._customers.ramp(cohort.age + wait)) * self._highest[cohort.number] > self._share

    def _late(self, cohort: Cohort) -> Floats:
        """The share of a cohort's premises that are customers on copper, beyond `last_customers`."""
        take_up = self._shelf.amounts[cohort.number][0]
        return np.maximum((1 - self._customers.ramp(cohort.age)) * take_up - self._share, 0)

    def moved(self, cohorts: Cohorts) -> Floats:
        """The customers that closing now moves, as [area]."""
        late = sum(self._late(cohort) * self._shelf.amounts[cohort.number][1] for cohort in cohorts)
        return self._share * self._axes.premises + late

    def cost(self, cohorts: Cohorts) -> Floats:
        """The CapEx of moving them, in the first year's prices."""
        copper = self._scenario.copper
        return self.moved(cohorts) * (copper.move_cost if copper else 0.0)

    def effort(self, cohorts: Cohorts) -> Floats:
        copper = self._scenario.copper
        return self.moved(cohorts) * (copper.move_effort if copper else 0.0)

    def connecting_early(self, cohorts: Cohorts, year: int) -> Floats:
        """Those whom the ramp would have connected later are connected now. This is what the haste costs."""
        scenario, customers, cost = self._scenario, self._customers, np.zeros(self._axes.areas)
        for cohort in cohorts:
            built = year - cohort.age
            share_to_come = (scenario.fibre_take_up or 0.0) - customers.connected(built, year)
            if scenario.connections is None or share_to_come <= 0:
                continue
            _, off_copper, wired = self._shelf.amounts[cohort.number]
            to_come = wired * self._axes.take_up * customers.kept(built) * share_to_come
            early = np.minimum(self._late(cohort) * np.minimum(wired, off_copper), to_come)
            now = scenario.connections.cost * self._worth.of("capex", year)
            cost += early * (now - customers.joining(built, after=year) / share_to_come)
        return cost
