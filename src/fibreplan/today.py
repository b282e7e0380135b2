"""Today's date. An entry point asks for it once and passes it down, so that a run has one date even across midnight."""

import os
from datetime import date

from fibreplan.errors import InputError

VARIABLE = "FIBREPLAN_TODAY"


def read_today() -> date:
    """The machine's local date, unless the environment gives another, as it does for the tests and their processes."""
    given = os.environ.get(VARIABLE)
    if not given:
        return date.today()
    try:
        return date.fromisoformat(given)
    except ValueError:
        raise InputError(f'{VARIABLE}: "{given}" is not a date such as 2028-04-01. Mend it, or unset it.') from None
