"""What to say when a scenario's years and the date do not fit."""

from datetime import date

from fibreplan.scenario.schema import Scenario
from fibreplan.text.messages import listing


def calendar_warnings(scenario: Scenario, today: date, last_as_of: date | None = None) -> list[str]:
    """Periods that have ended unnoticed, a plan that is over, and an `as_of` that has gone backwards."""
    years, as_of = scenario.years, scenario.as_of
    if as_of is None:
        ends = zip(years, (*years[1:], scenario.end_year), strict=True)
        if not (ended := [year for year, end in ends if end <= today.year]):
            return []
        periods = f"period {ended[0]} has" if len(ended) == 1 else f"periods {listing(ended)} have"
        fix = "Move `years` forward" if len(ended) == len(years) else "Add `as_of: today`"
        return [
            f"The {periods} ended, but the scenario has no as_of, so orders are still planned there. {fix}; or, to "
            f"study the past, give a date such as `as_of: {years[0]}-01-01`."
        ]
    warnings = []
    if scenario.has_ended:
        warnings.append(
            f"Every period has ended: the plan ran to the end of {scenario.end_year - 1}, and as_of is {as_of}. "
            "Nothing is ordered. To plan on, add periods to `years`, with their goals and limits."
        )
    if last_as_of is not None and as_of < last_as_of:
        warnings.append(
            f"as_of is {as_of}, but the last run's was {last_as_of}. Work that was built in between stays built."
        )
    return warnings
