"""Limits on what arcs carry besides CapEx and crew-days: the customers moved, and the money of a subsidy."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fibreplan.model.graph import Graph, Step
from fibreplan.model.problem import EVERYWHERE, Floats, Row, RowKind
from fibreplan.model.states import Rules
from fibreplan.model.subsidies import Limited
from fibreplan.scenario.handover import Rest


class Quantity(NamedTuple):
    """One of a problem's `further` quantities."""

    of_step: Callable[[Step], Floats | float]
    rows: Callable[[int], Iterator[Row]]  # given its number


def further_limits(rules: Rules, graph: Graph) -> tuple[Floats, list[Row]]:
    """The quantities, as [quantity, arc, area], and their rows."""
    quantities = list(_quantities(rules))
    amounts = np.zeros((len(quantities), len(graph.arcs), rules.axes.areas))
    builds = {graph.arc(step): step for steps in graph.steps for step in steps if step.build}
    rows: list[Row] = []
    for place, quantity in enumerate(quantities):
        for arc, step in builds.items():
            amounts[place, arc] = quantity.of_step(step)
        rows += quantity.rows(place - len(quantities))
    return amounts, rows


def _quantities(rules: Rules) -> Iterator[Quantity]:
    scenario = rules.case.scenario
    if scenario.has_ended:
        return
    if scenario.copper and scenario.copper.max_moved is not None:
        yield Quantity(partial(_moved, rules), partial(_caps, rules, scenario.copper.max_moved))
    # Under `shortfall`, money is no part of what is proved.
    for subsidy in rules.subsidies.limited if scenario.objective != "shortfall" else ():
        if subsidy.rule.ceiling is not None:
            yield Quantity(partial(_offered, rules, subsidy), partial(_ceilings, rules, subsidy))


def _moved(rules: Rules, step: Step) -> Floats | float:
    if not rules.moves.closes[step.move]:
        return 0.0
    return rules.last_customers.moved(step.during.cohorts) * rules.moves.offered[step.move]


def _caps(rules: Rules, most: float, quantity: int) -> Iterator[Row]:
    """Customers moved in a period <= the yearly cap x its years, less those who are moved already."""
    scenario = rules.case.scenario
    years = scenario.open_years
    for period, length in enumerate(np.diff([*years, scenario.end_year]).tolist()):
        given, done = most * length, 0.0 if period else _moved_since(rules, years[0])
        yield Row(
            RowKind.CUSTOMERS_MOVED,
            f"cap on customers moved in {years[period]}",
            period,
            quantity,
            EVERYWHERE,
            limit=max(given - done, 0.0),
            scale=given or 1.0,
            weight=0.0,
            by_period=np.eye(len(years))[period],
            given=given,
            spent=done,
        )


def _moved_since(rules: Rules, first_year: int) -> float:
    closed, moved = rules.moves.closed, rules.last_customers.moved
    closures = [(year, build.areas) for year, build in rules.past if closed[build.target] and not closed[build.origin]]
    last = sum(moved(())[areas].sum() for year, areas in closures if year >= first_year)
    early = (each for each in rules.today.closures if each[0] >= first_year)
    return float(last + sum((moved(cohorts) - moved(()))[areas].sum() for _, cohorts, areas in early))


def _offered(rules: Rules, subsidy: Limited, step: Step) -> Floats | float:
    return rules.subsidies.offered(subsidy, step.build, step.origin.granted) if step.build else 0.0


def _ceilings(rules: Rules, subsidy: Limited, quantity: int) -> Iterator[Row]:
    """Arcs earn the subsidy in full, and these soft rows take back what passes its ceiling. Building is never barred.

    With e(t) the excess of all periods up to t, period t forfeits e(t) - e(t - 1). Discounted by d(t) and added up,
    that is the sum of (d(t) - d(t + 1)) e(t), so each period's running total is a row with that weight.
    """
    scenario, rule = rules.case.scenario, subsidy.rule
    years, ceiling, taken = scenario.open_years, rule.ceiling or 0.0, _taken(rules, subsidy)
    discounts = [rules.worth.discount(year) for year in scenario.build_years if year <= (rule.until or year)]
    prices = np.array([scenario.price_index("capex", year) if rule.share else 1.0 for year in years])
    number = 1 + next(place for place, each in enumerate(scenario.subsidies) if each is rule)
    for period, weight in enumerate((-np.diff(discounts, append=0.0)).tolist()):
        if weight > 0:
            yield Row(
                RowKind.SUBSIDY_CEILING,
                f"ceiling of subsidy {number} up to {years[period]}",
                period,
                quantity,
                EVERYWHERE,
                limit=max(ceiling - taken, 0.0),
                scale=ceiling or 1.0,
                weight=weight,
                by_period=prices * (np.arange(len(years)) <= period),
                given=ceiling,
                spent=taken,
            )


def _taken(rules: Rules, subsidy: Limited) -> float:
    """What the finished builds have been offered of a subsidy."""
    rule, axes, past = subsidy.rule, rules.axes, rules.case.inputs.past
    taken, is_open = 0.0, subsidy.holds_in.copy()
    past = past.filter(past["built"].is_between(rules.case.scenario.years[0], rule.until or 9999))
    keys = "step", "from_technology", "to_technology", "toward"
    for (_, *names), rows in past.sort(keys, maintain_order=True).group_by(keys, maintain_order=True):
        origin, target, toward = map(rules.case.scenario.technology_names.index, names)
        areas, fibre, spent = axes.area(rows["area_id"]), rows["fibre"].to_numpy(), rows["capex"].to_numpy()
        handover = rules.moves.handover(origin, target) if origin != target else None
        lines = np.maximum(fibre - rows["fibre_before"].to_numpy(), 0)
        if handover and handover.rest == Rest.BOUGHT:
            lines += axes.premises[areas] - fibre
        part = np.minimum((rule.per_premises or 0.0) * lines, spent) + (rule.share or 0.0) * spent * (lines > 0)
        taken += (part * is_open[areas]).sum() * (subsidy.needs <= toward)
        taken += (rule.amount or 0.0) * subsidy.holds_in[areas].sum() * (origin < subsidy.needs <= target)
        if handover and handover.serves_all and subsidy.needs <= target:
            is_open[areas] = False
    return float(taken)
