"""The moves between technologies that any area is offered, and what each area has on each technology."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fibreplan.case import MEDIA, Case
from fibreplan.model.axes import Axes
from fibreplan.model.problem import Bools, Floats, Ints
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.handover import Handover, handover
from fibreplan.scenario.technology import Technology


@dataclass(frozen=True)
class Moves:
    """Staying on a technology counts as a move. Money is in the prices of the first year."""

    technologies: tuple[Technology, ...]  # completed
    origin: Ints  # [move]
    target: Ints  # [move]
    offered: Bools  # [move, area]
    capex: Floats  # [move, area], 0 where the move is not offered
    effort: Floats  # [move, area]
    equipment: Floats  # [move, area]
    rest_equipment: Floats  # [move, area]
    closed: Bools  # [technology], whether it has no copper
    served: Floats  # [medium, technology, area], the premises on each of MEDIA
    reach: Floats  # [measure, technology, area]

    @cached_property
    def closes(self) -> Bools:
        """[move], whether it closes the copper."""
        return self.closed[self.target] & ~self.closed[self.origin]

    @cached_property
    def builds(self) -> Bools:
        """[move, area], whether it gives any premises a new line, or has CapEx that is not for closing the copper."""
        new_lines = np.zeros_like(self.offered)
        for move in np.flatnonzero(self.origin != self.target):
            before, after = self.served[:, self.origin[move]], self.served[:, self.target[move]]
            new_lines[move] = (after > before + 1e-6).any(axis=0)
        return self.offered & (new_lines | ((self.capex > 0) & ~self.closes[:, None]))

    @cached_property
    def ahead(self) -> Bools:
        """[technology, move], whether an area on the technology can still come to make a move that builds."""
        ahead = np.zeros((len(self.closed), len(self.origin)), dtype=np.bool_)
        for move in np.flatnonzero(self.origin != self.target)[::-1]:
            ahead[self.origin[move], move] = True
            ahead[self.origin[move]] |= ahead[self.target[move]]
        return ahead

    def handover(self, origin: int, target: int) -> Handover:
        return handover(self.technologies[origin], self.technologies[target], self.technologies)


def offered_moves(case: Case, axes: Axes) -> Moves:
    """Moves go up the list, only where there are premises, and never back to copper."""
    scenario, table = case.scenario, case.estimates.migrations
    size = len(scenario.technologies)
    closed = np.isin(scenario.technology_names, scenario.closed_technologies)
    origin, target = axes.technology(table["from_technology"]), axes.technology(table["to_technology"])
    area = axes.area(table["area_id"])
    usable = (origin < target) & (axes.premises[area] > 0) & (closed[target] | ~closed[origin])
    pair, area = (origin * size + target)[usable], area[usable]

    exists = np.eye(size, dtype=np.bool_).ravel()
    exists[pair] = True
    origin, target = np.divmod(np.flatnonzero(exists), size)
    move = (exists.cumsum() - 1)[pair]
    offered = np.repeat((origin == target)[:, None], axes.areas, axis=1)
    offered[move, area] = True

    def amounts(column: str) -> Floats:
        values = np.zeros(offered.shape)
        if table[column].count():
            values[move, area] = table[column].fill_null(0).to_numpy()[usable]
        return values

    tables = [case.estimates.reach.filter(**each.model_dump(exclude_none=True)) for each in scenario.measures]
    reach = [by_technology(each, axes, size, "premises") for each in tables]
    return Moves(
        technologies=completed_technologies(scenario.technologies),
        origin=origin,
        target=target,
        offered=offered,
        capex=amounts("capex"),
        effort=amounts("effort"),
        equipment=amounts("equipment"),
        rest_equipment=amounts("rest_equipment"),
        closed=closed,
        served=by_technology(case.estimates.served, axes, size, *MEDIA),
        reach=np.reshape(reach, (len(reach), size, axes.areas)),
    )


def by_technology(table: pl.DataFrame, axes: Axes, technologies: int, *columns: str) -> Floats:
    """Some columns as [column, technology, area], 0 where the table has no value."""
    values = np.zeros((len(columns), technologies, axes.areas))
    technology, area = axes.technology(table["technology"]), axes.area(table["area_id"])
    for place, column in enumerate(columns):
        values[place, technology, area] = table[column].fill_null(0).to_numpy()
    return values
