"""What taking each arc costs. All that follows from a build, in any later year, is on its arc as a present value."""

from typing import Literal

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.graph import Graph
from fibreplan.model.moves import Moves, by_technology
from fibreplan.model.problem import Floats
from fibreplan.model.stability import departure_charges
from fibreplan.model.subsidies import Subsidies
from fibreplan.scenario.rules import Measure
from fibreplan.scenario.schema import Scenario


def arc_money(case: Case, axes: Axes, moves: Moves, graph: Graph, reach: Floats) -> Floats:
    """Discounted to the first year, as [period, arc, area] (equations 1 and 7)."""
    scenario, years = case.scenario, case.scenario.open_years
    earned = _revenue(case, axes, reach) * (scenario.objective == "npv")
    subsidies, closing = Subsidies(case, axes, moves), closing_cost(scenario, axes, moves)
    connecting = connection_cost(scenario, axes, moves)
    cost = np.empty(graph.exists.shape)
    for period, (year, end) in enumerate(zip(years, [*years[1:], scenario.last_valued_year + 1], strict=True)):
        running = _worth(scenario, "opex", dict.fromkeys(range(year, end), 1.0)) * _opex(case, axes, moves, year)
        running -= _worth(scenario, "revenue", dict.fromkeys(range(year, end), 1.0)) * earned
        ramp = dict(enumerate([*scenario.take_up_ramp, 1.0], year))
        unearned = _worth(scenario, "revenue", {each: 1 - share for each, share in ramp.items()})
        joining = _worth(scenario, "capex", {each: share - ramp.get(each - 1, 0.0) for each, share in ramp.items()})
        prices = scenario.price_index("capex", year)
        for arc, move in enumerate(graph.move.tolist()):
            origin, target = moves.origin[move], moves.target[move]
            cost[period, arc] = running[target]
            if origin == target:
                continue
            paid = prices * (moves.capex[move] + closing[move]) - subsidies.earned(move, prices)
            cost[period, arc] += _discount(scenario, year) * paid + joining * connecting[move]
            if unearned:
                cost[period, arc] += unearned * np.maximum(earned[target] - earned[origin], 0)
            if renewals := graph.renewals.get((period, arc)):
                cost[period, arc] += _worth(scenario, "capex", dict.fromkeys(renewals, 1.0)) * moves.equipment[move]
    for period, arc, charge in departure_charges(case, axes, graph):
        cost[period, arc] += charge
    return cost


def closing_cost(scenario: Scenario, axes: Axes, moves: Moves) -> Floats:
    """Moving the last customers off the copper, as [move, area] or [move, 1]."""
    if scenario.copper is None:
        return np.zeros((len(moves.origin), 1))
    closes = moves.closed[moves.target] & ~moves.closed[moves.origin]
    return closes[:, None] * moves.offered * axes.premises * scenario.copper.last_customers * scenario.copper.move_cost


def connection_cost(scenario: Scenario, axes: Axes, moves: Moves) -> Floats:
    """Connecting all the customers that a move wins in the end, as [move, area] or [move, 1]."""
    if scenario.connections is None:
        return np.zeros((len(moves.origin), 1))
    passed = np.maximum(moves.fibre[moves.target] - moves.fibre[moves.origin], 0) * moves.offered
    return passed * axes.take_up * (scenario.fibre_take_up or 0.0) * scenario.connections.cost


def _discount(scenario: Scenario, year: int) -> float:
    return float((1 + scenario.discount_rate) ** (scenario.years[0] - year))


def _worth(scenario: Scenario, kind: Literal["capex", "opex", "revenue"], amounts: dict[int, float]) -> float:
    """The present value of amounts by year, given in the first year's prices. Years that are not valued add nothing."""
    return sum(
        amount * scenario.price_index(kind, year) * _discount(scenario, year)
        for year, amount in amounts.items()
        if year <= scenario.last_valued_year
    )


def _opex(case: Case, axes: Axes, moves: Moves, year: int) -> Floats:
    """A year's OpEx in a period, with that of copper which runs beside its successor, as [technology, area]."""
    table, copper = case.estimates.opex, case.scenario.copper
    table = table if table["year"].has_nulls() else table.filter(year=year)
    opex = by_technology(table, "opex", axes, len(moves.closed))
    if copper and case.scenario.include_opex:
        beside = copper.line_opex * (moves.fibre + moves.wireless) + copper.area_opex * (axes.premises > 0)
        opex += beside * ~moves.closed[:, None]
    return opex


def _revenue(case: Case, axes: Axes, reach: Floats) -> Floats:
    """A year's revenue at full take-up, as [technology, area]. Each tier adds what it earns above the tier below."""
    revenue, below = np.zeros(reach.shape[1:]), 0.0
    for tier in sorted(case.scenario.revenue, key=lambda tier: tier.min_mbps):
        earned = tier.take_up * tier.per_year
        revenue += (earned - below) * reach[case.scenario.measures.index(Measure(min_mbps=tier.min_mbps))]
        below = earned
    return revenue * axes.take_up
