"""The rows that tie areas together: goals (equation 5), budgets (12) and crews (13), national or regional."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.cells import Region
from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Floats, Row, RowKind, Rows
from fibreplan.model.under_way import spent_so_far
from fibreplan.regions import region_in_words
from fibreplan.scenario.business import CLOSED, CrewChange
from fibreplan.scenario.rules import Regional
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.timing import share_left

# For people only. Code reads a row's kind, and never its name.
NAMES = {
    RowKind.GOAL: "goal {measure}{of_region} in {year}",
    RowKind.CLOSURE_GOAL: "goal {measure}{of_region} in {year}",
    RowKind.BUDGET: "budget{of_region} in {year}",
    RowKind.CUMULATIVE_BUDGET: "budget up to {year}",
    RowKind.TOTAL_BUDGET: "total budget{of_region}",
    RowKind.CAPACITY: "capacity{of_region} in {year}",
    RowKind.CREW_GROWTH: "crew growth{of_region} in {year}",
    RowKind.CREW_SHRINKAGE: "crew shrinkage{of_region} in {year}",
}


class Limit(NamedTuple):
    """The sum over all of the scenario's periods, ended ones too, of weight x quantity is at most `most`."""

    kind: RowKind
    year: int
    quantity: int
    region: int
    weights: Floats  # [period]
    most: float


def tying_rows(case: Case, axes: Axes, further: list[Row]) -> Rows:
    """The goals and the limits of the open periods."""
    scenario, rows = case.scenario, []
    if not scenario.has_ended:
        limits = [*_budgets(scenario), *_capacities(scenario, axes), *_crew_changes(scenario, axes)]
        limits += [*_regional_budgets(scenario, axes), *_listed_limits(case, axes)]
        rows = _eased([*_goals(scenario, axes), *_left_after_spending(limits, case, axes)], case, axes)
    return Rows.of([*rows, *further], periods=len(scenario.open_years))


def _eased(rows: list[Row], case: Case, axes: Axes) -> list[Row]:
    """The rows, of which some may have given way for lack of time."""
    labels = [*(measure.label for measure in case.scenario.measures), CLOSED]
    limits = {(goal, by, name, year): limit for goal, by, name, year, limit, _ in case.inputs.eased.iter_rows()}

    def eased(row: Row) -> Row:
        goal = labels[row.quantity - REACH] if row.quantity >= REACH else None
        by, name = (None, None) if row.region == EVERYWHERE else axes.regions[row.region]
        limit = limits.get((goal, by, name, case.scenario.open_years[row.period]))
        if limit is not None and goal:
            return row._replace(limit=min(row.limit, limit))
        if limit is not None and row.kind == RowKind.CAPACITY:
            return row._replace(limit=max(row.limit, min(limit, row.given - row.spent)))
        return row

    return [eased(row) for row in rows]


def _name(kind: RowKind, year: int, region: int, axes: Axes, measure: str = "") -> str:
    of_region = "" if region == EVERYWHERE else f" of {region_in_words(*axes.regions[region])}"
    return NAMES[kind].format(measure=measure, of_region=of_region, year=year)


def _goals(scenario: Scenario, axes: Axes) -> list[Row]:
    """Of goals for the same measure, scope and year, the highest."""
    rows: list[Row] = []
    for goal in scenario.goals:
        quantity = REACH + scenario.measures.index(goal.measure)
        for row in _goal_rows(RowKind.GOAL, goal.label, quantity, goal, goal.share, scenario, axes):
            rows.append(row._replace(within_m=goal.within_m or 0.0, min_mbps=goal.min_mbps or 0.0))
    for closure in scenario.closure_goals:
        quantity = REACH + len(scenario.measures)
        rows += _goal_rows(RowKind.CLOSURE_GOAL, CLOSED, quantity, closure, closure.share, scenario, axes)
    highest: dict[tuple[int, int, int], Row] = {}
    for row in rows:
        key = row.period, row.quantity, row.region
        if key not in highest or row.limit > highest[key].limit:
            highest[key] = row
    return list(highest.values())


def _goal_rows(
    kind: RowKind,
    measure: str,
    quantity: int,
    rule: Regional,
    shares: dict[int, float],
    scenario: Scenario,
    axes: Axes,
) -> Iterator[Row]:
    """reach >= share x premises, in each scope and year of one goal."""
    years = scenario.open_years
    for region, premises in axes.scopes(rule).items():
        for period, year in enumerate(years):
            if year in shares:
                yield Row(
                    kind,
                    _name(kind, year, region, axes, measure),
                    period,
                    quantity,
                    region,
                    limit=shares[year] * premises,
                    scale=premises,
                    weight=1 / premises if scenario.objective == "shortfall" else 0.0,
                    by_period=np.where(np.equal(years, year), 1.0, 0.0),
                )


def _budgets(scenario: Scenario) -> Iterator[Limit]:
    """CapEx in a period <= its budget; or, with carry-over, the sums of both up to it. All CapEx <= the total."""
    years = np.array(scenario.years)
    for year, amount in sorted(scenario.budget.items()):
        if scenario.carry_over:
            so_far = sum(amount for each, amount in scenario.budget.items() if each <= year)
            yield Limit(RowKind.CUMULATIVE_BUDGET, year, CAPEX, EVERYWHERE, np.where(years <= year, 1.0, 0.0), so_far)
        else:
            yield Limit(RowKind.BUDGET, year, CAPEX, EVERYWHERE, np.where(years == year, 1.0, 0.0), amount)
    if (total := scenario.total_budget) is not None:
        yield Limit(RowKind.TOTAL_BUDGET, scenario.years[-1], CAPEX, EVERYWHERE, np.ones(len(years)), total)


