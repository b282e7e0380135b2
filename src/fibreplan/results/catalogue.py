"""The technologies and prices that a run was planned with."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING

from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.technology import Technology, whole_catalogue

if TYPE_CHECKING:
    from fibreplan.results.run import Run


def has_illustrative_prices(run: Run) -> bool:
    """Whether CapEx was estimated without a single price of the user's own."""
    prices = attrgetter("node_cost", "line_cost", "trench_cost", "fibre_cost")
    defaults = set(map(prices, whole_catalogue()))
    return "migrations" in run.manifest["estimated"] and defaults.issuperset(map(prices, catalogue_of(run)))


def catalogue_of(run: Run) -> tuple[Technology, ...]:
    listed = run.manifest["scenario"]["technologies"]
    return completed_technologies([Technology.model_validate(entry) for entry in listed])
