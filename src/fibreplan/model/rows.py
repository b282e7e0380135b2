"""The rows that tie areas together: goals (equation 5), budgets (12) and crews (13), national or regional."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Floats, Rows
from fibreplan.model.under_way import spent_so_far
from fibreplan.scenario.business import CLOSED, CrewChange
from fibreplan.scenario.rules import Regions
from fibreplan.scenario.schema import Scenario


class Row(NamedTuple):
    """The fields of `Rows`, and then the limit as the scenario gives it and what is spent of it."""

    name: str
    period: int
    quantity: int
    region: int
    limit: float
    scale: float
    weight: float
    by_period: Floats
    given: float = 0.0
    spent: float = 0.0


class Limit(NamedTuple):
    """The sum over all of the scenario's periods, ended ones too, of weight x quantity is at most `most`."""

    name: str
    year: int
    quantity: int
    region: int
    weights: Floats
    most: float


def tying_rows(case: Case, axes: Axes) -> tuple[Rows, dict[str, tuple[float, float]]]:
    """The rows, and `Problem.spent`."""
    scenario, listed = case.scenario, []
    if not scenario.has_ended:
        limits = [*_budgets(scenario), *_capacities(scenario, axes), *_crew_changes(scenario, axes)]
        listed = [*_goals(scenario, axes), *_left_of(limits, case, axes)]
    types = (np.str_, np.intp, np.intp, np.intp, np.float64, np.float64, np.float64)
    columns: list[Any] = [np.array([row[field] for row in listed], dtype=kind) for field, kind in enumerate(types)]
    columns.append(np.reshape([row.by_period for row in listed], (len(listed), len(scenario.open_years))))
    return Rows(*columns), {row.name: (row.given, row.spent) for row in listed if row.spent}


def _scopes(regions: Regions | None, axes: Axes) -> Iterator[tuple[int, str, float]]:
    """Each scope that has premises: its region, the words that name it, and its premises."""
    if regions is None:
        scopes = [(EVERYWHERE, "", axes.premises.sum())]
    else:
        premises = np.bincount(axes.region + 1, axes.premises, len(axes.regions) + 1)[1:]
        chosen = set(axes.regions if regions == "each" else regions)
        scopes = [
            (number, f" of {name}", premises[number]) for number, name in enumerate(axes.regions) if name in chosen
        ]
    return (scope for scope in scopes if scope[2] > 0)


def _goals(scenario: Scenario, axes: Axes) -> Iterator[Row]:
    """reach >= share x premises. Of goals for the same measure, scope and year, the highest."""
    years, measures = scenario.open_years, scenario.measures
    goals = [(goal.label, measures.index(goal.measure), goal.regions, goal.share) for goal in scenario.goals]
    goals += [(CLOSED, len(measures), goal.regions, goal.share) for goal in scenario.closure_goals]
    rows: dict[tuple[int, int, int], Row] = {}
    for label, measure, regions, shares in goals:
        for region, where, premises in _scopes(regions, axes):
            weight = 1 / premises if scenario.objective == "shortfall" else 0.0
            for period, year in enumerate(years):
                key = period, REACH + measure, region
                if year in shares and (key not in rows or shares[year] * premises > rows[key].limit):
                    name, alone = f"goal {label}{where} in {year}", np.equal(years, year) * 1.0
                    rows[key] = Row(name, *key, shares[year] * premises, premises, weight, alone)
    yield from rows.values()


def _budgets(scenario: Scenario) -> Iterator[Limit]:
    """CapEx in a period <= its budget; or, with carry-over, the sums of both up to it. All CapEx <= the total."""
    years = np.array(scenario.years)
    for year, amount in sorted(scenario.budget.items()):
        if scenario.carry_over:
            so_far = sum(amount for each, amount in scenario.budget.items() if each <= year)
            yield Limit(f"budget up to {year}", year, CAPEX, EVERYWHERE, np.where(years <= year, 1.0, 0.0), so_far)
        else:
            yield Limit(f"budget in {year}", year, CAPEX, EVERYWHERE, np.where(years == year, 1.0, 0.0), amount)
    if scenario.total_budget is not None:
        yield Limit("total budget", scenario.years[-1], CAPEX, EVERYWHERE, np.ones(len(years)), scenario.total_budget)


def _capacities(scenario: Scenario, axes: Axes) -> Iterator[Limit]:
    """Crew-days in a period <= its capacity."""
    years, regional = np.array(scenario.years), [(rule.regions, rule.capacity) for rule in scenario.regional_capacity]
    for regions, by_year in [(None, scenario.capacity), *regional]:
        for region, where, _ in _scopes(regions, axes):
            for year, most in sorted(by_year.items()):
                yield Limit(f"capacity{where} in {year}", year, EFFORT, region, np.where(years == year, 1.0, 0.0), most)


def _crew_changes(scenario: Scenario, axes: Axes) -> Iterator[Limit]:
    for rule in scenario.crew_change:
        for region, where, _ in _scopes(rule.regions, axes):
            for word, year, weights, most in _paces(scenario, rule):
                yield Limit(f"crew {word}{where} in {year}", year, EFFORT, region, weights, most)


def _paces(scenario: Scenario, rule: CrewChange) -> Iterator[tuple[str, int, Floats, float]]:
    """With e the crew-days in each year of a period, and n the years since the start of the one before:

    e - (1 + growth)^n e_before <= n step, and (1 - shrink)^n e_before - e <= n step.
    """
    yearly = np.diag(1 / np.diff(scenario.years, append=scenario.end_year))
    for word, sign, rate in (("growth", 1, rule.max_growth), ("shrinkage", -1, rule.max_shrink)):
        if rate is None:
            continue
        if rule.today is not None:
            yield word, scenario.years[0], sign * yearly[0], rule.step + sign * (1 + sign * rate) * rule.today
        for period, apart in enumerate(np.diff(scenario.years).tolist(), 1):
            weights = sign * (yearly[period] - (1 + sign * rate) ** apart * yearly[period - 1])
            yield word, scenario.years[period], weights, apart * rule.step


def _left_of(limits: list[Limit], case: Case, axes: Axes) -> Iterator[Row]:
    """What each limit leaves for the open periods, after what is spent. One that is overspent leaves nothing."""
    scenario, table = case.scenario, spent_so_far(case)
    years, ended = scenario.open_years, len(scenario.years) - len(scenario.open_years)
    spent = np.zeros((2, len(axes.regions) + 1, len(scenario.years)))  # [quantity, region or EVERYWHERE, period]
    period, region = np.searchsorted(scenario.years, table["year"]), axes.region_of(table["region"])
    for quantity, column in ((CAPEX, "budgeted"), (EFFORT, "effort")):
        np.add.at(spent[quantity], (region, period), table[column].to_numpy())
    spent[:, EVERYWHERE] = spent.sum(axis=1)
    prices = np.array([scenario.price_index("capex", year) for year in years])
    for name, year, quantity, where, weights, most in limits:
        if year in years:
            used = float(weights @ spent[quantity, where])
            left, by_period = most - used, weights[ended:]
            left = max(left, 0.0) if (by_period >= 0).all() else left
            by_period = by_period * prices if quantity == CAPEX else by_period
            scale = max(abs(most), abs(left)) or 1.0
            yield Row(name, years.index(year), quantity, where, left, scale, 0.0, by_period, most, used)
