"""The `Problem`: each area's graph of paths, and the rows that tie the areas together.

The area is the last axis of every array, so that a step of the shortest path is one contiguous operation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fibreplan.model.cells import EVERYWHERE as EVERYWHERE
from fibreplan.model.cells import Cells, Region
from fibreplan.model.lots import Lots
from fibreplan.scenario.schema import Objective

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
# Of every array of states, such as paths. Rules can give a technology a state for each period, which makes hundreds.
STATE_TYPE = np.int16

# What a row adds up. The reach of measure m is quantity REACH + m.
# The `further` quantities on arcs come last in every array, and are numbered back from its end: the last is -1.
CAPEX, EFFORT, REACH = 0, 1, 2
NO_ARC = -1
# Half of what the evaluator allows, so that adding up in another order cannot tip a row over.
TOLERANCE = 5e-10


class RowKind(StrEnum):
    """The rule that a row comes from. The values are published, as `rule` in prices.parquet."""

    GOAL = "goal"
    CLOSURE_GOAL = "closure_goal"
    BUDGET = "budget"  # of one period
    CUMULATIVE_BUDGET = "cumulative_budget"  # of all periods up to one, under `carry_over`
    TOTAL_BUDGET = "total_budget"
    CAPACITY = "capacity"
    CREW_GROWTH = "crew_growth"
    CREW_SHRINKAGE = "crew_shrinkage"
    CUSTOMERS_MOVED = "customers_moved"
    SUBSIDY_CEILING = "subsidy_ceiling"


class Row(NamedTuple):
    """One of the `Rows`, which describes the fields."""

    kind: RowKind
    name: str
    period: int
    quantity: int
    region: int
    limit: float
    scale: float
    weight: float
    by_period: Floats
    given: float = 0.0
    spent: float = 0.0
    within_m: float = 0.0
    min_mbps: float = 0.0


@dataclass(frozen=True)
class Rows:
    """Linear rows, each on one quantity: at most `limit` of what arcs carry, or at least `limit` reach."""

    kind: NDArray[np.str_]  # [row], a RowKind
    name: NDArray[np.str_]  # [row], only for people: "goal 100 Mb/s in 2030", "capacity of North in 2027"
    period: Ints  # [row], the period that the row is named for, which is the last that it counts
    quantity: Ints  # [row]
    region: Ints  # [row], or EVERYWHERE
    limit: Floats  # [row], in money, crew-days or premises
    scale: Floats  # [row], what tolerances are relative to: a goal's premises in scope, else the limit or 1
    weight: Floats  # [row], what a unit of miss adds to the shortfall; 0 makes the row hard
    by_period: Floats  # [row, period], what a unit of the quantity in each period adds to the row; it may be negative

    # No method needs the rest, which is for those who explain a row. Each is 0 where it does not apply.
    given: Floats  # [row], a budget or a crew limit as the scenario gives it
    spent: Floats  # [row], what finished work has taken of that, which leaves `limit`
    within_m: Floats  # [row], a goal's distance
    min_mbps: Floats  # [row], a goal's speed

    @classmethod
    def of(cls, rows: Sequence[Row], periods: int) -> Self:
        """From single rows, of which there may be none."""
        types = {"kind": np.str_, "name": np.str_, "period": np.intp, "quantity": np.intp, "region": np.intp}
        columns: dict[str, Any] = {}
        for name in Row._fields:
            columns[name] = np.array([getattr(row, name) for row in rows], dtype=types.get(name, np.float64))
        columns["by_period"] = columns["by_period"].reshape(len(rows), periods)
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.limit)

    def __getitem__(self, which: Ints | Bools) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[which] for each in fields(self)})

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

    @property
    def spans_periods(self) -> Bools:
        """The rows that are more than a positive weight on their own period."""
        own = self.by_period[np.arange(len(self)), self.period]
        return (np.count_nonzero(self.by_period, axis=1) > 1) | (own <= 0)

    def totals(self, quantities: Floats) -> Floats:
        """What each row makes of amounts given as [quantity, period, ...], whatever its scope, as [row, ...]."""
        weights = np.zeros((len(self), *quantities.shape[:2]))
        weights[np.arange(len(self)), self.quantity] = self.by_period
        return np.tensordot(weights, quantities, 2)

    def miss(self, activity: Floats) -> Floats:
        """By how much each row is missed, in its own unit."""
        return np.maximum(self.sign * (activity - self.limit), 0.0)

    def broken(self, activity: Floats) -> Bools:
        """The hard rows that are missed."""
        return ~self.is_soft & (self.miss(activity) > TOLERANCE * self.scale)


@dataclass(frozen=True)
class Problem:
    """Choose each area's state in each period. `paths` below is such a choice, as [period, area].

    Every objective is minimised: for `npv`, `cost` holds outgoings less income.
    """

    objective: Objective
    years: tuple[int, ...]
    technologies: tuple[str, ...]  # [state]; a name repeats where a rule gives a technology several states
    regions: tuple[Region, ...]  # of all columns
    measures: tuple[str, ...]  # labels
    area_ids: NDArray[np.object_]  # [area]
    premises: Floats  # [area]
    start: Ints  # [area], today's state
    # [column, area], or EVERYWHERE for an area without one. The inventory's `region` is the first column.
    # To match areas with rows, use `covers`.
    region: Ints
    origin: Ints  # [arc]; the arcs are in order of origin and then of target, and none to an earlier technology
    target: Ints  # [arc], of the origin's technology for an arc that stays put
    # [period, arc, area], all discounted money of taking an arc.
    # Infinite where the arc is not open. Every finite arc can be continued to the last period.
    cost: Floats
    capex: Floats  # [arc, area], undiscounted, 0 where there is no migration
    effort: Floats  # [arc, area]
    reach: Floats  # [measure, state, area]
    rows: Rows
    rules: frozenset[str] = frozenset()  # the scenario keys in force beyond the paper's model, such as "stability"
    share_left: float = 1.0  # of the first period's days, for those who explain its limits on crews
    max_shortfall: float | None = None  # when set, the shortfall is a constraint and not part of the objective
    # [quantity, arc, area], what else rows may limit. Like CapEx: never negative, and 0 where there is no migration.
    further: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    begins: Bools | None = None  # [arc, area], whether it begins a build, and does not only close or change nothing
    closes: Bools | None = None  # [arc], whether it closes the copper
    lots: Lots | None = None  # they tie areas together beside the rows, and only `solving.lots` and `exact` keep them

    @classmethod
    def of_arcs(cls, origin: Ints, target: Ints, cost: Floats, capex: Floats, effort: Floats, **rest: Any) -> Self:
        """From the arcs that exist anywhere, in any order."""
        arrays = [np.asarray(origin, dtype=np.intp), np.asarray(target, dtype=np.intp), cost, capex, effort]
        order = np.lexsort((target, origin))
        if (np.diff(order) < 0).any():
            arrays = [array.take(order, axis=int(array is cost)) for array in arrays]
            if len(rest.get("further", ())):
                rest["further"] = rest["further"].take(order, axis=1)
        names = "origin", "target", "cost", "capex", "effort"
        rest.update(zip(names, map(np.ascontiguousarray, arrays), strict=True))
        return cls(**rest)

    @property
    def areas(self) -> int:
        return len(self.start)

    @property
    def periods(self) -> int:
        return len(self.years)

    @property
    def states(self) -> int:
        return len(self.technologies)

    @property
    def tables(self) -> tuple[Floats, ...]:
        """For each quantity, its amounts: as [state, area] for a reach, and otherwise as [arc, area]."""
        return self.capex, self.effort, *self.reach, *self.further

    @property
    def reaches(self) -> slice:
        """The quantities that are a reach."""
        return slice(REACH, REACH + len(self.reach))

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.region, self.rows.region)

    def covers(self, rows: int | Ints | Bools | slice = slice(None), areas: int | Ints | slice = slice(None)) -> Bools:
        """Whether each of some rows counts each of some areas, as [row, area]. A single number drops its axis."""
        return self.cells.under.T[rows][..., self.cells.of_area[areas]]

    def in_regions(self, amounts: Floats) -> Floats:
        """From amounts by area to their sum in each region, and then EVERYWHERE."""
        totals = np.zeros(len(self.regions) + 1)
        for region in self.region:
            totals[:-1] += np.bincount(region + 1, amounts, len(totals))[1:]
        totals[EVERYWHERE] = amounts.sum()
        return totals

    @cached_property
    def arc_between(self) -> Ints:
        """The arc from one state to another, as [from, to], or NO_ARC."""
        table = np.full((self.states, self.states), NO_ARC)
        table[self.origin, self.target] = np.arange(len(self.origin))
        return table

    @cached_property
    def stays(self) -> Bools:
        """[arc], whether it keeps its technology."""
        names = np.array(self.technologies)
        return names[self.origin] == names[self.target]

    @cached_property
    def work(self) -> Bools:
        """`begins` and `closes` together, as [work, arc, area]."""
        assert self.begins is not None and self.closes is not None
        return np.stack([self.begins, np.broadcast_to(self.closes[:, None], self.begins.shape)])

    def work_along(self, paths: Ints) -> Bools:
        """When each area begins a build and when it closes, as [work, period, area]."""
        return self.work[:, self.taken(paths), np.arange(self.areas)]

    def calendars(self, paths: Ints) -> Bools:
        """The same for each lot, as [work, period, lot]."""
        assert self.lots is not None
        return self.lots.calendars_of(self.work_along(paths))

    def origins(self, paths: Ints) -> Ints:
        """The state in which each area enters each period, as [period, area]."""
        return np.concatenate([self.start[None, :], paths[:-1]])

    def taken(self, paths: Ints) -> Ints:
        """The arc that each area takes in each period, as [period, area], or NO_ARC."""
        return self.arc_between.take(self.origins(paths).astype(np.intp) * self.states + paths)

    def area_costs(self, paths: Ints) -> Floats:
        """The cost of each area's path, infinite where it takes an arc that is not open."""
        arcs = self.taken(paths)
        places = (arcs + len(self.origin) * np.arange(self.periods)[:, None]) * self.areas + np.arange(self.areas)
        return np.where((arcs == NO_ARC).any(axis=0), np.inf, self.cost.take(places, mode="clip").sum(axis=0))

    def path_objectives(self, paths: Ints) -> Floats:
        """What each area's path adds to the objective by itself: nothing, when only the shortfall counts."""
        return np.zeros(self.areas) if self.objective == "shortfall" else self.area_costs(paths)

    def quantities(self, paths: Ints, unused: bool = True) -> Floats:
        """What each area adds to each quantity, as [quantity, period, area]. Those in no row only if `unused`."""
        area, taken = np.arange(self.areas), self.taken(paths)
        nodes, arcs = paths.astype(np.intp) * self.areas + area, taken * self.areas + area
        tables = self.tables
        quantities = np.zeros((len(tables), *paths.shape))
        for quantity in range(-len(self.further), self.reaches.stop) if unused else set(self.rows.quantity.tolist()):
            tables[quantity].take(arcs if quantity < REACH else nodes, out=quantities[quantity], mode="clip")
        quantities[:REACH, taken == NO_ARC] = 0.0
        quantities[self.reaches.stop :, taken == NO_ARC] = 0.0
        return quantities

    def activity(self, paths: Ints) -> Floats:
        """What each row adds up to."""
        quantities, rows = self.quantities(paths, unused=False), self.rows
        totals = np.zeros((len(self.regions) + 1, *quantities.shape[:2]))
        for quantity in set(rows.quantity[rows.region != EVERYWHERE].tolist()):
            for period, amounts in enumerate(quantities[quantity]):
                totals[:, quantity, period] = self.in_regions(amounts)
        totals[EVERYWHERE] = quantities.sum(axis=2)
        return (totals[rows.region, rows.quantity] * rows.by_period).sum(axis=1)

    def shortfall(self, paths: Ints) -> float:
        return float(self.rows.weight @ self.rows.miss(self.activity(paths)))

    def value(self, paths: Ints) -> float:
        """The objective, in the sense that is minimised. Beside a cost, soft rows count as penalties."""
        cost = float(self.path_objectives(paths).sum())
        if self.lots is not None and self.objective != "shortfall":
            cost += float(self.lots.setup_costs(self.calendars(paths)).sum())
        return cost + (self.shortfall(paths) if self.max_shortfall is None and self.rows.is_soft.any() else 0.0)

    def allows(self, paths: Ints) -> bool:
        """Whether every arc exists and every hard row holds, and the lots keep together."""
        if self.lots is not None and self.lots.overrun(self.calendars(paths)).any():
            return False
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
        """The arcs that some path takes, as [period, arc, area]."""
        return self.reached_along(np.isfinite(self.cost))

    def reached_along(self, is_open: Bools) -> Bools:
        """Those of some arcs, given as [period, arc, area], that an area can get to along them."""
        reached, entered = is_open.copy(), self.start == np.arange(self.states)[:, None]
        for arcs in reached:
            arcs &= entered[self.origin]
            entered = _any_by_state(self.target, self.states, arcs)
        return reached

    def nodes(self, arcs: Bools) -> Bools:
        """The states that some arcs, given as [period, arc, area], lead to, as [period, state, area]."""
        return np.stack([_any_by_state(self.target, self.states, layer) for layer in arcs])

    def first_paths(self, preference: Floats) -> Ints:
        """The paths that take, period by period, the arc that is least in a [period, arc, area] array."""
        paths = [self.start]
        for layer in preference:
            paths.append(self.target[np.where(self.origin[:, None] == paths[-1], layer, np.inf).argmin(axis=0)])
        return np.array(paths[1:], dtype=STATE_TYPE)

    def paths_of(self, names: NDArray[Any]) -> Ints:
        """The states behind the technologies of a plan, which are given by name as [period, area]."""
        named = np.stack([np.asarray(names) == name for name in self.technologies], axis=1)
        is_open = np.isfinite(self.cost) & named[:, self.target]
        starts = leading_on(self.origin, self.target, self.states, is_open)
        if len(stuck := self.area_ids[~starts[self.start, np.arange(self.areas)]]):
            raise ValueError(f'The rules do not allow the plan of area "{stuck[0]}".')
        return self.first_paths(np.where(is_open, self.cost, np.inf))

    def subset(self, areas: Ints, rows: Rows) -> Self:
        """The same problem for some of the areas, under other rows, and without lots."""
        by_area = ("area_ids", "premises", "start", "region", "cost", "capex", "effort", "reach", "further")
        arrays: dict[str, Any] = {name: getattr(self, name).take(areas, axis=-1) for name in by_area}
        if self.begins is not None:
            arrays["begins"] = self.begins.take(areas, axis=-1)
        return replace(self, rows=rows, lots=None, **arrays)

    def rows_left(self, paths: Ints, areas: Ints) -> Rows:
        """What the rows ask of some areas when all the others keep to their paths."""
        theirs = self.subset(areas, self.rows).activity(paths[:, areas])
        return replace(self.rows, limit=self.rows.limit - (self.activity(paths) - theirs))


def _any_by_state(state: Ints, states: int, arcs: Bools) -> Bools:
    """From [arc, area] to [state, area], given one end of each arc."""
    return np.stack([arcs[state == each].any(axis=0) for each in range(states)])


def leading_on(origin: Ints, target: Ints, states: int, is_open: Bools) -> Bools:
    """Close the arcs, as [period, arc, area], that lead to no last period. Returns the [state, area] that do."""
    alive = np.ones((states, is_open.shape[2]), dtype=np.bool_)
    for arcs in is_open[::-1]:
        arcs &= alive[target]
        alive = _any_by_state(origin, states, arcs)
    return alive
