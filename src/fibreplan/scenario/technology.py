"""The technologies on offer, and the geometry that turns an area into quantities."""

from typing import Literal

from fibreplan.scenario.base import Section, Text


class Technology(Section):
    """One technology on one topology."""

    name: Text


class Geometry(Section):
    """How nodes, reach and trench are estimated."""

    model: Literal["square", "paper"] = "square"


def default_catalogue() -> tuple[Technology, ...]:
    """The technologies of a scenario that lists none."""
    return (Technology(name="adsl"),)
