"""The `Problem`: each area's graph of paths, and the rows that tie the areas together.

The area is the last axis of every array, so that a step of the shortest path is one contiguous operation.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fibreplan.scenario.schema import Objective

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# What a row adds up. The reach of measure m is quantity REACH + m.
CAPEX, EFFORT, REACH = 0, 1, 2
EVERYWHERE = -1
# Half of what the evaluator allows, so that adding up in another order cannot tip a row over.
TOLERANCE = 5e-10


@dataclass(frozen=True)
class Rows:
    """Linear rows, each on one quantity: at most `limit` CapEx or effort, or at least `limit` reach."""

    name: NDArray[np.str_]  # [row], for messages: "goal 100 Mb/s in 2030", "capacity of North in 2027"
    period: Ints  # [row], the period that the row is named for, which is the last that it counts
    quantity: Ints  # [row]
    region: Ints  # [row], or EVERYWHERE
    limit: Floats  # [row], in money, crew-days or premises
    scale: Floats  # [row], what tolerances are relative to: a goal's premises in scope, else the limit or 1
    weight: Floats  # [row], what a unit of miss adds to the shortfall; 0 makes the row hard

    by_period: Floats  # [row, period], what a unit of the quantity in each period adds to the row; it may be negative

    def __len__(self) -> int:
        return len(self.limit)

    def __getitem__(self, which: Ints | Bools) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[which] for field in fields(self)})

    @property
    def is_goal(self) -> Bools:
        return self.quantity >= REACH

    @property
    def is_soft(self) -> Bools:
        return self.weight > 0

    @property
    def sign(self) -> Floats:
        """Every row reads sign x activity <= sign x limit."""
        return np.where(self.is_goal, -1.0, 1.0)

    def miss(self, activity: Floats) -> Floats:
        """By how much each row is missed, in its own unit."""
        return np.maximum(self.sign * (activity - self.limit), 0.0)

    def broken(self, activity: Floats) -> Bools:
        """The hard rows that are missed."""
        return ~self.is_soft & (self.miss(activity) > TOLERANCE * self.scale)


@dataclass(frozen=True)
class Problem:
    """Choose each area's technology in each period. `paths` below is such a choice, as [period, area].

    Every objective is minimised: for `npv`, `cost` holds outgoings less income.
    """

    objective: Objective
    years: tuple[int, ...]
    technologies: tuple[str, ...]  # [state]; a name repeats where a rule gives a technology several states
    regions: tuple[str, ...]
    measures: tuple[str, ...]  # labels
    area_ids: NDArray[np.object_]  # [area]
    premises: Floats  # [area]
    start: Ints  # [area], today's technology
    region: Ints  # [area], or EVERYWHERE for an area without one
    # [period, from, to, area], all discounted money of taking an arc; from == to stays put.
    # Infinite where the arc does not exist. Every finite arc can be continued to the last period.
    cost: Floats
    capex: Floats  # [from, to, area], undiscounted, 0 where there is no migration
    effort: Floats  # [from, to, area]
    reach: Floats  # [measure, technology, area]
    rows: Rows
    rules: frozenset[str] = frozenset()  # the scenario keys in force beyond the paper's model, such as "stability"
    max_shortfall: float | None = None  # when set, the shortfall is a constraint and not part of the objective

    @classmethod
    def of_arcs(cls, origin: Ints, target: Ints, cost: Floats, capex: Floats, effort: Floats, **rest: Any) -> Self:
        """From the arcs that exist anywhere: `cost` as [period, arc, area], `capex` and `effort` as [arc, area]."""
        size, areas = len(rest["technologies"]), capex.shape[1]
        dense, spent = np.full((len(cost), size, size, areas), np.inf), np.zeros((2, size, size, areas))
        dense[:, origin, target], spent[:, origin, target] = cost, (capex, effort)
        return cls(cost=dense, capex=spent[0], effort=spent[1], **rest)

    @property
    def areas(self) -> int:
        return len(self.start)

    @property
    def periods(self) -> int:
        return len(self.years)

    def origins(self, paths: Ints) -> Ints:
        """The technology on which each area enters each period, as [period, area]."""
        return np.concatenate([self.start[None, :], paths[:-1]])

    def _flat(self, paths: Ints) -> tuple[Ints, Ints]:
        """Where the paths are in a flattened [technology, area] array, and in a flattened [from, to, area] array."""
        nodes = paths.astype(np.intp) * self.areas + np.arange(self.areas)
        return nodes, self.origins(paths).astype(np.intp) * (len(self.technologies) * self.areas) + nodes

    def area_costs(self, paths: Ints) -> Floats:
        """The cost of each area's path, infinite where it takes an arc that does not exist."""
        return self.cost.take(self._flat(paths)[1] + np.arange(self.periods)[:, None] * self.capex.size).sum(axis=0)

    def path_objectives(self, paths: Ints) -> Floats:
        """What each area's path adds to the objective by itself: nothing, when only the shortfall counts."""
        return np.zeros(self.areas) if self.objective == "shortfall" else self.area_costs(paths)

    def quantities(self, paths: Ints, unused: bool = True) -> Floats:
        """What each area adds to each quantity, as [quantity, period, area]. Those in no row only if `unused`."""
        nodes, arcs = self._flat(paths)
        quantities = np.zeros((REACH + len(self.reach), *paths.shape))
        for quantity in range(len(quantities)) if unused else set(self.rows.quantity.tolist()):
            table = (self.capex, self.effort, *self.reach)[quantity]
            table.take(arcs if quantity < REACH else nodes, out=quantities[quantity], mode="clip")
        return quantities

    def activity(self, paths: Ints) -> Floats:
        """What each row adds up to."""
        quantities, rows = self.quantities(paths, unused=False), self.rows
        activity = quantities.sum(axis=2)[rows.quantity, rows.period]
        regional = rows.region != EVERYWHERE
        for quantity, period in set(zip(rows.quantity[regional], rows.period[regional], strict=True)):
            totals = np.bincount(self.region + 1, quantities[quantity, period], len(self.regions) + 1)
            these = regional & (rows.quantity == quantity) & (rows.period == period)
            activity[these] = totals[rows.region[these] + 1]
        return activity

    def shortfall(self, paths: Ints) -> float:
        return float(self.rows.weight @ self.rows.miss(self.activity(paths)))

    def value(self, paths: Ints) -> float:
        """The objective, in the sense that is minimised. Beside a cost, soft rows count as penalties."""
        cost = float(self.path_objectives(paths).sum())
        return cost + (self.shortfall(paths) if self.max_shortfall is None and self.rows.is_soft.any() else 0.0)

    def allows(self, paths: Ints) -> bool:
        """Whether every arc exists and every hard row holds."""
        if self.max_shortfall is not None and self.shortfall(paths) > self.max_shortfall + 1e-12:
            return False
        return bool(np.isfinite(self.area_costs(paths)).all() and not self.rows.broken(self.activity(paths)).any())

    def reported(self, value: float) -> float:
        """A minimised value as users see it."""
        return -value if self.objective == "npv" else value

    def gap_base(self, value: float, bound: float) -> float:
        """What a gap is a share of: the money, or the coverage that could be had."""
        rows = self.rows
        if self.objective == "shortfall" and rows.is_goal[rows.is_soft].all():
            return max(float(rows.weight @ rows.limit) - bound, value - bound)
        return max(abs(value), abs(bound))

    def gap(self, value: float, bound: float) -> float:
        """How far a value may be from the optimum."""
        return (value - bound) / self.gap_base(value, bound) if value > bound + 1e-12 else 0.0

    def arcs(self) -> Bools:
        """The arcs that some path takes, as [period, from, to, area]."""
        exists = np.isfinite(self.cost)
        entered = self.start == np.arange(len(self.technologies))[:, None]
        for period in range(self.periods):
            exists[period] &= entered[:, None, :]
            entered = exists[period].any(axis=0)
        return exists

    def subset(self, areas: Ints, rows: Rows) -> Self:
        """The same problem for some of the areas, under other rows."""
        by_area = ("area_ids", "premises", "start", "region", "cost", "capex", "effort", "reach")
        arrays: dict[str, Any] = {name: getattr(self, name).take(areas, axis=-1) for name in by_area}
        return replace(self, rows=rows, **arrays)

    def rows_left(self, paths: Ints, areas: Ints) -> Rows:
        """What the rows ask of some areas when all the others keep to their paths."""
        theirs = self.subset(areas, self.rows).activity(paths[:, areas])
        return replace(self.rows, limit=self.rows.limit - (self.activity(paths) - theirs))


def prune_dead_ends(allowed: Bools) -> Bools:
    """Clear the arcs that cannot go on to the last period. Returns where a path can start, as [technology, area]."""
    alive = np.ones(allowed.shape[2:], dtype=np.bool_)
    for arcs in allowed[::-1]:
        arcs &= alive
        alive = arcs.any(axis=1)
    return alive
