"""The rows of the periods that have ended: what the network was, whom it reached, and what was spent."""

from dataclasses import replace
from datetime import date

import polars as pl

from fibreplan.ledger.entries import BUILT, JOB, PARTIAL, ended_years
from fibreplan.ledger.past import technologies_then, with_reach_then
from fibreplan.ledger.stage import PricedLedger
from fibreplan.matching import look_up
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results, mix_table
from fibreplan.verification.evaluate import Score
from fibreplan.verification.goals import coverage, judged
from fibreplan.verification.limits import spending
from fibreplan.verification.states import rank

YEAR = pl.col("year")


def with_ended_periods(results: Results, priced: PricedLedger, score: Score) -> Results:
    """The tables `plan`, `mix`, `coverage` and `spending`, with a row for every period of the scenario."""
    case, tables = priced.case, dict(results.tables)
    if not (ended := ended_years(case.scenario)):
        return results
    past = {year: technologies_then(case, priced.ledger, year) for year in ended}
    plan = pl.concat([*past.values(), tables["plan"].filter(~YEAR.is_in(ended))])
    places = case.inputs.inventory.select("area_id").with_row_index("place")
    tables["plan"] = plan.join(places, on="area_id").sort("place", "year").drop("place")
    tables["mix"] = TABLES["mix"].conform(mix_table(case, tables["plan"]))
    tables["spending"] = TABLES["spending"].conform(spending(case, score.migrations))

    covered = [TABLES["coverage"].conform(_coverage(priced, rows, year)) for year, rows in past.items()]
    every = pl.concat([*covered, tables["coverage"].filter(~YEAR.is_in(ended))])
    tables["coverage"] = (
        every.with_row_index().sort(pl.col("index").min().over("goal", "by", "region"), "year").drop("index")
    )
    return replace(results, tables=tables)


def _coverage(priced: PricedLedger, plan: pl.DataFrame, year: int) -> pl.DataFrame:
    """As first reported, so that later premises do not rewrite it, unless the period's work has changed since."""
    case = replace(priced.case, scenario=priced.case.scenario.model_copy(update={"as_of": date(year, 1, 1)}))
    states = look_up(case.inputs.inventory[["area_id"]], plan).with_columns(rank=rank(case, "technology"))
    rows, keys = coverage(case, states), ["goal", "by", "region", "year"]
    reported = priced.previous.coverage
    if reported is not None and _work_until(priced.previous.ledger, year).equals(_work_until(priced.ledger, year)):
        reported = reported.select(*keys, "premises", "premises_reached")
        kept = rows.drop("premises", "premises_reached").join(
            reported, on=keys, nulls_equal=True, maintain_order="left"
        )
        if _kinds(kept) == _kinds(rows):
            return judged(kept).with_columns(ended=True)
    then = with_reach_then(priced.case, priced.ledger, year)
    return coverage(replace(then, scenario=case.scenario), states).with_columns(ended=True)


def _work_until(ledger: pl.DataFrame, period: int) -> pl.DataFrame:
    done = ledger.filter(BUILT | PARTIAL, pl.col("period") <= period).select(*JOB, "period", "fibred_premises")
    return done.sort(pl.all())


def _kinds(rows: pl.DataFrame) -> set[tuple[str, str | None]]:
    return set(rows.select("goal", "by").unique().rows())
