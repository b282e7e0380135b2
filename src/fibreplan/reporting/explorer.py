"""The report's section "Where and when": a choice of scope, the map, an area's card and the list of areas."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from fibreplan.reporting.area_card import card_data
from fibreplan.reporting.area_map import area_map
from fibreplan.reporting.columns import Column
from fibreplan.reporting.listings import OTHER_ROWS, Listing, area_listing, listing
from fibreplan.reporting.palette import KIND_COLOURS
from fibreplan.reporting.scopes import scope_table, scope_years_table, scopes
from fibreplan.reporting.views import years
from fibreplan.results.run import Run
from fibreplan.results.work import work_orders


@dataclass(frozen=True)
class Scope:
    """The first column of both tables is the scope's own."""

    id: str  # of its table in the page
    heading: str
    totals: Listing
    by_year: Listing


@dataclass(frozen=True)
class Explorer:
    """What assets/explorer.html shows."""

    scopes: list[Scope]
    map: dict[str, Any] | None
    card: dict[str, Any]
    areas: Listing
    kinds: list[str]  # of work, to filter by
    years: list[int]


def explorer(run: Run, plans: pl.DataFrame, listed: pl.DataFrame) -> Explorer:
    """`listed` are the rows of `plans` that the page has room for."""
    work = work_orders(run)["work"].unique().str.replace(r" \(.*\)", "").str.split(", ")
    kinds = {kind for brought in work for kind in brought}
    return Explorer(
        scopes=[_scope(run, name, heading, place) for place, (name, heading) in enumerate(scopes(run).items())],
        map=area_map(run, plans, listed),
        card=card_data(run, listed, with_neighbours=listed.height == plans.height),
        areas=area_listing(run, listed),
        kinds=[kind for kind in KIND_COLOURS if kind in kinds],
        years=years(run),
    )


def _scope(run: Run, name: str, heading: str, place: int) -> Scope:
    """Of very many values, only the largest can be chosen."""
    table, by_year = scope_table(run, name), scope_years_table(run, name, with_totals=True)
    values = listing(f"by {heading.lower()}", table, "plan.xlsx")
    assert values is not None
    is_kept = by_year[0].values.is_in(table[0].values.head(OTHER_ROWS).implode())
    kept: list[Column] = [replace(column, values=column.values.filter(is_kept)) for column in by_year]
    return Scope("regions" if name == "region" else f"by-{place}", heading, values, Listing("years", kept))
