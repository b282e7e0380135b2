"""A run's whole programme: what its ledger has as done, and its plan for the rest."""

from dataclasses import dataclass

import polars as pl

from fibreplan.case import Number
from fibreplan.ledger.entries import BUILT, JOB, PARTIAL, left_join
from fibreplan.results.run import Run
from fibreplan.scenario.schema import Scenario

# A path leaves each technology once, so this names a build, with its pieces and in all its periods.
STEP = ["area_id", "from_technology"]


@dataclass(frozen=True)
class Programme:
    """Both frames have `area_id`, `year` for the period, and whether the row is `done`."""

    scenario: Scenario
    # The STEP, its `technology`, whether it `finishes`, `capex`, its `estimate`, and the customers `moved` off copper.
    money: pl.DataFrame
    # The premises that are `passed` by fibre, and those whose copper is `closed`.
    premises: pl.DataFrame


def programme_of(run: Run, scenario: Scenario, past: pl.DataFrame) -> Programme:
    """`past` is the PAST frame of the run's finished builds."""
    money = pl.concat([_spent(run, scenario), _to_spend(run)], how="vertical_relaxed")
    return Programme(scenario, _with_ends(money), _premises(run, scenario, past))


def price_index_of(scenario: Scenario, years: pl.Series) -> pl.Expr:
    """The scenario's prices in each row's `year`, which need not be one of its own."""
    indices = {year: scenario.price_index("capex", year) for year in years.unique()}
    return pl.col("year").replace_strict(indices, return_dtype=Number)


def _spent(run: Run, scenario: Scenario) -> pl.DataFrame:
    ledger = run.table("progress")
    jobs = ledger.filter(~PARTIAL).unique(JOB, keep="first").select(*JOB, job_from="from_technology")
    done = ledger.filter(BUILT | PARTIAL, pl.col("period").is_not_null()).with_columns(year="period")
    done = left_join(left_join(done, jobs, JOB), run.table("areas").select("area_id", today="technology"))
    return done.select(
        "area_id",
        "year",
        "technology",
        from_technology=pl.coalesce("from_technology", "job_from", "today", pl.lit("")),
        done=True,
        finishes=BUILT,
        capex="spent",
        estimate=pl.coalesce(pl.col("estimated_capex") * price_index_of(scenario, done["year"]), "spent"),
        moved=pl.lit(None, Number),
    )


def _to_spend(run: Run) -> pl.DataFrame:
    closures = run.table("closures").select("area_id", "year", moved="customers_moved")
    return left_join(run.table("migrations"), closures, ["area_id", "year"]).select(
        "area_id",
        "year",
        technology="to_technology",
        from_technology="from_technology",
        done=False,
        finishes=True,
        capex="capex",
        estimate="capex",
        moved="moved",
    )


def _with_ends(money: pl.DataFrame) -> pl.DataFrame:
    """Pieces belong to the build that finishes them, even if they were laid for another technology."""
    ends = money.filter("finishes").unique(STEP, keep="last").select(*STEP, end="technology")
    rows = left_join(money, ends, STEP)
    return rows.with_columns(technology=pl.coalesce("end", "technology"), finishes=pl.col("end").is_not_null()).drop(
        "end"
    )


def _premises(run: Run, scenario: Scenario, past: pl.DataFrame) -> pl.DataFrame:
    closed = list(scenario.closed_technologies)
    closes = pl.col("to_technology").is_in(closed) & ~pl.col("from_technology").is_in(closed)
    done = left_join(past.drop_nulls("year"), run.table("areas").select("area_id", "premises"))
    passed = (pl.col("fibre") - pl.col("fibre_before")).clip(lower_bound=0)
    parts = [
        done.select("area_id", "year", done=True, passed=passed, closed=closes * pl.col("premises")),
        run.table("migrations").select("area_id", "year", done=False, passed="premises_passed", closed=0),
        run.table("closures").select("area_id", "year", done=False, passed=0, closed="premises"),
    ]
    return pl.concat(part.with_columns(pl.col("passed", "closed").cast(Number).fill_null(0)) for part in parts)
