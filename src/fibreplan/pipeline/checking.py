"""`validate`: the first half of a run, for what it finds."""

from dataclasses import replace
from datetime import date

import polars as pl

from fibreplan.case import FINDINGS, Inputs
from fibreplan.ledger.calendar import calendar_warnings
from fibreplan.model.compile import check_size
from fibreplan.pipeline.order import load_case
from fibreplan.scenario.schema import Scenario


def check_scenario(scenario: Scenario, today: date) -> Inputs:
    """The inputs as a first run would plan with them, with every warning. Raises InputError where it would."""
    case = load_case(scenario)
    check_size(case)
    inputs = case.inputs
    rows = [("warning", "scenario", None, "years", None, line) for line in calendar_warnings(scenario, today)]
    of_the_calendar = pl.DataFrame(rows, FINDINGS, orient="row")
    return replace(inputs, findings=pl.concat([inputs.findings, of_the_calendar]))
