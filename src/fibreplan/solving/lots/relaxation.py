"""The relaxation in which a lot may be split between plans, solved by column generation.

A column is a plan for one lot's areas, under one calendar. The first prices, from the problem without lots, are nearly
right. So the master may not raise a price much above twice the best so far, and the prices that are tried lie halfway
between the two. The caps widen only when the master cannot keep a row under them.
"""

import math
from dataclasses import replace

import numpy as np

from fibreplan.errors import InfeasibleError
from fibreplan.model.calendars import held_to
from fibreplan.model.lots import Lots
from fibreplan.model.plan import Columns, Relaxation
from fibreplan.model.problem import Floats, Ints, Problem
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.master import Master
from fibreplan.solving.decompose.pricing import best_paths, graph_of
from fibreplan.solving.decompose.relaxation import ColumnGeneration
from fibreplan.solving.lots.values import Calendars
from fibreplan.solving.milp import NO_PLAN
from fibreplan.solving.solve_log import report
from fibreplan.text.messages import listing, quoted

MOST_ROUNDS = 200
# A row without a price may come to weigh this share of the average row that has one, before its cap widens.
FIRST_CAP = 0.05


class LotRelaxation:
    """`bound` holds for every plan with lots. `values` are those of the calendars at the best `prices`."""

    def __init__(self, problem: Problem, prices: Floats | None = None) -> None:
        assert problem.lots is not None
        self.problem, self.lots = problem, problem.lots
        self.calendars, self._tally = Calendars(problem, self.lots), _Tally(problem, self.lots.of_area)
        without_lots = ColumnGeneration(replace(problem, lots=None), prices)
        if prices is None:
            without_lots.run(tuning.LOOSEST_RELAXATION, Deadline())
        self.units, self.prices = without_lots.units, without_lots.prices
        self.bound, self.values, self._widening = -math.inf, np.zeros(0), 1.0

        self._master = Master(problem.rows, len(self.lots), self.units.rows, self.units.cost, self.caps)
        self.calendar = self._best_at(self.prices)  # [column]
        self.columns = self._offer(self.calendar, self.prices)
        self._master.add(self.columns)
        self.solution = self._master.solve()

    @property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.bound, self.prices)

    @property
    def caps(self) -> Floats:
        """What missing each row costs in the master, which is the highest price that it can set."""
        rows, weights = self.problem.rows, self.prices * self.units.rows
        average = max(weights.sum() / max(np.count_nonzero(weights), 1), 1e-3 * self.units.cost)
        return np.where(
            rows.is_soft, rows.weight, self._widening * (2 * weights + FIRST_CAP * average) / self.units.rows
        )

    def run(self, tolerance: float, deadline: Deadline) -> None:
        """Bring the bound within a relative tolerance of the relaxation's optimum, or prove that there is none."""
        rows, smoothing = self.problem.rows, 0.5
        for _ in range(MOST_ROUNDS):
            report(self.problem, math.inf, self.bound)
            caps = self.caps
            self._master.set_penalties(caps)
            self.solution = solution = self._master.solve()
            allowed = max(tolerance * self.problem.gap_base(solution.value, self.bound), 1e-10 * self.units.cost)
            is_settled = solution.value - self.bound <= allowed
            is_missed = (~rows.is_soft & (solution.misses > 1e-9 * rows.scale)).any()
            if deadline.passed or (is_settled and not is_missed):
                return
            if is_settled or (is_missed and (self.prices > self.units.penalties).any()):
                self._check_possible()
                if (self.prices * self.units.rows).max() > tuning.MAX_PENALTY * self.units.cost:
                    return
            if is_settled:
                self._widening *= 4
                continue
            prices = smoothing * self.prices + (1 - smoothing) * np.minimum(solution.prices, caps)
            calendar = self._best_at(prices)
            offer = self._offer(calendar, prices)
            useful = solution.group_values - offer.priced(solution.prices) > 0.01 * allowed / len(self.lots)
            self._add(offer[useful], calendar[useful])
            smoothing = 0.5 if useful.any() else 0.0

    def add_plans(self, calendar: Ints, paths: Ints) -> None:
        """A column for each lot, from paths that keep its calendar."""
        self._add(self._columns_of(calendar, paths), calendar)

    def add_runners_up(self, count: int, within: float) -> None:
        """Columns for each lot's best calendars at the best prices, if they cost no more than this above the first."""
        ranked, lot = np.argsort(self.values, axis=0, kind="stable"), np.arange(len(self.lots))
        for calendar in ranked[:count]:
            near = self.values[calendar, lot] <= self.values[ranked[0], lot] + within
            if near.any():
                self._add(self._offer(np.where(near, calendar, ranked[0]), self.prices)[near], calendar[near])

    def _add(self, columns: Columns, calendar: Ints) -> None:
        self._master.add(columns)
        self.columns, self.calendar = self.columns + columns, np.append(self.calendar, calendar)

    def _best_at(self, prices: Floats) -> Ints:
        """Each lot's best calendar. Their values prove a bound."""
        rows, values = self.problem.rows, self.calendars.values(prices)
        least = values.min(axis=0)
        if np.isinf(least).any():
            raise _no_calendar(self.lots, least)
        bound = float(least.sum() - (rows.sign * prices) @ rows.limit)
        if bound > self.bound:
            self.bound, self.prices, self.values = bound, prices, values
        best: Ints = values.argmin(axis=0)
        return best

    def _offer(self, calendar: Ints, prices: Floats) -> Columns:
        held = held_to(self.problem, self.calendars.every[..., calendar])
        paths = best_paths(held, graph_of(held), prices, np.zeros(held.areas, np.int64))[0]
        return self._columns_of(calendar, paths)

    def _columns_of(self, calendar: Ints, paths: Ints) -> Columns:
        lot = np.arange(len(self.lots))
        cost = np.bincount(self.lots.of_area, self.problem.path_objectives(paths), len(lot)).astype(float)
        return Columns(lot, cost + self.calendars.setup[calendar, lot], self._tally.row, self._tally.use(paths))

    def _check_possible(self) -> None:
        """Raise if even the plans that best serve the hard rows, whatever they cost, fail their priced sum."""
        rows = self.problem.rows
        prices = np.where(rows.is_soft, 0.0, self.prices)
        least = Calendars(replace(self.problem, objective="shortfall"), self.lots).values(prices).min(axis=0)
        if least.sum() - (rows.sign * prices) @ rows.limit > 1e-9 * (prices @ rows.scale):
            raise InfeasibleError(NO_PLAN)


