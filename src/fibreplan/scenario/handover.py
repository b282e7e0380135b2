"""What a move does with the equipment that an area has: on its fibre, and for the rest of its premises."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from fibreplan.scenario.catalogue import named
from fibreplan.scenario.technology import Technology


class Rest(StrEnum):
    """What becomes of the cabinets, cable or wireless that serve the premises without fibre."""

    BOUGHT = "bought"  # the move brings its own
    KEPT = "kept"  # the move only closes the copper
    REDUCED = "reduced"  # the same wireless serves those whom more fibre still leaves out
    DROPPED = "dropped"


class Handover(NamedTuple):
    """A move from one technology to another, as far as it is the same in every area."""

    replaces_fibre: bool  # a new generation of electronics takes the place of those on the fibre
    rest: Rest
    serves_all: bool  # it leaves no premises waiting for a new line


def handover(old: Technology, new: Technology, technologies: Sequence[Technology]) -> Handover:
    """All must be completed."""
    on_fibre = old.topology == new.topology == "fibre"
    rest = _what_becomes_of_rest(old, new, technologies)
    return Handover(
        replaces_fibre=on_fibre and not keeps_fibre_equipment(old, old, new),
        rest=rest,
        serves_all=rest == Rest.BOUGHT or new.fibre_share == 1,
    )


def keeps_fibre_equipment(old: Technology, on_its_fibre: Technology, new: Technology) -> bool:
    """Whether a move to fibre keeps the electronics on the fibre that is there, and so only adds to them."""
    is_a_new_generation = old.fibre_share == 1 and not new.copper
    return new.top_mbps <= on_its_fibre.top_mbps and not is_a_new_generation


def rest_built(technology: Technology, technologies: Sequence[Technology]) -> Technology | None:
    """What a technology itself gives the premises without fibre."""
    if technology.topology != "fibre":
        return technology
    return named(technology.rest, technologies) if technology.rest else None


def _what_becomes_of_rest(old: Technology, new: Technology, technologies: Sequence[Technology]) -> Rest:
    had, has = rest_built(old, technologies), rest_built(new, technologies)
    if has is None:
        return Rest.DROPPED
    if had is None or had.on_copper or (had.topology, had.rates) != (has.topology, has.rates):
        return Rest.BOUGHT
    if new.copper and not old.copper and old.fibre_share == new.fibre_share:
        return Rest.KEPT
    return Rest.REDUCED if new.topology == "fibre" else Rest.BOUGHT
