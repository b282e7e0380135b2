"""The master program: a linear program that weights whole plans for groups of areas so as to keep the rows."""

from dataclasses import dataclass

import highspy
import numpy as np

from fibreplan.errors import SolverError
from fibreplan.model.plan import Columns
from fibreplan.model.problem import EVERYWHERE, Bools, Floats, Ints, Problem, Rows
from fibreplan.solving.highs import quiet_highs

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


@dataclass(frozen=True)
class MasterSolution:
    value: float  # penalties included
    prices: Floats  # [row]
    group_values: Floats  # [group], the priced cost that a new column must beat
    misses: Floats  # [row]
    weights: Floats  # [column]


class Scopes:
    """Which rows each group of areas counts toward. A group lies in one cell."""

    def __init__(self, problem: Problem, group_cell: Ints) -> None:
        self.rows = rows = problem.rows
        national_first = np.argsort(rows.region != EVERYWHERE, kind="stable")
        own = {cell: national_first[problem.cells.under[cell, national_first]] for cell in set(group_cell.tolist())}
        # [group, slot], padded with -1
        self.table = np.full((len(group_cell), max(map(len, own.values()))), -1)
        for cell, indices in own.items():
            self.table[group_cell == cell, : len(indices)] = indices

    def columns(self, group: Ints, cost: Floats, totals: Floats) -> Columns:
        """Columns from what each adds to each quantity, as [quantity, period, column]."""
        rows, row = self.rows, self.table[group]
        amounts = totals[rows.quantity[row], :, np.arange(len(row))[:, None]]
        use = rows.sign[row] * (amounts * rows.by_period[row]).sum(axis=2)
        return Columns(group, cost, row, np.where(row >= 0, use, 0.0))


class Master:
    """Every row may be missed at a penalty, so there is always a solution. Rows and costs are scaled to about one."""

    def __init__(self, rows: Rows, groups: int, row_units: Floats, cost_unit: float, penalties: Floats) -> None:
        self._row_units, self._cost_unit = row_units, cost_unit
        tolerances = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
        self._highs = quiet_highs(presolve="off", simplex_strategy=PRIMAL_SIMPLEX, **tolerances)
        lower = np.append(np.full(len(rows), -np.inf), np.ones(groups))
        upper = np.append(rows.sign * rows.limit / row_units, np.ones(groups))
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(0), np.zeros(0), np.zeros(0))
        self._add(np.zeros(len(rows)), np.arange(len(rows))[:, None], -np.ones((len(rows), 1)))
        self.set_penalties(penalties)

    def set_penalties(self, penalties: Floats) -> None:
        """What missing each row by one of its own units costs."""
        self._highs.changeColsCost(
            len(penalties), np.arange(len(penalties)), penalties * self._row_units / self._cost_unit
        )

    def add(self, columns: Columns) -> None:
        index = np.column_stack([columns.row, len(self._row_units) + columns.group])
        values = np.column_stack([columns.use / self._row_units[columns.row], np.ones(len(index))])
        self._add(columns.cost / self._cost_unit, index, values)

    def keep(self, which: Bools) -> None:
        """Drop the other columns, which must not be in the basis."""
        dropped = len(self._row_units) + np.flatnonzero(~which)
        self._highs.deleteCols(len(dropped), dropped)

    def _add(self, cost: Floats, index: Ints, values: Floats) -> None:
        used, count = values != 0, len(cost)
        starts = np.append(0, used.sum(axis=1).cumsum())
        self._highs.addCols(
            count, cost, np.zeros(count), np.full(count, np.inf), starts[-1], starts[:-1], index[used], values[used]
        )

    def solve(self) -> MasterSolution:
        highs, rows = self._highs, len(self._row_units)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            # The last basis can be too ill-conditioned to start from.
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
            highs.run()
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            raise SolverError(
                f"HiGHS ended the master program as '{highs.modelStatusToString(highs.getModelStatus())}'."
            )
        values, duals = np.array(solution.col_value), np.array(solution.row_dual) * self._cost_unit
        return MasterSolution(
            value=highs.getObjectiveValue() * self._cost_unit,
            prices=np.maximum(-duals[:rows], 0.0) / self._row_units,
            group_values=duals[rows:],
            misses=values[:rows] * self._row_units,
            weights=values[rows:],
        )
