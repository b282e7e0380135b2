"""The technologies and prices that a run was planned with."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.technology import Design, Technology, whole_catalogue

if TYPE_CHECKING:
    from fibreplan.results.run import Run


def has_illustrative_prices(run: Run) -> bool:
    """Whether CapEx was estimated without a single price of the user's own."""
    prices = attrgetter("node_cost", "line_cost", "trench_cost", "fibre_cost")
    defaults = set(map(prices, whole_catalogue()))
    return "migrations" in run.facts.estimated and defaults.issuperset(map(prices, catalogue_of(run)))


def catalogue_of(run: Run) -> tuple[Technology, ...]:
    return completed_technologies([_technology(entry) for entry in run.facts.scenario.whole["technologies"]])


def _technology(entry: dict[str, Any]) -> Technology:
    """A stored technology, without the keys that a later release has added."""
    known = {key: value for key, value in entry.items() if key in Technology.model_fields}
    if design := known.get("design"):
        known["design"] = {key: value for key, value in design.items() if key in Design.model_fields}
    return Technology.model_validate(known)
