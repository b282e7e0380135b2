"""How long each technology's equipment lasts."""

from typing import NamedTuple

from fibreplan.case import Case
from fibreplan.scenario.catalogue import completed_technologies


class Life(NamedTuple):
    """How long a technology's equipment lasts, and whether it is kept when the area moves on."""

    years: int
    kept: bool


def equipment_lives(case: Case) -> dict[str, Life]:
    """Of the equipment that is renewed. The catalogue gives no life to a migration of a given table."""
    given = case.scenario.technologies if case.scenario.value_until else ()
    full, lives = completed_technologies(given), {}
    for place, technology in enumerate(full):
        if years := (technology if "migrations" in case.estimates.estimated else given[place]).life_years:
            has_twin = any(later.copper and later.topology == technology.topology for later in full[place + 1 :])
            lives[technology.name] = Life(years, kept=technology.topology == "fibre" or has_twin)
    return lives
