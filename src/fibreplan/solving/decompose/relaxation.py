"""The relaxation, in which an area may be split between paths, solved by column generation.

The master program weights the plans found so far for each group of areas, which gives a price for each row. Shortest
paths at those prices give a lower bound, and a new plan for each group. The two alternate until the master's value and
the bound agree. The master's prices swing wildly, so those that are tried lie between them and the best so far (Wentges
smoothing). The master may miss a hard row at a penalty, which rises until the row holds or is proved impossible.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fibreplan.errors import InfeasibleError
from fibreplan.model.plan import Columns, Relaxation
from fibreplan.model.problem import EVERYWHERE, Floats, Ints, Problem
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.groups import Groups
from fibreplan.solving.decompose.master import Master, MasterSolution
from fibreplan.solving.milp import NO_PLAN
from fibreplan.solving.solve_log import report


@dataclass(frozen=True)
class Units:
    """Magnitudes that scale the master, and what missing each row costs in it."""

    rows: Floats
    cost: float
    penalties: Floats


class ColumnGeneration:
    """Alternates between the master, which sets prices, and the shortest paths, which answer them."""

    def __init__(self, problem: Problem, prices: Floats | None = None, earlier: Relaxation | None = None) -> None:
        """It starts from the `prices` of any like problem, or goes on from an `earlier` relaxation of this very one."""
        self.problem, self._groups = problem, Groups(problem)
        self._penalty = max(tuning.FIRST_PENALTY, earlier.penalty if earlier else 0.0)
        self._row_units, self._cost_unit = _magnitudes(problem)
        self._master = Master(
            problem.rows, len(self._groups.first_area), self._row_units, self._cost_unit, self.units.penalties
        )
        self.bound, self.prices = -math.inf, np.zeros(len(problem.rows))
        if prices is None:
            prices = earlier.prices if earlier else _sampled_prices(problem)
        self._columns = self._try(np.minimum(prices, self.units.penalties))
        if earlier and earlier.columns:
            self._columns += earlier.columns
        self._master.add(self._columns)
        self.solution: MasterSolution = self._master.solve()

    @property
    def units(self) -> Units:
        rows = self.problem.rows
        hard = self._penalty * self._cost_unit / self._row_units
        return Units(self._row_units, self._cost_unit, np.where(rows.is_soft, rows.weight, hard))

    def run(self, tolerance: float, deadline: Deadline) -> None:
        """Bring the bound within a relative tolerance of the relaxation's optimum, or prove that there is none."""
        self.converge(tolerance, deadline)
        rows = self.problem.rows
        while (~rows.is_soft & (self.solution.misses > 1e-9 * rows.scale)).any():
            if self._groups.proves_impossible(self.prices):
                raise InfeasibleError(NO_PLAN)
            if self._penalty >= tuning.MAX_PENALTY or deadline.passed:
                break
            self._penalty *= tuning.PENALTY_GROWTH
            self._master.set_penalties(self.units.penalties)
            self.solution = self._master.solve()
            self.converge(tolerance, deadline)

    def converge(self, tolerance: float, deadline: Deadline) -> None:
        """Add columns until the master and the bound agree, at the present penalties."""
        smoothing = tuning.SMOOTHING
        for _ in range(tuning.RELAXATION_ROUNDS):
            solution = self.solution
            report(self.problem, math.inf, self.bound)
            allowed = max(tolerance * self.problem.gap_base(solution.value, self.bound), 1e-11 * self._cost_unit)
            if solution.value - self.bound <= allowed or deadline.passed:
                return
            master_prices = np.minimum(solution.prices, self.units.penalties)
            offer = self._try(smoothing * self.prices + (1 - smoothing) * master_prices)
            gains = solution.group_values - offer.priced(solution.prices)
            useful = np.flatnonzero(gains > 0.01 * allowed / len(gains))
            if len(useful):
                self._add(offer[useful])
                self.solution = self._master.solve()
            moved = not np.array_equal(self.solution.prices, solution.prices) or self.solution.value < solution.value
            if not moved and smoothing == 0:
                return
            smoothing = tuning.SMOOTHING if moved else max(smoothing - tuning.SMOOTHING / 2, 0.0)

    def _try(self, prices: Floats) -> Columns:
        offer = self._groups.offer(prices)
        bound = self._groups.lagrangian(offer, prices)
        if bound > self.bound:
            self.bound, self.prices = bound, prices
        return offer

    def _add(self, columns: Columns) -> None:
        """Each step of the master reads all its columns, so those that are furthest from use make room."""
        held, solution = self._columns, self.solution
        kept = max(
            tuning.KEPT_COLUMNS_PER_ROW * (len(solution.prices) + len(solution.group_values)), tuning.LEAST_KEPT_COLUMNS
        )
        if len(held.cost) > tuning.SPARE_COLUMNS * kept:
            reduced_costs = held.priced(solution.prices) - solution.group_values[held.group]
            most = max(np.partition(reduced_costs, kept)[kept], 1e-9 * self._cost_unit)
            near = (reduced_costs <= most) | (solution.weights > 0)
            self._master.keep(near)
            held = held[near]
        self._master.add(columns)
        self._columns = held + columns

    @property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.bound, self.prices, self._columns, self._penalty)

    def use_by_part(self, part: Ints) -> Floats:
        """What each part adds to each row in the solution, times its sign. `part` is by area, and splits no cell."""
        group, row, use = self._columns.group, self._columns.row, self._columns.use
        totals = np.zeros((part.max() + 1, len(self.problem.rows)))
        if len(self.problem.rows):
            np.add.at(totals, (part[self._groups.first_area[group], None], row), use * self.solution.weights[:, None])
        return totals


