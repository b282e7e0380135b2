"""Tonight's plan, entered in the ledger: its moves, what is late, and the plan that the work is held against."""

from datetime import date

import polars as pl

from fibreplan.case import Case
from fibreplan.ledger.accounts import PERIOD, YEAR, with_accounts
from fibreplan.ledger.calibration import LearnedCosts, with_learned_costs
from fibreplan.ledger.entries import (
    BUILT,
    FIBRE_LAID,
    JOB,
    OPEN,
    ORDERED,
    PARTIAL,
    PLANNED,
    STATUS,
    as_ledger,
    ended_years,
    has_any,
    last_day,
    left_join,
    period_of,
    price_index,
    rank,
    set_where,
)
from fibreplan.ledger.paced import is_short_of_time
from fibreplan.ledger.prices import with_current_estimates
from fibreplan.matching import look_up
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.timing import period_ends

DUE = pl.col("due")


def record_plan(
    case: Case, ledger: pl.DataFrame, migrations: pl.DataFrame, learned: LearnedCosts | None
) -> pl.DataFrame:
    """The ledger to publish. `case` has the estimates as they were before any order's price was put in."""
    scenario = case.scenario
    today = scenario.as_of or date.min
    is_first = ledger["planned_year"].count() == 0 and not has_any(ledger, PLANNED)
    # Planned work falls due when its period ends, also if the plan has moved it on as the period's days ran out.
    due = pl.coalesce(DUE, pl.when(PLANNED).then(last_day(scenario, period_of(scenario, YEAR))))
    moves = migrations.select("area_id", technology="to_technology", tonight="year").filter(migrations["finishes"])
    staying = moves.filter(tonight=scenario.open_years[0])
    rows = look_up(ledger, staying.select(*JOB, stays=True), JOB)
    is_pushed_out = (due.dt.year() < period_ends(scenario)[0]) & pl.col("stays").is_null() & is_short_of_time(case)
    rows = rows.with_columns(set_where(OPEN & ~ORDERED, due=pl.when((due < today) | is_pushed_out).then(due)))

    new = look_up(moves, rows.filter(OPEN).select(*JOB, is_open=True), JOB).filter(pl.col("is_open").is_null())
    rows = as_ledger(rows, new.with_columns(status=pl.lit("planned"), source=pl.lit("plan")))
    unordered, tonight = OPEN & ~ORDERED, pl.col("tonight")
    rows = look_up(rows, moves, JOB).with_columns(
        set_where(
            unordered,
            status=pl.when(tonight.is_null()).then(pl.lit("dropped")).otherwise(pl.lit("planned")),
            year=pl.coalesce(tonight, YEAR),
        )
    )
    rows = with_accounts(scenario, _with_closing_costs(case, with_current_estimates(case, as_ledger(rows)), migrations))
    rows = _with_baseline(
        scenario, _at_each_periods_prices(with_learned_costs(case, rows, learned), migrations), is_first
    )
    rows = look_up(rows, case.inputs.inventory.select("area_id", today=rank(scenario)))
    # What the plan has since done without is late for one period only.
    recent = DUE.dt.year() >= (scenario.years[0], *ended_years(scenario))[-1]
    waiting = ORDERED | PLANNED | ((STATUS == "dropped") & recent & (rank(scenario) > pl.col("today")))
    rows = rows.with_columns(late=(waiting & ~FIBRE_LAID & (today > DUE)).fill_null(False))
    return as_ledger(rows.sort("area_id", rank(scenario), ~PARTIAL, "year", "fibred_premises", maintain_order=True))


def _at_each_periods_prices(rows: pl.DataFrame, migrations: pl.DataFrame) -> pl.DataFrame:
    """A job's row is priced in the period that finishes it. One that takes several costs what they add up to."""
    if migrations["finishes"].all():
        return rows
    jobs = migrations.group_by("area_id", technology="to_technology").agg(total=pl.sum("capex"), periods=pl.len())
    is_spread = (PLANNED | ORDERED) & (pl.col("periods") > 1) & pl.col("capex").is_null()
    return as_ledger(left_join(rows, jobs, JOB).with_columns(set_where(is_spread, capex_left=pl.col("total"))))


def _with_closing_costs(case: Case, rows: pl.DataFrame, migrations: pl.DataFrame) -> pl.DataFrame:
    """An early closure moves more than the last customers, and only the plan knows how many."""
    copper = case.scenario.copper
    if copper is None:
        return rows
    late = (pl.col("customers_moved") - copper.last_customers * pl.col("premises")).round(9)
    rows = look_up(
        rows, migrations.select("area_id", technology="to_technology", late_ones=late).filter(migrations["closes"]), JOB
    )
    each = {"estimated_capex": copper.move_cost, "estimated_effort": copper.move_effort}
    more = {name: pl.col(name) + pl.col("late_ones").fill_null(0) * amount for name, amount in each.items()}
    return as_ledger(rows.with_columns(set_where(PLANNED | ORDERED, **more)))


def _with_baseline(scenario: Scenario, rows: pl.DataFrame, is_first: bool) -> pl.DataFrame:
    """`planned_year` and `planned_capex` follow the plan until work is first ordered or built, or a period ends.

    All periods are then fixed at once. Fixed one by one, they would add up to a plan that never was.
    """
    has_begun = rows.filter(BUILT | PARTIAL | ORDERED)["period"].count() or ended_years(scenario)
    if has_begun and not is_first:
        return rows
    follows = ~PARTIAL & PERIOD.is_not_null()
    estimate = pl.col("estimated_capex") * price_index(scenario, PERIOD)
    estimate = pl.when(PLANNED | ORDERED, pl.col("capex").is_null()).then("capex_left").otherwise(estimate)
    pieces = pl.col("spent").filter(PARTIAL).sum().over(JOB) if has_any(rows, PARTIAL) else 0.0
    price = pl.coalesce(estimate, pl.col("spent") + pl.col("capex_left")) + pieces
    return rows.with_columns(planned_year=pl.when(follows).then(PERIOD), planned_capex=pl.when(follows).then(price))
