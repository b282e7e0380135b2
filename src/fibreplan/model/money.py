"""What taking each arc costs, discounted to the first year (equations 1 and 7).

An arc pays for its period's running, its own build, and the renewals of its period. What follows from a build whatever
happens later, such as its ramp and its connections, is on the arc of the build as a present value.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from fibreplan.model.builds import CABLE, FIBRE, Build, tier_places, tier_reach
from fibreplan.model.graph import Graph, Step
from fibreplan.model.moves import by_technology
from fibreplan.model.pace import Stage
from fibreplan.model.problem import Floats
from fibreplan.model.stability import departure_charges
from fibreplan.model.states import Rules
from fibreplan.sharing import once_for_each, side_by_side

LONG_AGO = 0  # the year of a build whose ramp is over


def arc_money(rules: Rules, graph: Graph) -> Floats:
    """As [period, arc, area], and infinite where an area has no such arc."""
    cost = np.empty((len(graph.steps), len(graph.arcs), rules.axes.areas))

    def fill(period: int) -> None:
        cost[period] = np.inf
        for step, money in step_money(rules, period, graph.steps[period]):
            np.copyto(cost[period, graph.arc(step)], money, where=step.areas)

    side_by_side(partial(fill, period) for period in range(len(cost)))
    cost[0] += _owed_by_the_past(rules)
    for period, arc, charge in departure_charges(rules.case, rules.axes, graph):
        cost[period, arc] += charge
    return cost


def arc_budgets(rules: Rules, graph: Graph) -> tuple[Floats, Floats]:
    """What each arc takes of the budget, in the first year's prices, and of the crews. Both are [arc, area]."""
    capex, effort = np.zeros((2, len(graph.arcs), rules.axes.areas))
    builds = {graph.arc(step): (step, step.build) for steps in graph.steps for step in steps if step.build}
    for arc, (step, build) in builds.items():
        capex[arc] = build.share * rules.moves.capex[build.move]
        effort[arc] = build.share * rules.moves.effort[build.move]
        if rules.case.scenario.budgets_connections:
            capex[arc, build.areas] += rules.customers.set_aside(build)
        if rules.moves.closes[step.move]:
            capex[arc] += rules.last_customers.cost(step.during.cohorts) * rules.moves.offered[step.move]
            effort[arc] += rules.last_customers.effort(step.during.cohorts) * rules.moves.offered[step.move]
    return capex, effort


def step_money(rules: Rules, period: int, steps: list[Step]) -> Iterator[tuple[Step, Floats]]:
    """The cost of each of a period's steps, as [area]."""
    scenario, moves, worth = rules.case.scenario, rules.moves, rules.worth
    year, end = (*scenario.build_years, worth.years.stop)[period : period + 2]
    is_same_every_period = rules.case.estimates.opex["year"].has_nulls()
    opex = _constant_opex(rules) if is_same_every_period else _opex(rules, scenario.open_years[period])
    running = worth.over("opex", range(year, end)) * opex
    running -= rules.customers.revenue(tier_reach(rules.case, moves), range(year, end))
    prices = scenario.price_index("capex", scenario.open_years[period])

    by_move: dict[tuple[int, Build | None, int], Floats] = {}
    moving = cache(lambda cohorts: worth.discount(year) * prices * rules.last_customers.cost(cohorts))
    connecting = cache(lambda cohorts: rules.last_customers.connecting_early(cohorts, year))
    for step in steps:
        key, during = (step.move, step.build, step.origin.granted), step.during
        if key not in by_move:
            by_move[key] = running[during.technology] + _building(rules, *key[1:], year, prices)
            if during.stage:
                by_move[key] += _running_unfinished(rules, during.stage, opex[during.technology], range(year, end))
        money = by_move[key] + rules.equipment.renewals(during.kits, during.technology, year, end)
        if moves.closes[step.move]:
            money += moving(during.cohorts)
            money += connecting(during.cohorts)
        yield step, money


def _running_unfinished(rules: Rules, stage: Stage, opex: Floats, years: range) -> Floats:
    """What the fibre of an unfinished build adds to the cost of running the old technology, whose OpEx is given."""
    case, moves, standing = rules.case, rules.moves, rules.pace.stages[stage]
    old, areas, copper = moves.origin[stage.move], standing.areas, case.scenario.copper
    reached = np.zeros((len(case.scenario.tiers), 1, rules.axes.areas))
    reached[:, 0, areas] = (standing.reach - moves.reach[:, old, areas])[tier_places(case)]
    cost = np.zeros(rules.axes.areas) - np.ravel(rules.customers.revenue(reached, years))
    old_copper, new_copper = (0.0, 0.0)
    if copper and case.scenario.include_opex and not moves.closed[old]:
        is_idle = np.arange(len(standing.served)) != (CABLE if moves.technologies[old].topology != "cable" else -1)
        lines = moves.served[:, old, areas], standing.served
        old_copper, new_copper = (copper.line_opex * (is_idle @ each) + copper.area_opex for each in lines)
    own_change = np.nan_to_num(standing.opex - (opex[areas] - old_copper))
    cost[areas] += rules.worth.over("opex", years) * (own_change + new_copper - old_copper)
    return cost


def _building(rules: Rules, build: Build | None, granted: int, year: int, prices: float) -> Floats | float:
    """A move's CapEx less its subsidies, and all that it changes for its customers."""
    if build is None:
        return 0.0
    customers, capex = rules.customers, build.share * rules.moves.capex[build.move]
    paid = prices * capex - rules.subsidies.earned(build, granted, prices, year)
    cost = rules.worth.discount(year) * paid
    cost[build.areas] += customers.unearned(build, year) + customers.connections(build, year)
    return cost


@once_for_each
def _constant_opex(rules: Rules) -> Floats:
    return _opex(rules, None)


def _opex(rules: Rules, period: int | None) -> Floats:
    """A year's OpEx in a period, with that of copper which runs beside its successor, as [technology, area]."""
    case, axes, moves = rules.case, rules.axes, rules.moves
    table, copper = case.estimates.opex, case.scenario.copper
    table = table if period is None else table.filter(year=period)
    opex = by_technology(table, axes, len(moves.closed), "opex")[0]
    if copper and case.scenario.include_opex:
        # Where cable only passes by, the technology's own OpEx still has the premises on copper.
        is_not_cable = np.array([[each.topology != "cable"] for each in moves.technologies])
        idle = moves.served.sum(axis=0) - is_not_cable * moves.served[CABLE]
        opex += (copper.line_opex * idle + copper.area_opex * (axes.premises > 0)) * ~moves.closed[:, None]
    return opex


def _owed_by_the_past(rules: Rules) -> Floats:
    """What today's network has yet to pay or to forgo whatever the plan, as [area]."""
    axes, customers, now = rules.axes, rules.customers, rules.worth.years.start
    cost = np.zeros(axes.areas)
    older_fibre = rules.moves.served[FIBRE, axes.start, np.arange(axes.areas)]
    for year, build in rules.past:
        cost[build.areas] += customers.unearned(build, year) + customers.connections(build, year)
        older_fibre[build.areas] -= build.passed
    cost += older_fibre * axes.take_up * customers.joining(LONG_AGO)
    for year, cohorts, areas in rules.today.closures:
        cost[areas] += rules.last_customers.connecting_early(cohorts, year)[areas]
    for state, areas in rules.today.states.items():
        cost[areas] += rules.equipment.renewals(state.kits, state.technology, now, now, areas)
    return cost