def _sampled_prices(problem: Problem) -> Floats:
    """Prices near enough to save a third of the rounds, from every so-manyth area in order of size.

    A sample says little of a region, so only the national rows get a price.
    """
    prices, national = np.zeros(len(problem.rows)), problem.rows.region == EVERYWHERE
    if problem.areas < 5 * tuning.SAMPLE_AREAS or not national.any():
        return prices
    rows = problem.rows[national]
    step = problem.areas // tuning.SAMPLE_AREAS
    sample = np.argsort(problem.premises, kind="stable")[step // 2 :: step]
    share = max(problem.premises[sample].sum(), 1) / max(problem.premises.sum(), 1)
    generation = ColumnGeneration(
        problem.subset(sample, replace(rows, limit=rows.limit * share, scale=rows.scale * share))
    )
    generation.converge(tuning.SAMPLE_GAP, Deadline())
    prices[national] = generation.prices
    return prices


def _magnitudes(problem: Problem) -> tuple[Floats, float]:
    """The size of each row, and of the objective."""
    rows = problem.rows
    row_units = rows.scale.copy()
    for quantity in set(rows.quantity[~rows.is_goal].tolist()):
        total = problem.tables[quantity].max(axis=0).sum()
        # A budget of nothing, or of far more than can be spent, says little of the row's size.
        row_units[rows.quantity == quantity] = (
            np.clip(np.abs(rows.limit[rows.quantity == quantity]), total * 1e-4, total) if total else 1.0
        )
    soft = float((rows.weight * row_units).max(initial=0.0))
    if problem.objective == "shortfall":
        return row_units, soft or 1.0
    first = np.where(problem.origin[:, None] == problem.start, problem.cost[0], 0.0)
    money = float(np.where(np.isfinite(first), np.abs(first), 0.0).max(axis=0).sum())
    return row_units, max(money, soft) or 1.0


def relaxed_for(problem: Problem, gap: float, deadline: Deadline, prices: Floats | None = None) -> ColumnGeneration:
    """The relaxation, solved well enough and soon enough to go on to a plan with this gap."""
    generation = ColumnGeneration(problem, prices)
    tolerance = min(tuning.RELAXATION_GAP_SHARE * gap, tuning.LOOSEST_RELAXATION)
    generation.run(tolerance, deadline.share(tuning.RELAXATION_TIME_SHARE))
    return generation


def relax(problem: Problem, deadline: Deadline | None = None) -> Relaxation:
    """The relaxation's bound and prices. Raises `InfeasibleError` if even split areas cannot keep the hard rows."""
    generation = ColumnGeneration(problem)
    generation.run(1e-7, deadline or Deadline())
    return generation.relaxation
