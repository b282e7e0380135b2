"""The paper's equations 1 to 26 as printed, with the factor of one half that equation 23 lost."""

from typing import Any

import numpy as np

from fibreplan.model.formulation import Choices, Formulation, Terms, add_rows_and_objective, variable_array
from fibreplan.model.problem import NO_ARC, REACH, Bools, Ints, Problem


def printed_model(problem: Problem) -> Formulation:
    """`active` is the paper's y and `migrate` its x. One that no path can take is zero, and so is left out."""
    import pyomo.core as pyo

    taken = problem.arcs()
    arcs = np.zeros((problem.periods, problem.states, problem.states, problem.areas), dtype=np.bool_)
    arcs[:, problem.origin, problem.target] = taken
    model = pyo.ConcreteModel()
    active = _active(model, arcs)
    period, arc, area = np.nonzero(taken & (problem.origin != problem.target)[:, None])
    moves = period, problem.origin[arc], problem.target[arc], area
    model.x = pyo.Var(range(len(arc)), domain=pyo.Binary)
    migrations = Choices(variable_array(model.x), period, moves[2], area, moves[1])

    # An arc's cost is that of running the technology it leads to (O), and what migrating adds to that (C).
    stay = problem.arc_between[active.technology, active.technology]
    staying = np.where(stay == NO_ARC, np.inf, problem.cost[active.period, stay, active.area])
    running = np.zeros(arcs[:, 0].shape)
    running[active.period, active.technology, active.area] = np.where(np.isfinite(staying), staying, 0.0)
    migrating = problem.cost[period, arc, area] - running[migrations.period, migrations.technology, migrations.area]

    # [period + 1, technology, area] and [period, from, to, area]: a variable, or the constant in its place.
    y = np.zeros((problem.periods + 1, *arcs.shape[2:]), dtype=object)
    y[0, problem.start, np.arange(problem.areas)] = 1
    y[active.period + 1, active.technology, active.area] = active.variables
    x = np.zeros(arcs.shape, dtype=object)
    x[moves] = migrations.variables
    pays = (migrating < 0) | (problem.rows.by_period < 0).any()
    _add_area_equations(model, arcs, x, y, paying=np.stack(moves, axis=1)[pays])

    def activity(row: int, when: int) -> Terms:
        quantity = problem.rows.quantity[row]
        choices, place = (active, active.technology) if quantity >= REACH else (migrations, arc)
        these = (choices.period == when) & problem.covers(row, choices.area)
        return problem.tables[quantity][place[these], choices.area[these]], choices.variables[these]

    prices = np.append(migrating, running[active.period, active.technology, active.area])
    cost = prices, np.append(migrations.variables, active.variables)
    return Formulation(model, active, add_rows_and_objective(model, problem, activity, cost))


def _active(model: Any, arcs: Bools) -> Choices:
    import pyomo.core as pyo

    period, technology, area = np.nonzero(arcs.any(axis=1))
    model.y = pyo.Var(range(len(area)), domain=pyo.Binary)
    return Choices(variable_array(model.y), period, technology, area)


def _add_area_equations(model: Any, arcs: Bools, x: np.ndarray, y: np.ndarray, paying: Ints) -> None:
    """Equations 2 to 4, which the extended model repeats as 9 to 11 and 21 to 23."""
    import pyomo.core as pyo

    model.one_migration, model.one_technology = pyo.ConstraintList(), pyo.ConstraintList()
    for period, area in np.ndindex(arcs.shape[0], arcs.shape[3]):
        if not isinstance(steps := pyo.quicksum(x[period, :, :, area].flat), int):
            model.one_migration.add(steps <= 1)
        model.one_technology.add(pyo.quicksum(y[period + 1, :, area]) == 1)

    model.link, model.rules = pyo.ConstraintList(), pyo.ConstraintList()
    possible = arcs.any(axis=2, keepdims=True) & arcs.any(axis=1, keepdims=True)
    for period, old, new, area in np.argwhere(possible).tolist():
        before, after = y[period, :, area], y[period + 1, :, area]
        if old != new:
            change = 0.5 * (after[new] - before[new]) - 0.5 * (after[old] - before[old]) - 0.5
            model.link.add(change - x[period, old, new, area] <= 0)
        elif not arcs[period, old, new, area]:
            model.rules.add(before[old] + after[new] <= 1)  # a rule forbids staying put

    # Equation 4 only forces x up. Where a migration pays, or can help a row, it must be held down too.
    for period, old, new, area in paying.tolist():
        model.rules.add(2 * x[period, old, new, area] <= y[period, old, area] + y[period + 1, new, area])
