"""What taking each arc costs: CapEx, OpEx, subsidies, revenue, and the charge for leaving an earlier plan."""

import numpy as np
import polars as pl

from fibreplan.case import Case
from fibreplan.model.axes import Axes
from fibreplan.model.problem import Floats, Ints
from fibreplan.scenario.rules import Measure
from fibreplan.scenario.schema import end_of


def arc_money(case: Case, axes: Axes, capex: Floats, reach: Floats) -> Floats:
    """Discounted to the first year, as [period, from, to, area] (equations 1 and 7)."""
    scenario = case.scenario
    years = np.array(scenario.years)
    lengths = np.diff(years, append=scenario.end_year)
    once = (1 + scenario.discount_rate) ** (years[0] - years).astype(float)
    yearly = once * [((1 + scenario.discount_rate) ** -np.arange(float(length))).sum() for length in lengths]

    running = _opex(case, axes)
    if scenario.objective == "npv":
        running -= _revenue(case, reach)
    cost = once[:, None, None, None] * (capex - _subsidies(case, axes))
    cost += (yearly[:, None, None] * running)[:, None]
    if scenario.stability is not None and case.inputs.previous_plan is not None:
        _charge_departures(
            cost, axes.start, _previous_paths(case, case.inputs.previous_plan, axes), scenario.stability.min_saving
        )
    return cost


def _opex(case: Case, axes: Axes) -> Floats:
    """A year's OpEx, as [period, technology, area]."""
    years, table = case.scenario.years, case.estimates.opex
    opex = np.zeros((len(years), len(case.scenario.technologies), axes.areas))
    for (year,), part in table.group_by("year"):
        if year is None or year in years:
            periods = slice(None) if year is None else years.index(year)
            opex[periods, axes.technology(part["technology"]), axes.area(part["area_id"])] = part["opex"].to_numpy()
    return opex


def _revenue(case: Case, reach: Floats) -> Floats:
    """A year's revenue, as [technology, area]. Each tier adds what it earns above the tier below."""
    revenue, below = np.zeros(reach.shape[1:]), 0.0
    for tier in sorted(case.scenario.revenue, key=lambda tier: tier.min_mbps):
        earned = tier.take_up * tier.per_year
        revenue += (earned - below) * reach[case.scenario.measures.index(Measure(min_mbps=tier.min_mbps))]
        below = earned
    return revenue


def _subsidies(case: Case, axes: Axes) -> Floats | float:
    """What each migration earns, as [from, to, area]: the subsidies of the technologies that it reaches or passes."""
    scenario, table = case.scenario, case.inputs.subsidies
    if not scenario.subsidies and table is None:
        return 0.0
    amounts = np.zeros((len(scenario.technologies), axes.areas))
    for rule in scenario.subsidies:
        amounts[scenario.technology_names.index(rule.technology), axes.areas_of(rule)] += rule.amount
    if table is not None:
        np.add.at(
            amounts, (axes.technology(table["technology"]), axes.area(table["area_id"])), table["amount"].to_numpy()
        )
    earned = amounts.cumsum(axis=0)
    return earned[None, :] - earned[:, None]


def _previous_paths(case: Case, plan: pl.DataFrame, axes: Axes) -> Ints:
    """Where the earlier plan had each area, but not below where it is today, or -1 where that plan is silent."""
    paths = np.full((len(case.scenario.years), axes.areas), -1)
    earlier_years = plan["year"].unique().sort().to_list()
    for period, year in enumerate(case.scenario.years):
        if not earlier_years or year >= end_of(earlier_years):
            break
        in_force = max((each for each in earlier_years if each <= year), default=None)
        part = plan.filter(year=in_force or earlier_years[0])
        area, technology = axes.area(part["area_id"]), axes.technology(part["technology"])
        known = (area >= 0) & (technology >= 0)
        paths[period, area[known]] = np.maximum(technology[known] if in_force else 0, axes.start[area[known]])
    return paths


def _charge_departures(cost: Floats, start: Ints, previous: Ints, charge: float) -> None:
    """Charge every arc that starts on the earlier path and ends off it."""
    for period, (before, after) in enumerate(zip([start, *previous[:-1]], previous, strict=True)):
        area = np.flatnonzero((before >= 0) & (after >= 0))
        cost[period, before[area], :, area] += charge * (np.arange(cost.shape[2]) != after[area, None])
