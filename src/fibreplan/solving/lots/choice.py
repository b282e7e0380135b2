"""The integer program that gives each lot one calendar.

It is the master program with one more rule: a lot's columns must all have the same calendar. They may still be mixed,
since its areas can go their own ways. Only the calendars of least reduced cost take part, so most lots have just one.
"""

from typing import Any

import numpy as np

from fibreplan.model.formulation import linear, variable_array
from fibreplan.model.problem import Bools, Floats, Ints
from fibreplan.solving.backends import load_pyomo
from fibreplan.solving.clock import Deadline
from fibreplan.solving.highs import solve_for_values
from fibreplan.solving.lots.relaxation import LotRelaxation


def choose_calendars(
    relaxed: LotRelaxation, others: int, nodes: int, penalties: Floats, absolute_gap: float, deadline: Deadline
) -> Ints:
    """For each lot, its calendar. Beside the relaxation's own, so many `others` are on offer to all lots together."""
    columns, solution, calendars = relaxed.columns, relaxed.solution, relaxed.calendars.every.shape[2]
    pairs, pair = np.unique(columns.group * calendars + relaxed.calendar, return_inverse=True)
    lot, calendar = np.divmod(pairs, calendars)
    weight = np.bincount(pair[: len(solution.weights)], solution.weights, len(pairs))
    reduced_cost = np.where(weight > 0, -1.0, relaxed.values[calendar, lot] - relaxed.values.min(axis=0)[lot])
    on_offer = np.zeros(len(pairs), np.bool_)
    on_offer[np.argsort(reduced_cost, kind="stable")[: np.count_nonzero(weight > 0) + others]] = True

    load_pyomo()
    model, chosen = _model(relaxed, pair, lot, on_offer, penalties)
    values = solve_for_values(model, chosen, absolute_gap / _unit(relaxed), nodes, deadline)
    if values is not None:
        weight[on_offer] = values + 1
    heaviest_last = np.lexsort((weight, lot))
    return calendar[heaviest_last[np.diff(lot, append=-1) != 0]]


def _unit(relaxed: LotRelaxation) -> float:
    return 1e-5 * relaxed.units.cost


def _model(relaxed: LotRelaxation, pair: Ints, lot: Ints, on_offer: Bools, penalties: Floats) -> tuple[Any, np.ndarray]:
    """The model, and its binary variable for each pair of a lot and a calendar that is on offer."""
    import pyomo.core as pyo

    rows, units = relaxed.problem.rows, relaxed.units
    columns, pair = relaxed.columns[on_offer[pair]], (on_offer.cumsum() - 1)[pair[on_offer[pair]]]
    model = pyo.ConcreteModel()
    model.weight = pyo.Var(range(len(pair)), domain=pyo.NonNegativeReals)
    model.chosen = pyo.Var(range(np.count_nonzero(on_offer)), domain=pyo.Binary)
    model.miss = pyo.Var(range(len(rows)), domain=pyo.NonNegativeReals)
    weights, chosen, misses = map(variable_array, (model.weight, model.chosen, model.miss))

    model.rules = pyo.ConstraintList()
    for these in _grouped(lot[on_offer]):
        model.rules.add(linear(np.ones(len(these)), chosen[these]) == 1)
    for variable, these in zip(chosen, _grouped(pair), strict=True):
        model.rules.add(linear(np.ones(len(these)), weights[these]) == variable)
    column, slot = np.nonzero(columns.use)
    row, use, row_units = columns.row[column, slot], columns.use[column, slot], 1e-3 * units.rows
    for number, these in enumerate(_grouped(row, len(rows))):
        activity = linear(use[these] / row_units[number], weights[column[these]])
        model.rules.add(activity - misses[number] <= rows.sign[number] * rows.limit[number] / row_units[number])

    # Each lot has one calendar, so its costs can be measured from their least.
    least = np.full(len(relaxed.lots), np.inf)
    np.minimum.at(least, columns.group, columns.cost)
    costs = np.append(columns.cost - least[columns.group], penalties * row_units) / _unit(relaxed)
    model.objective = pyo.Objective(expr=linear(costs, np.append(weights, misses)))
    return model, chosen


def _grouped(numbers: Ints, count: int = 0) -> list[Ints]:
    """The places at which each number stands, from 0 up."""
    ends = np.bincount(numbers, minlength=count).cumsum()
    return [*np.split(np.argsort(numbers, kind="stable"), ends)[:-1]]
