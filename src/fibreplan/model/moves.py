"""The moves between technologies that any area is offered, and what each area has on each technology."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.problem import Bools, Floats, Ints


@dataclass(frozen=True)
class Moves:
    """Staying on a technology counts as a move. Money is in the prices of the first year."""

    origin: Ints  # [move]
    target: Ints  # [move]
    offered: Bools  # [move, area]
    capex: Floats  # [move, area], 0 where the move is not offered
    effort: Floats  # [move, area]
    equipment: Floats  # [move, area]
    closed: Bools  # [technology], whether it has no copper
    fibre: Floats  # [technology, area], premises passed
    wireless: Floats  # [technology, area]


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

    served = case.estimates.served
    fibre, wireless = (by_technology(served, column, axes, size) for column in ("fibre", "wireless"))
    return Moves(
        origin, target, offered, amounts("capex"), amounts("effort"), amounts("equipment"), closed, fibre, wireless
    )


def by_technology(table: pl.DataFrame, column: str, axes: Axes, technologies: int) -> Floats:
    """A column as [technology, area], 0 where the table has no row."""
    values = np.zeros((technologies, axes.areas))
    values[axes.technology(table["technology"]), axes.area(table["area_id"])] = table[column].to_numpy()
    return values
