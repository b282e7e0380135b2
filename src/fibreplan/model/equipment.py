"""Equipment is renewed by its age, for as long as it serves someone."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.builds import Build, Shelf
from fibreplan.model.moves import Moves
from fibreplan.model.problem import Floats, Ints
from fibreplan.model.worth import Worth
from fibreplan.scenario.handover import Handover, Rest, rest_built

ALL = slice(None)
# A piece of a fibre build takes nothing away.
PIECE = Handover(replaces_fibre=False, rest=Rest.KEPT, serves_all=False)


class Kit(NamedTuple):
    """Equipment that was bought together."""

    is_rest: bool  # it serves the premises without fibre
    number: int  # of its value, on the shelf
    life: int
    due: int  # the years until its next renewal

    def aged(self, years: int) -> "Kit":
        due = self.due - years
        return self._replace(due=due if due >= 0 else due % self.life)


Kits = tuple[Kit, ...]


class Lives(NamedTuple):
    """In years, or 0 for what is not renewed."""

    own: int
    rest: int


def equipment_lives(case: Case, moves: Moves) -> list[Lives]:
    """By technology. A table of migrations says them, or else the scenario. The catalogue adds none to a table."""
    scenario, table = case.scenario, case.estimates.migrations
    if scenario.value_until is None:
        return [Lives(0, 0)] * len(moves.closed)
    listed = moves.technologies if "migrations" in case.estimates.estimated else scenario.technologies
    stated = {each.name: each.life_years for each in listed}
    rows = table.group_by("to_technology").agg(pl.col("life_years", "rest_life_years").max())
    in_table = {name: lives for name, *lives in rows.iter_rows()}
    lives = []
    for technology in moves.technologies:
        own, of_rest = in_table.get(technology.name, (None, None))
        if rest := rest_built(technology, moves.technologies):
            of_rest = of_rest or (rest.life_years if listed is moves.technologies else stated.get(rest.name))
        lives.append(Lives(own or stated[technology.name] or 0, of_rest or 0))
    return lives


class Equipment:
    """What each build buys and retires, and what the kits in service cost to renew."""

    def __init__(self, case: Case, axes: Axes, moves: Moves, builds: list[Build], worth: Worth) -> None:
        self._moves, self._worth, self._shelf = moves, worth, Shelf(axes.areas)
        self._lives = equipment_lives(case, moves)
        self._has_rest = any(build.rest_equipment.any() for build in builds)
        self._handovers = {
            build: PIECE if build.is_piece else moves.handover(build.origin, build.target) for build in builds
        }
        self._bought = {build: tuple(self._purchases(build)) for build in builds}
        self._reduced = {
            build: self._shelf.put((build.target, True), build.areas, build.rest_equipment)
            for build in builds
            if self._handovers[build].rest == Rest.REDUCED and case.scenario.value_until
        }
        later = [moves.handover(origin, target) for origin, target in zip(moves.origin, moves.target, strict=True)]
        self._retiring_moves = {  # by `is_rest`
            False: [each.replaces_fibre for each in later],
            True: [each.rest != Rest.KEPT for each in later],
        }

    def _purchases(self, build: Build) -> Iterable[Kit]:
        lives, buys_rest = self._lives[build.toward], self._handovers[build].rest == Rest.BOUGHT
        is_fibre = self._moves.technologies[build.toward].topology == "fibre"
        bought = [(buys_rest and not is_fibre, build.equipment, lives.own)]
        if buys_rest and is_fibre:
            bought.append((True, build.rest_equipment, lives.rest))
        for is_rest, value, life in bought:
            # A rest without a value still has an age, which matters if a later move says what is left of it.
            if life and (value.any() or (is_rest and self._has_rest)):
                yield Kit(is_rest, self._shelf.put((build.toward, is_rest), build.areas, value), life, due=life)

    def after(self, kits: Kits, build: Build) -> Kits:
        """The kits in service once a build is done."""
        handover, kept = self._handovers[build], []
        for kit in kits:
            if not kit.is_rest:
                kept += [] if handover.replaces_fibre else [kit]
            elif handover.rest == Rest.KEPT:
                kept.append(kit)
            elif handover.rest == Rest.REDUCED:
                kept.append(kit._replace(number=self._reduced[build]))
        return tuple(sorted((*kept, *self._bought[build])))

    def may_retire(self, kit: Kit, technology: int) -> bool:
        """Whether any later move can take a kit out of service, or part of it."""
        return bool(self._moves.ahead[technology, self._retiring_moves[kit.is_rest]].any())

    def renewals(self, kits: Kits, technology: int, year: int, end: int, areas: Ints | slice = ALL) -> Floats | float:
        """Their present value from `year` until before `end`. For a kit that no move retires, that of all to come."""
        cost: Floats | float = 0.0
        for kit in kits:
            until = end if self.may_retire(kit, technology) else self._worth.years.stop
            if worth := self._worth.over("capex", range(year + kit.due, until, kit.life)):
                cost = cost + worth * self._shelf.amounts[kit.number][0, areas]
        return cost