def lots_without_calendar(problem: Problem) -> InfeasibleError | None:
    """The error that names the lots whose areas' own rules cannot be met together, if there are any."""
    assert problem.lots is not None
    least = Calendars(problem, problem.lots.afresh()).values(np.zeros(len(problem.rows))).min(axis=0)
    return _no_calendar(problem.lots, least) if np.isinf(least).any() else None


def _no_calendar(lots: Lots, values: Floats) -> InfeasibleError:
    names = [quoted(lots.names[lot]) for lot in np.flatnonzero(np.isinf(values))]
    return InfeasibleError(
        f"No plan meets the rules: in lot{'s' * (len(names) > 1)} {listing(names)}, commitments or switch-offs ask for "
        "work in more periods than a lot has. Give its areas the same dates, split it, or raise lots.campaigns."
    )


class _Tally:
    """Adds paths up by lot. A *piece* is the areas of one lot that are under the same rows."""

    def __init__(self, problem: Problem, lot: Ints) -> None:
        from scipy import sparse  # slow to import, and most runs have no lots

        self._problem = problem
        key = lot * len(problem.cells) + problem.cells.of_area
        _, first, piece = np.unique(key, return_index=True, return_inverse=True)
        self._in_piece = sparse.csr_array((np.ones(problem.areas), (piece, np.arange(problem.areas))))
        self._in_lot = sparse.csr_array((np.ones(len(first)), (lot[first], np.arange(len(first)))))
        self._covers = problem.covers(areas=first)
        counts = self._in_lot @ self._covers.T.astype(float) > 0
        # [lot, slot], the rows that count the lot, and then others as padding
        self.row = np.argsort(~counts, axis=1, kind="stable")[:, : counts.sum(axis=1).max()]

    def use(self, paths: Ints) -> Floats:
        """What each lot adds to its rows, times their sign, as [lot, slot]."""
        rows, amounts = self._problem.rows, self._problem.quantities(paths, unused=False)
        by_piece = (self._in_piece @ amounts.reshape(-1, amounts.shape[2]).T).T.reshape(*amounts.shape[:2], -1)
        by_lot = self._in_lot @ (rows.totals(by_piece) * self._covers).T
        return np.take_along_axis(rows.sign * by_lot, self.row, axis=1)
