"""Plan against actual: the ledger, its sums by period, and the warnings that come with the passing of time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from fibreplan.ledger.accounts import is_counted
from fibreplan.ledger.calendar import calendar_warnings
from fibreplan.ledger.entries import BUILT, FIBRE_LAID, ORDERED, PARTIAL, PLANNED, STATUS, ended_years, period_of
from fibreplan.ledger.findings import areas_in_words
from fibreplan.ledger.record import record_plan
from fibreplan.ledger.stage import PricedLedger
from fibreplan.results.ledger.ended_periods import with_ended_periods
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results, Verified
from fibreplan.scenario.schema import Scenario
from fibreplan.text.figures import counted, money
from fibreplan.text.messages import listing

SPENT, LEFT, LATE = pl.col("spent"), pl.col("capex_left"), pl.col("late")


def with_ledger(results: Results, priced: PricedLedger, verified: Verified) -> Results:
    """The results with the ended periods, the ledger, and plan against actual."""
    return _with_actuals(with_ended_periods(results, priced, verified.score), priced)


def _with_actuals(results: Results, priced: PricedLedger) -> Results:
    """Adds the tables `progress` and `actuals`, their totals and their warnings. `results` has its history."""
    scenario, tables = priced.case.scenario, results.tables
    ledger = record_plan(replace(priced.case, estimates=priced.estimates), priced.ledger, tables["migrations"])
    actuals = _actuals(scenario, ledger, tables["spending"])
    totals = results.facts.totals.replace(
        built=actuals["built"].sum(),
        spent=actuals["spent"].sum(),
        effort_spent=actuals["effort_spent"].sum(),
        ordered=ledger.filter(ORDERED).height,
        ordered_capex=ledger.filter(ORDERED)["capex_left"].sum(),
        late=ledger["late"].sum(),
    )
    warnings = [
        *priced.previous.warnings,
        *calendar_warnings(scenario, date.today(), priced.previous.as_of),
        *_uncounted(scenario, ledger),
        *_late(ledger),
        *_laid(scenario, ledger),
        *_overspent(scenario, tables["spending"]),
    ]
    return replace(
        results,
        tables=tables | {"progress": ledger, "actuals": actuals},
        facts=results.facts.replace(totals=totals, ledger_from=priced.previous.run_id),
        warnings=(*warnings, *results.warnings),
    )


def _actuals(scenario: Scenario, ledger: pl.DataFrame, spending: pl.DataFrame) -> pl.DataFrame:
    to_do = PLANNED | ORDERED
    sums = [
        ledger.group_by(year=period_of(scenario, pl.col("planned_year"))).agg(
            planned=pl.len(), planned_capex=pl.col("planned_capex").sum()
        ),
        ledger.group_by(year="period").agg(
            SPENT.sum(),
            LEFT.sum(),
            pl.col("effort_spent").sum(),
            built=BUILT.sum(),
            to_do=to_do.sum(),
            ordered=ORDERED.sum(),
        ),
        ledger.filter(LATE).group_by(year=_period_due(scenario)).agg(late=pl.len()),
    ]
    rows = pl.DataFrame({"year": scenario.years})
    for part in sums:
        rows = rows.join(part, on="year", how="left", maintain_order="left").fill_null(0)
    limits = spending.filter(pl.col("region").is_null()).select(
        "year",
        "budget",
        budget_left=pl.col("budget") + pl.col("carried_over").fill_null(0) - SPENT,
        capacity_left=pl.col("capacity") - pl.col("effort_spent"),
    )
    rows = rows.join(limits, on="year", how="left", maintain_order="left")
    return TABLES["actuals"].conform(rows.with_columns(ended=pl.col("year").is_in(ended_years(scenario))))


def _period_due(scenario: Scenario) -> pl.Expr:
    return period_of(scenario, pl.col("due").dt.year().cast(pl.Int64).clip(scenario.years[0], scenario.end_year - 1))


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
    overworked = spending.filter(pl.col("effort_spent") > pl.col("capacity") * (1 + 1e-9))
    for (year,), rows in overworked.group_by("year", maintain_order=True):
        places = listing(rows["region"].fill_null("the whole inventory").to_list(), 3)
        yield f"Finished work took more crew-days than the capacity of {year} in {places}."
