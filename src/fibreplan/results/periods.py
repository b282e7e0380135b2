"""The summary's table, with a column for each period: who is served, the work, the spending and the coverage."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from fibreplan.results.work import IS_UPGRADE, medium_label, served_totals, work_orders
from fibreplan.scenario.business import CLOSED
from fibreplan.text.figures import share_of_all

if TYPE_CHECKING:
    from fibreplan.results.run import Run

# With more periods, each limit gets a row of its own, so that the table fits a terminal.
FEW_PERIODS = 4


def period_rows(run: Run) -> list[list[str]]:
    scenario = run.facts.scenario
    years = scenario.years
    rows = [["", *map(str, years)], *_served(run), *_work(run), *_spending(run)]
    national = run.table("coverage").filter(pl.col("region").is_null())
    for (goal,), coverage in national.group_by("goal", maintain_order=True):
        by_year = coverage.group_by("year").agg(pl.col("share", "goal_share").max())
        by_year = pl.DataFrame({"year": years}).join(by_year, on="year", how="left", maintain_order="left")
        label = "Premises with copper closed" if goal == CLOSED else f"Premises reached, {goal}"
        rows += _against(label, "goal", by_year["share"], by_year["goal_share"], ".1%")
    return rows


def _served(run: Run) -> Iterator[list[str]]:
    """Nothing where all premises are on one medium throughout. A period that has ended is left blank."""
    served = served_totals(run)
    for medium in served.columns[1:] if served.width > 2 else ():
        shares = dict(served.select("year", pl.col(medium) / run.facts.premises).rows())
        cells = (share_of_all(shares[year]) if year in shares else "" for year in run.facts.scenario.years)
        yield [f"Premises with {medium_label(medium)}", *cells]


def _work(run: Run) -> Iterator[list[str]]:
    """The areas by kind of work. One that gets fibre and wireless counts under fibre."""
    orders, still = work_orders(run), " still" * bool(run.facts.totals.built)
    upgrades = orders.filter(IS_UPGRADE).with_columns(kind=pl.when(kind="cabinets").then("work").otherwise("kind"))
    kinds = upgrades.sort("kind").partition_by("kind", as_dict=True)
    groups = {f"Areas{still} to get {kind}": moves for (kind,), moves in kinds.items()}
    if orders["closes"].any():
        groups[f"Areas{still} to close"] = orders.filter("closes")
    for label, moves in groups.items():
        yield [label, *(f"{(moves['year'] == year).sum():,}" for year in run.facts.scenario.years)]


def _spending(run: Run) -> Iterator[list[str]]:
    """All that counts against each limit: what is planned, set aside for connections, and spent."""
    scenario = run.facts.scenario
    table = run.table("spending").filter(pl.col("region").is_null()).sort("year")
    table = table.with_columns(
        money=pl.sum_horizontal("capex", "connections", "spent"),
        available=pl.col("budget") + pl.col("carried_over").fill_null(0),
        days=pl.sum_horizontal("effort", "effort_spent"),
    )
    unit, word, style = (1e6, " million", ",.2f") if (table["money"] >= 1e6).any() else (1, "", ",.0f")
    what = "CapEx" + " and connections" * bool(table["connections"].sum()) + " with spent" * bool(table["spent"].sum())
    limit = "budget with carry-over" if scenario.carry_over else "budget"
    label = f"{what}, {scenario.currency}{word}"
    yield from _against(label, limit, table["money"] / unit, table["available"] / unit, style)
    if table["capacity"].count() or scenario.crew_change:
        yield from _against("Crew-days", "capacity", table["days"], table["capacity"], ",.0f")
        yield from _crews_left(run, table)


def _crews_left(run: Run, spending: pl.DataFrame) -> Iterator[list[str]]:
    """A row for when the current period's remaining days have fewer crews than finished work has left."""
    rows = spending.join(run.table("actuals").select("year", "capacity_left"), "year", "left", maintain_order="left")
    left = pl.col("capacity_left")
    cut = rows.select(pl.when(left < pl.col("capacity") - pl.col("effort_spent") - 0.5).then(left)).to_series()
    if cut.count():
        yield ["  capacity of the days left", *("" if each is None else f"{each:,.0f}" for each in cut)]


def _against(label: str, limit_name: str, values: pl.Series, limits: pl.Series, style: str) -> list[list[str]]:
    cells, most = (["" if each is None else f"{each:z{style}}" for each in column] for column in (values, limits))
    if not limits.count():
        return [[label, *cells]]
    if len(cells) > FEW_PERIODS:
        return [[label, *cells], [f"  {limit_name}", *most]]
    with_limits = [f"{cell} ({limit})" if limit else cell for cell, limit in zip(cells, most, strict=True)]
    return [[f"{label} ({limit_name})", *with_limits]]
