"""From a case to the `Problem`: every rule becomes a change to arcs, or one more row."""

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.money import arc_money
from fibreplan.model.problem import Floats, Problem
from fibreplan.model.restrictions import remove_barred_arcs
from fibreplan.model.rows import tying_rows


def compile_problem(case: Case) -> Problem:
    """Raises InfeasibleError, naming the rules, if they leave some area without a path."""
    scenario, axes = case.scenario, Axes(case)
    size = len(scenario.technologies)
    table = case.estimates.migrations
    move = (
        axes.technology(table["from_technology"]),
        axes.technology(table["to_technology"]),
        axes.area(table["area_id"]),
    )
    capex, effort = np.zeros((2, size, size, axes.areas))
    capex[move], effort[move] = table["capex"].to_numpy(), table["effort"].fill_null(0).to_numpy()

    offered = np.zeros(capex.shape, dtype=np.bool_)
    offered[move] = True
    offered &= np.triu(np.ones((size, size), dtype=np.bool_), 1)[:, :, None] & (axes.premises > 0)
    capex, effort = capex * offered, effort * offered
    offered[np.diag_indices(size)] = True

    reach = _reach(case, axes)
    cost = arc_money(case, axes, capex, reach)
    np.copyto(cost, np.inf, where=~offered)
    remove_barred_arcs(case, axes, cost)
    return Problem(
        objective=scenario.objective,
        years=scenario.years,
        technologies=scenario.technology_names,
        regions=axes.regions,
        measures=tuple(measure.label for measure in scenario.measures),
        area_ids=case.inputs.inventory["area_id"].to_numpy(),
        premises=axes.premises,
        start=axes.start,
        region=axes.region,
        cost=cost,
        capex=capex,
        effort=effort,
        reach=reach,
        rows=tying_rows(scenario, axes),
        rules=_rules_in_force(case),
    )


def _reach(case: Case, axes: Axes) -> Floats:
    measures = case.scenario.measures
    reach = np.zeros((len(measures), len(case.scenario.technologies), axes.areas))
    for number, measure in enumerate(measures):
        table = case.estimates.reach.filter(**measure.model_dump(exclude_none=True))
        reach[number, axes.technology(table["technology"]), axes.area(table["area_id"])] = table["premises"].to_numpy()
    return reach


def _rules_in_force(case: Case) -> frozenset[str]:
    scenario, inputs = case.scenario, case.inputs
    used = {
        "commitments": scenario.commitments or inputs.commitments is not None,
        "switch_off": scenario.switch_off,
        "regional_capacity": scenario.regional_capacity,
        "subsidies": scenario.subsidies or inputs.subsidies is not None,
        "revenue": scenario.revenue,
        "stability": scenario.stability and inputs.previous_plan is not None,
    }
    return frozenset(key for key, given in used.items() if given)