def _regional_budgets(scenario: Scenario, axes: Axes) -> Iterator[Limit]:
    """A region's CapEx in a period <= its budget. All its CapEx <= its total."""
    years = np.array(scenario.years)
    for rule in scenario.regional_budget:
        for region in axes.scopes(rule):
            for year, most in sorted(rule.budget.items()):
                yield Limit(RowKind.BUDGET, year, CAPEX, region, np.where(years == year, 1.0, 0.0), most)
            if (total := rule.total_budget) is not None:
                yield Limit(RowKind.TOTAL_BUDGET, scenario.years[-1], CAPEX, region, np.ones(len(years)), total)


def _listed_limits(case: Case, axes: Axes) -> Iterator[Limit]:
    """The budgets and capacities of `tables.limits`."""
    years = np.array(case.scenario.years)
    for by, name, year, budget, capacity in case.inputs.limits.iter_rows():
        for kind, quantity, most in ((RowKind.BUDGET, CAPEX, budget), (RowKind.CAPACITY, EFFORT, capacity)):
            if most is not None and (scope := axes.peopled.get(Region(by, name))):
                yield Limit(kind, year, quantity, scope[0], np.where(years == year, 1.0, 0.0), most)


def _capacities(scenario: Scenario, axes: Axes) -> Iterator[Limit]:
    """Crew-days in a period <= its capacity."""
    years = np.array(scenario.years)
    regional = [(rule, rule.capacity) for rule in scenario.regional_capacity]
    for rule, by_year in [(Regional(), scenario.capacity), *regional]:
        for region in axes.scopes(rule):
            for year, most in sorted(by_year.items()):
                yield Limit(RowKind.CAPACITY, year, EFFORT, region, np.where(years == year, 1.0, 0.0), most)


def _crew_changes(scenario: Scenario, axes: Axes) -> Iterator[Limit]:
    for rule in scenario.crew_change:
        for region in axes.scopes(rule):
            yield from _growth_and_shrinkage(scenario, rule, region)


def _growth_and_shrinkage(scenario: Scenario, rule: CrewChange, region: int) -> Iterator[Limit]:
    """With e the crew-days in each year of a period, and n the years since the start of the one before:

    e - (1 + growth)^n e_before <= n step, and (1 - shrink)^n e_before - e <= n step.
    """
    yearly = np.diag(1 / np.diff(scenario.years, append=scenario.end_year))  # [period], the weights that give its e
    for kind, sign, rate in ((RowKind.CREW_GROWTH, 1, rule.max_growth), (RowKind.CREW_SHRINKAGE, -1, rule.max_shrink)):
        if rate is None:
            continue
        factor = 1 + sign * rate
        if rule.today is not None:
            most = rule.step + sign * factor * rule.today
            yield Limit(kind, scenario.years[0], EFFORT, region, sign * yearly[0], most)
        for period, apart in enumerate(np.diff(scenario.years).tolist(), 1):
            weights = sign * (yearly[period] - factor**apart * yearly[period - 1])
            yield Limit(kind, scenario.years[period], EFFORT, region, weights, apart * rule.step)


def _spending(case: Case, axes: Axes) -> Floats:
    """What finished work has taken, as [quantity, region or EVERYWHERE, period], with the ended periods."""
    years, table = case.scenario.years, spent_so_far(case)
    spent = np.zeros((2, len(axes.regions) + 1, len(years)))
    period = np.searchsorted(years, table["year"])
    area = axes.area(table["area_id"])
    for column, regions in enumerate(np.where(area < 0, EVERYWHERE, axes.region[:, area])):
        part = np.zeros_like(spent)
        for quantity, amount in ((CAPEX, "budgeted"), (EFFORT, "effort")):
            np.add.at(part[quantity], (regions, period), table[amount].to_numpy())
        part[:, EVERYWHERE] = 0.0 if column else part.sum(axis=1)
        spent += part
    return spent


def _left_after_spending(limits: list[Limit], case: Case, axes: Axes) -> Iterator[Row]:
    """What each limit leaves for the open periods. One that is overspent leaves nothing.

    The current period's crews can work, and need be kept at work, only on its remaining days.
    """
    scenario, spending = case.scenario, _spending(case, axes)
    years = scenario.open_years
    ended = len(scenario.years) - len(years)
    price_indices = np.array([scenario.price_index("capex", year) for year in years])
    for kind, year, quantity, region, weights, most in limits:
        if year not in years:
            continue
        spent = float(weights @ spending[quantity, region])
        left = most - spent
        by_period = weights[ended:]
        if year == years[0] and kind == RowKind.CAPACITY:
            left = min(left, most * share_left(scenario))
        if year == years[0] and kind == RowKind.CREW_SHRINKAGE:
            whole_period = most - float(weights[:ended] @ spending[quantity, region, :ended])
            left = max(left, whole_period * share_left(scenario))
        if (by_period >= 0).all():
            left = max(left, 0.0)
        yield Row(
            kind,
            _name(kind, year, region, axes),
            years.index(year),
            quantity,
            region,
            limit=left,
            scale=max(abs(most), abs(left)) or 1.0,
            weight=0.0,
            by_period=by_period * price_indices if quantity == CAPEX else by_period,
            given=most,
            spent=spent,
        )
