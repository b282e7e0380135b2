"""The flow model: one binary variable for each arc, and one unit of flow through each area's graph."""

from typing import Any

import numpy as np

from fibreplan.model.formulation import Choices, Formulation, Terms, add_rows_and_objective, linear, variable_array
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
