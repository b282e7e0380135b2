"""From a case to the `Problem`: every rule becomes a change to arcs, or one more row."""

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.graph import build_graph
from fibreplan.model.money import arc_money, closing_cost, connection_cost
from fibreplan.model.moves import Moves, by_technology, offered_moves
from fibreplan.model.problem import Floats, Problem
from fibreplan.model.restrictions import allowed_arcs
from fibreplan.model.rows import tying_rows
from fibreplan.model.under_way import open_orders
from fibreplan.scenario.business import CLOSED


def compile_problem(case: Case) -> Problem:
    """The open periods, from today's network. Raises InfeasibleError, naming the rules, if an area has no path."""
    scenario, axes = case.scenario, Axes(case)
    moves = offered_moves(case, axes)
    graph = build_graph(case, axes, moves)
    reach = _reach(case, axes, moves)
    cost = arc_money(case, axes, moves, graph, reach)
    np.copyto(cost, np.inf, where=~allowed_arcs(case, axes, moves, graph))
    budgeted = moves.capex + closing_cost(scenario, axes, moves)
    if scenario.budgets_connections:
        budgeted += connection_cost(scenario, axes, moves)
    return Problem.of_arcs(
        graph.origin,
        graph.target,
        cost,
        budgeted[graph.move],
        moves.effort[graph.move],
        objective=scenario.objective,
        years=scenario.open_years,
        technologies=tuple(scenario.technology_names[technology] for technology in graph.technology),
        regions=axes.regions,
        measures=(*(measure.label for measure in scenario.measures), *[CLOSED] * bool(scenario.closure_goals)),
        area_ids=case.inputs.inventory["area_id"].to_numpy(),
        premises=axes.premises,
        start=graph.start,
        region=axes.region,
        reach=reach.take(graph.technology, axis=1),
        rows=tying_rows(case, axes),
        rules=_rules_in_force(case),
    )


def _reach(case: Case, axes: Axes, moves: Moves) -> Floats:
    """As [measure, technology, area]. Where there are goals for closed copper, that is one more measure."""
    size = len(moves.closed)
    tables = [case.estimates.reach.filter(**each.model_dump(exclude_none=True)) for each in case.scenario.measures]
    reach = [by_technology(table, "premises", axes, size) for table in tables]
    if case.scenario.closure_goals:
        reach.append(moves.closed[:, None] * axes.premises)
    return np.reshape(reach, (len(reach), size, axes.areas))


def _rules_in_force(case: Case) -> frozenset[str]:
    scenario, inputs = case.scenario, case.inputs
    keys = ("regional_capacity", "revenue", "copper", "crew_change", "carry_over", "value_until")
    used = {key: getattr(scenario, key) for key in keys} | {
        "commitments": scenario.commitments or inputs.commitments is not None,
        "switch_off": scenario.switch_off or inputs.switch_off is not None,
        "subsidies": scenario.subsidies or inputs.subsidies is not None,
        "stability": scenario.stability and inputs.previous_plan is not None,
        "total_budget": scenario.total_budget is not None,
        "orders": open_orders(case).height,
    }
    return frozenset(key for key, given in used.items() if given)
