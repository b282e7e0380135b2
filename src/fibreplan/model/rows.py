"""The rows that tie areas together: goals (equation 5), the budget (12) and crews (13), national or regional."""

from collections.abc import Iterator

import numpy as np

from fibreplan.model.axes import Axes
from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, REACH, Rows
from fibreplan.scenario.rules import Regions
from fibreplan.scenario.schema import Scenario

Row = tuple[str, int, int, int, float, float, float]  # the fields of Rows


def tying_rows(scenario: Scenario, axes: Axes) -> Rows:
    listed = [*_goals(scenario, axes), *_limits(scenario, axes)]
    columns = zip(*listed, strict=True) if listed else [()] * 7
    types = (np.str_, np.intp, np.intp, np.intp, np.float64, np.float64, np.float64)
    arrays = [np.array(column, dtype=kind) for column, kind in zip(columns, types, strict=True)]
    return Rows(*[*arrays, np.eye(len(scenario.years))[arrays[1]]])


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
    """Of goals for the same measure, scope and year, the highest."""
    rows: dict[tuple[int, int, int], Row] = {}
    for goal in scenario.goals:
        quantity = REACH + scenario.measures.index(goal.measure)
        for region, where, premises in _scopes(goal.regions, axes):
            weight = 1 / premises if scenario.objective == "shortfall" else 0.0
            for year, share in sorted(goal.share.items()):
                key = scenario.years.index(year), quantity, region
                if key not in rows or share * premises > rows[key][4]:
                    rows[key] = f"goal {goal.label}{where} in {year}", *key, share * premises, premises, weight
    yield from rows.values()


def _limits(scenario: Scenario, axes: Axes) -> Iterator[Row]:
    limits = [("budget", CAPEX, None, scenario.budget), ("capacity", EFFORT, None, scenario.capacity)]
    regional = [("capacity", EFFORT, rule.regions, rule.capacity) for rule in scenario.regional_capacity]
    for kind, quantity, regions, by_year in [*limits, *regional]:
        for region, where, _ in _scopes(regions, axes):
            for year, limit in sorted(by_year.items()):
                yield f"{kind}{where} in {year}", scenario.years.index(year), quantity, region, limit, limit or 1.0, 0.0
