"""The summary's table, with a column for each period: the work, the spending, the coverage and the mix."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from fibreplan.scenario.business import CLOSED

if TYPE_CHECKING:
    from fibreplan.results.run import Run

# With more periods, each limit gets a row of its own, so that the table fits a terminal.
FEW_PERIODS = 4


def period_rows(run: Run) -> list[list[str]]:
    scenario = run.facts.scenario
    years, migrations = scenario.years, run.table("migrations")
    moving = "Areas still to upgrade" if run.facts.totals.built else "Areas upgraded"
    rows = [
        ["", *map(str, years)],
        [moving, *(f"{(migrations['year'] == year).sum():,}" for year in years)],
        *_spending(run),
    ]
    national = run.table("coverage").filter(pl.col("region").is_null())
    for (goal,), coverage in national.group_by("goal", maintain_order=True):
        by_year = coverage.group_by("year").agg(pl.col("share", "goal_share").max())
        by_year = pl.DataFrame({"year": years}).join(by_year, on="year", how="left", maintain_order="left")
        label = "Premises with copper closed" if goal == CLOSED else f"Premises reached, {goal}"
        rows += _against(label, "goal", by_year["share"], by_year["goal_share"], ".1%")
    for (technology,), mix in run.table("mix").group_by("technology", maintain_order=True):
        if mix["areas"].sum():
            rows.append([f"Areas on {technology}", *(f"{areas:,}" for areas in mix["areas"])])
    return rows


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


def _against(label: str, limit_name: str, values: pl.Series, limits: pl.Series, style: str) -> list[list[str]]:
    cells, most = (["" if each is None else f"{each:z{style}}" for each in column] for column in (values, limits))
    if not limits.count():
        return [[label, *cells]]
    if len(cells) > FEW_PERIODS:
        return [[label, *cells], [f"  {limit_name}", *most]]
    with_limits = [f"{cell} ({limit})" if limit else cell for cell, limit in zip(cells, most, strict=True)]
    return [[f"{label} ({limit_name})", *with_limits]]
