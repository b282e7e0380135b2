"""What a run warns of once its plan is in the ledger: work that is late, not counted, or past a limit."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fibreplan.ledger.accounts import is_counted
from fibreplan.ledger.entries import BUILT, FIBRE_LAID, ORDERED, PARTIAL, PLANNED, STATUS
from fibreplan.ledger.findings import areas_in_words
from fibreplan.regions import regions_in_words
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import counted, money
from fibreplan.text.messages import listing

SPENT, LATE = pl.col("spent"), pl.col("late")


def ledger_warnings(scenario: Scenario, ledger: pl.DataFrame, spending: pl.DataFrame) -> Iterator[str]:
    """`spending` is the run's table of that name."""
    yield from _uncounted(scenario, ledger)
    yield from _late(ledger)
    yield from _laid(scenario, ledger)
    yield from _overspent(scenario, spending)


def _uncounted(scenario: Scenario, ledger: pl.DataFrame) -> Iterator[str]:
    done = ledger.filter(BUILT | PARTIAL, ~is_counted(scenario), pl.col("period").is_not_null())
    if done.height:
        yield (
            f"Finished orders in {areas_in_words(done)}, for {money(float(done['spent'].sum()), scenario.currency)}, "
            "are not counted against the budget and the crews, because the scenario has no as_of. Add `as_of: today`."
        )


def _late(ledger: pl.DataFrame) -> Iterator[str]:
    late = ledger.filter(LATE)
    if late.height:
        dropped = late.filter(STATUS == "dropped").height
        without = f" The plan now does without {dropped:,} of them." if dropped else ""
        yield (
            f"{counted(late.height, 'order is', 'orders are')} late, in {areas_in_words(late)}.{without} "
            "See `late` in progress.parquet."
        )


def _laid(scenario: Scenario, ledger: pl.DataFrame) -> Iterator[str]:
    laid = ledger.filter(PLANNED | ORDERED, FIBRE_LAID, pl.col("due") < (scenario.as_of or date.min))
    if laid.height:
        yield (
            f"By `fibred_premises`, the fibre that was due in {areas_in_words(laid)} is laid. Those moves are not "
            "late, but stay in the plan until `technology` or tables.progress says that they are built."
        )


def _overspent(scenario: Scenario, spending: pl.DataFrame) -> Iterator[str]:
    """Limits that finished work has passed by itself, which no plan can mend."""
    most = pl.col("budget") + pl.col("carried_over").fill_null(0).clip(lower_bound=0)
    national = spending.filter(pl.col("region").is_null())
    for year, spent, budget in national.filter(most * (1 + 1e-9) < SPENT).select("year", SPENT, most).rows():
        over = money(spent - budget, scenario.currency)
        yield f"The budget of {year} is overspent by {over}: finished work took {money(spent, scenario.currency)}."
    spent = float(national["spent"].sum())
    if scenario.total_budget is not None and spent > scenario.total_budget * (1 + 1e-9):
        yield f"The total budget is overspent by {money(spent - scenario.total_budget, scenario.currency)}."
    regional = spending.drop_nulls("region").with_columns(regions_in_words())
    for (year,), rows in regional.filter(pl.col("budget") * (1 + 1e-9) < SPENT).group_by("year", maintain_order=True):
        yield f"Finished work took more than the budget of {year} in {listing(rows['region'].to_list(), 3)}."
    totals = regional.group_by("region", maintain_order=True).agg(SPENT.sum(), pl.first("total_budget"))
    if over_total := totals.filter(pl.col("total_budget") * (1 + 1e-9) < SPENT)["region"].to_list():
        yield f"Finished work took more than the total budget in {listing(over_total, 3)}."
    overworked = spending.filter(pl.col("effort_spent") > pl.col("capacity") * (1 + 1e-9))
    for (year,), rows in overworked.group_by("year", maintain_order=True):
        places = listing(rows.select(regions_in_words().fill_null("the whole inventory")).to_series().to_list(), 3)
        yield f"Finished work took more crew-days than the capacity of {year} in {places}."
