"""What Pyomo models of a `Problem` share: the tying rows, the objective, and the way back to paths.

Components are indexed by number, so no user's text reaches a solver's files. Pyomo is imported late: that takes
a second, and most runs build no model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fibreplan.model.problem import STATE_TYPE, TOLERANCE, Floats, Ints, Problem

# A linear expression: coefficients, and an object array of as many Pyomo variables.
Terms = tuple[Floats, np.ndarray]
Activity = Callable[[int, int], Terms]


@dataclass(frozen=True)
class Choices:
    """Binary variables that each put an area on a technology in a period, coming from `origin` if that is given."""

    variables: np.ndarray  # [choice]
    period: Ints
    technology: Ints
    area: Ints
    origin: Ints | None = None

    def paths(self, problem: Problem, values: Floats) -> Ints:
        paths = np.zeros((problem.periods, problem.areas), dtype=STATE_TYPE)
        taken = values > 0.5
        paths[self.period[taken], self.area[taken]] = self.technology[taken]
        return paths

    def values(self, problem: Problem, paths: Ints) -> Floats:
        taken = paths[self.period, self.area] == self.technology
        if self.origin is not None:
            taken &= problem.origins(paths)[self.period, self.area] == self.origin
        return taken.astype(float)


@dataclass(frozen=True)
class Formulation:
    """A Pyomo model, whose objective is the problem's in multiples of `unit`."""

    model: Any
    choices: Choices
    unit: float


Formulate = Callable[[Problem], Formulation]


def variable_array(variables: Any) -> np.ndarray:
    """An indexed Pyomo variable as an object array, which NumPy can index."""
    return np.fromiter(variables.values(), dtype=object, count=len(variables))


def linear(coefficients: Floats, variables: np.ndarray) -> Any:
    """Build the sum directly: several times quicker than Pyomo's operators."""
    from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

    used = coefficients != 0
    if not used.any():
        return 0.0
    terms = zip(coefficients[used].tolist(), variables[used].tolist(), strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def _unit(coefficients: Floats) -> float:
    """The power of two that brings the largest coefficient near 1,000, far above a solver's absolute tolerances."""
    largest = float(np.abs(coefficients).max(initial=0.0))
    return float(2.0 ** np.round(np.log2(largest / 1000))) if largest else 1.0


def _limit(problem: Problem, row: int, coefficients: Floats) -> float:
    """A row's limit. A hard row of whole numbers is rounded inward, so that no solver's tolerance can leak."""
    rows = problem.rows
    limit = float(rows.limit[row])
    if rows.weight[row] > 0:
        return limit
    sign = -1.0 if rows.is_goal[row] else 1.0
    eased = sign * limit + 0.5 * TOLERANCE * float(rows.scale[row])
    return sign * (float(np.floor(eased)) if (coefficients == np.floor(coefficients)).all() else eased)


def _weighted(problem: Problem, row: int, activity: Activity) -> Terms:
    """A row's terms over all the periods that it counts."""
    weights = problem.rows.by_period[row]
    periods = np.flatnonzero(weights).tolist() or [0]
    terms = [activity(row, period) for period in periods]
    coefficients = [weights[period] * each for period, (each, _) in zip(periods, terms, strict=True)]
    return np.concatenate(coefficients), np.concatenate([variables for _, variables in terms])


def add_rows_and_objective(model: Any, problem: Problem, activity: Activity, cost: Terms) -> float:
    """Tie the areas together, given each row's terms in a period and those of the cost. Returns the objective's unit.

    Goals: reach + miss >= limit (equations 5 and 24). Budget and crews: use - miss <= limit (19 and 20).
    Only a soft row has a miss. The objective is the cost (1 and 7) or the weighted misses (18).
    """
    import pyomo.core as pyo

    rows = problem.rows
    model.miss = pyo.Var(range(len(rows)), domain=pyo.NonNegativeReals)
    model.ties = pyo.ConstraintList()
    misses, weights = variable_array(model.miss), np.zeros(len(rows))
    for row, sign in enumerate(rows.sign.tolist()):
        coefficients, variables = _weighted(problem, row, activity)
        unit = _unit(coefficients)
        weights[row] = rows.weight[row] * unit
        if not weights[row]:
            misses[row].setub(0)
        body = linear(np.append(sign * coefficients / unit, -1.0), np.append(variables, misses[row : row + 1]))
        model.ties.add(body <= sign * _limit(problem, row, coefficients) / unit)

    money = (cost[0][:0], cost[1][:0]) if problem.objective == "shortfall" else cost
    if problem.max_shortfall is not None:
        largest = weights.max()
        model.shortfall = pyo.Constraint(expr=linear(weights / largest, misses) <= problem.max_shortfall / largest)
        weights = np.zeros(len(rows))
    # A miss runs to about 1,000 for one area, so its weight counts that many times over.
    unit = _unit(np.append(money[0], 1000 * weights))
    model.objective = pyo.Objective(expr=linear(np.append(money[0], weights) / unit, np.append(money[1], misses)))
    return unit
