"""The flow model: one binary variable for each arc, and one unit of flow through each area's graph."""

from collections import defaultdict
from typing import Any

import numpy as np

from fibreplan.model.formulation import Choices, Formulation, Terms, add_rows_and_objective, linear, variable_array
from fibreplan.model.lots import BUILDING, Lots
from fibreplan.model.problem import REACH, Ints, Problem


def flow_model(problem: Problem) -> Formulation:
    """The paper's models with equation 4 replaced by flow conservation: the same plans, a far tighter relaxation."""
    import pyomo.core as pyo

    area, period, arc = np.nonzero(problem.arcs().transpose(2, 0, 1))
    origin, target = problem.origin[arc], problem.target[arc]
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(area)), domain=pyo.Binary)
    arcs = Choices(variable_array(model.take), period, target, area, origin)
    _add_flow_conservation(model, problem, arcs, origin)

    in_period = [np.flatnonzero(period == each) for each in range(problem.periods)]
    areas = [area[these] for these in in_period]

    def activity(row: int, when: int) -> Terms:
        quantity, these = problem.rows.quantity[row], in_period[when][problem.covers(row, areas[when])]
        place = target if quantity >= REACH else arc
        return problem.tables[quantity][place[these], area[these]], arcs.variables[these]

    cost = problem.cost[period, arc, area], arcs.variables
    if problem.lots is not None:
        setup, campaigns = _add_lots(model, problem, problem.lots, arcs, arc)
        cost = np.append(cost[0], setup), np.append(cost[1], campaigns)
    return Formulation(model, arcs, add_rows_and_objective(model, problem, activity, cost))


def _add_flow_conservation(model: Any, problem: Problem, arcs: Choices, origin: Ints) -> None:
    """At each node, flow out - flow in = 1 for today's technology and 0 after it (in place of equations 2 to 4)."""
    import pyomo.core as pyo

    shape = (problem.areas, problem.periods, len(problem.technologies))
    onward = np.flatnonzero(arcs.period < problem.periods - 1)
    tails = np.ravel_multi_index((arcs.area, arcs.period, origin), shape)
    heads = np.ravel_multi_index((arcs.area[onward], arcs.period[onward] + 1, arcs.technology[onward]), shape)
    node = np.concatenate([tails, heads])
    order = np.argsort(node, kind="stable")
    signs = np.concatenate([np.ones(len(tails)), -np.ones(len(heads))])[order]
    variables = np.concatenate([arcs.variables, arcs.variables[onward]])[order]
    nodes, firsts = np.unique(node[order], return_index=True)
    supplies = (np.unravel_index(nodes, shape)[1] == 0).astype(float)

    model.flow = pyo.ConstraintList()
    for first, last, supply in zip(firsts.tolist(), [*firsts[1:].tolist(), None], supplies.tolist(), strict=True):
        model.flow.add(linear(signs[first:last], variables[first:last]) == supply)


def _add_lots(model: Any, problem: Problem, lots: Lots, arcs: Choices, arc: Ints) -> Terms:
    """An area's arcs of one kind of work in a period <= whether its lot is open then. Open periods <= those left.

    Returns the cost of setting up.
    """
    import pyomo.core as pyo

    model.open = pyo.Var(range(lots.running.size), domain=pyo.Binary)
    is_open = variable_array(model.open).reshape(lots.running.shape)
    model.lots = pyo.ConstraintList()
    together = defaultdict(list)
    for work, choice in np.argwhere(problem.work[:, arc, arcs.area]).tolist():
        together[work, arcs.period[choice], arcs.area[choice]].append(choice)
    for (work, period, area), these in together.items():
        model.lots.add(linear(np.ones(len(these)), arcs.variables[these]) <= is_open[work, period, lots.of_area[area]])
    for (work, lot), left in np.ndenumerate(lots.left):
        counted = ~lots.running[work, :, lot]
        if counted.sum() > left:
            model.lots.add(linear(counted.astype(float), is_open[work, :, lot]) <= int(left))
    return lots.setup.ravel(), is_open[BUILDING].ravel()
