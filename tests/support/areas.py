"""Estimates of a few areas, made without files."""

import polars as pl

from fibreplan.case import INVENTORY, Case, Inputs
from fibreplan.estimation.estimate import estimate
from fibreplan.scenario.schema import Scenario


def area(premises, mean_cable_length_m=None, **columns):
    return {"premises": premises, "mean_cable_length_m": mean_cable_length_m, "technology": "adsl"} | columns


def estimated(*areas, **keys):
    return estimated_case(*areas, **keys).estimates


def estimated_case(*areas, within_m=(), min_mbps=(), tables=None, **keys):
    """The areas are called a0, a1 and so on."""
    goals = [{"within_m": each} for each in within_m] + [{"min_mbps": each} for each in min_mbps]
    goals = [goal | {"share": {2027: 0.5}} for goal in goals]
    scenario = Scenario.model_validate({"name": "x", "inventory": "areas.csv", "years": [2027], "goals": goals} | keys)
    rows = [{"area_id": f"a{number}"} | each for number, each in enumerate(areas)]
    inputs = Inputs(pl.DataFrame(rows, schema=INVENTORY), **(tables or {}))
    return Case(scenario, inputs, estimate(scenario, inputs))


def row(frame, **values):
    """The one row with these values."""
    return frame.row(by_predicate=pl.all_horizontal(pl.col(key) == value for key, value in values.items()), named=True)
