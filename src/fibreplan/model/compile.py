"""From a case to the `Problem`: every rule becomes a change to arcs, or one more row."""

from dataclasses import replace

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.calendars import with_lots
from fibreplan.model.further import further_limits
from fibreplan.model.graph import Graph, build_graph
from fibreplan.model.money import arc_budgets, arc_money
from fibreplan.model.problem import Bools, Floats, Problem
from fibreplan.model.restrictions import allowed_arcs
from fibreplan.model.rows import tying_rows
from fibreplan.model.states import Rules
from fibreplan.model.under_way import open_orders
from fibreplan.scenario.business import CLOSED
from fibreplan.scenario.timing import share_left


def compile_problem(case: Case) -> Problem:
    """The open periods, from today's network. Raises InfeasibleError, naming the rules, if an area has no path."""
    scenario, rules = case.scenario, Rules(case)
    axes, graph = rules.axes, build_graph(rules)
    allowed = allowed_arcs(case, axes, rules.moves, graph)
    cost = arc_money(rules, graph)
    if allowed is not None:
        np.copyto(cost, np.inf, where=~allowed)
    begins, closes = _kinds_of_work(rules, graph)
    further, further_rows = further_limits(rules, graph)
    problem = Problem.of_arcs(
        graph.origin,
        graph.target,
        cost,
        *arc_budgets(rules, graph),
        objective=scenario.objective,
        years=scenario.open_years,
        technologies=tuple(scenario.technology_names[technology] for technology in graph.technology),
        regions=axes.regions,
        measures=(*(measure.label for measure in scenario.measures), *[CLOSED] * bool(scenario.closure_goals)),
        area_ids=case.inputs.inventory["area_id"].to_numpy(),
        premises=axes.premises,
        start=graph.start,
        region=axes.region,
        reach=_reach(rules, graph),
        rows=tying_rows(case, axes, further_rows),
        further=further,
        rules=_rules_in_force(case),
        share_left=share_left(scenario),
        begins=begins,
        closes=closes,
    )
    return with_lots(problem, rules)


def problem_of(case: Case, uneased: Problem | None) -> Problem:
    """The case's problem. If it has been compiled without `inputs.eased`, only the rows' limits are worked out."""
    if uneased is None:
        return compile_problem(case)
    limits = tying_rows(case, Axes(case), []).limit
    limits = np.concatenate([limits, uneased.rows.limit[len(limits) :]])
    return replace(uneased, rows=replace(uneased.rows, limit=limits))


def check_size(case: Case) -> None:
    """Raises InputError if the problem would be too large."""
    build_graph(Rules(case))


def _kinds_of_work(rules: Rules, graph: Graph) -> tuple[Bools, Bools]:
    """Whether each arc begins a build, as [arc, area], and whether it closes the copper, as [arc]."""
    begins = np.zeros((len(graph.arcs), rules.axes.areas), dtype=np.bool_)
    closes = np.zeros(len(graph.arcs), dtype=np.bool_)
    for arc, step in {graph.arc(step): step for steps in graph.steps for step in steps}.items():
        closes[arc] = rules.moves.closes[step.move]
        if step.build and step.build.begins:
            begins[arc] = rules.moves.builds[step.build.move]
    return begins, closes


def _reach(rules: Rules, graph: Graph) -> Floats:
    """As [measure, state, area]. Where there are goals for closed copper, that is one more measure."""
    reach = rules.moves.reach
    if rules.case.scenario.closure_goals:
        reach = np.concatenate([reach, (rules.moves.closed[:, None] * rules.axes.premises)[None]])
    reach = reach.take(graph.technology, axis=1)
    for state, number in graph.numbers.items():
        if state.stage:
            standing = rules.pace.stages[state.stage]
            reach[: len(standing.reach), number, standing.areas] = standing.reach
    return reach


def _rules_in_force(case: Case) -> frozenset[str]:
    scenario, inputs = case.scenario, case.inputs
    keys = ("regional_capacity", "revenue", "copper", "crew_change", "carry_over", "value_until", "pace", "lead_months")
    used = {key: getattr(scenario, key) for key in keys} | {
        "commitments": scenario.commitments or inputs.commitments is not None,
        "switch_off": scenario.switch_off or inputs.switch_off is not None,
        "subsidies": scenario.subsidies or inputs.subsidies is not None,
        "stability": scenario.stability and inputs.previous_plan is not None,
        "total_budget": scenario.total_budget is not None,
        "orders": open_orders(case).height,
    }
    return frozenset(key for key, given in used.items() if given)
