"""How long work takes, and how much of each period is left for it."""

from calendar import monthrange
from datetime import date
from math import ceil
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from fibreplan.scenario.base import Amount, Section

if TYPE_CHECKING:
    from fibreplan.scenario.schema import Scenario


class Pace(Section):
    """The most premises that fibre can pass in one area in a year."""

    premises: Annotated[Amount, Field(ge=1)]


def period_ends(scenario: "Scenario") -> tuple[int, ...]:
    """For each open period, the year after its last."""
    return (*scenario.open_years[1:], scenario.end_year)


def share_left(scenario: "Scenario") -> float:
    """The share of the current period's days that remain, with `as_of` itself."""
    first, end = date(scenario.open_years[0], 1, 1), date(period_ends(scenario)[0], 1, 1)
    return max((end - max(scenario.as_of or first, first)) / (end - first), 0.0)


def most_passed(scenario: "Scenario") -> tuple[int, ...]:
    """For each open period, the premises that `pace` lets one area pass. The current one has its remaining days."""
    assert scenario.pace is not None
    years = zip(scenario.open_years, period_ends(scenario), strict=True)
    current, *later = (int(scenario.pace.premises) * (end - year) for year, end in years)
    return (ceil(current * share_left(scenario) - 1e-9), *later)


def first_service(scenario: "Scenario") -> date | None:
    """The day on which a build that is ordered today can be in service, if the scenario has a lead time."""
    if not scenario.lead_months or scenario.as_of is None:
        return None
    years, month = divmod(scenario.as_of.month - 1 + scenario.lead_months, 12)
    year = scenario.as_of.year + years
    return date(year, month + 1, min(scenario.as_of.day, monthrange(year, month + 1)[1]))
