"""What `pace` changes in the books: when a job can finish, and what its pieces cost.

The estimate passes an area's cheapest premises first. A build of several years goes from district to district instead,
and the plan gives each of its premises the same share of the whole. The books do likewise, so that they agree with it.
"""

from dataclasses import replace
from itertools import accumulate

import polars as pl

from fibreplan.case import Case, Estimates, Number, Whole
from fibreplan.estimation.columns import whole
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.entries import JOB, OPEN, PARTIAL, left_join
from fibreplan.ledger.prices import MOVE, with_inventory
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.timing import most_passed, share_left

EVEN = ("capex", "effort", "trench_m", "fibre_m")
RATES = pl.Schema(dict.fromkeys(MOVE, pl.String()) | dict.fromkeys(("to_pass", *(f"{n}_each" for n in EVEN)), Number))


def is_short_of_time(case: Case) -> bool:
    """Whether the days that have passed, or the lead time, can take work out of the current period."""
    scenario = case.scenario
    has_crews = scenario.capacity or scenario.regional_capacity or case.inputs.limits["capacity"].count()
    is_shorter = share_left(scenario) < 1 and (has_crews or scenario.pace)
    return bool(is_shorter or scenario.lead_months) and not scenario.has_ended


def to_pass(scenario: Scenario, fibred: pl.Expr | None = None) -> pl.Expr:
    """The premises that a job of the ledger passes from a count of fibre on: by default, the one that it found."""
    shares = {each.name: float(each.fibre_share) for each in completed_technologies(scenario.technologies)}
    old, new = (
        whole(pl.col(name).replace_strict(shares, default=0.0) * pl.col("sized_premises"))
        for name in ("from_technology", "technology")
    )
    count = whole(pl.col("fibred_before") if fibred is None else fibred)
    return (new - pl.max_horizontal(old, count)).clip(lower_bound=0).fill_null(0)


def earliest_finish(scenario: Scenario) -> pl.Expr:
    """The first period by whose end the pace lets an open job be done, or null if there is none."""
    if scenario.pace is None:
        return pl.lit(scenario.open_years[0], Whole)
    periods = zip(scenario.open_years, accumulate(most_passed(scenario)), strict=True)
    return pl.coalesce(pl.when(to_pass(scenario) <= most).then(pl.lit(year, Whole)) for year, most in periods)


def has_a_piece_due(scenario: Scenario) -> pl.Expr:
    """Whether a job that finishes in a later `year` must be worked on now to keep to that."""
    if scenario.pace is None or len(scenario.open_years) == 1:
        return pl.lit(False)
    later = list(accumulate(most_passed(scenario)[1:]))
    return to_pass(scenario) > pl.col("year").replace_strict(scenario.open_years[1:], later, default=None)


def even_rates(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """For each job of over a year's work that has gained fibre: what is left `to_pass`, and each premises' share.

    A given table and an area that is measured from addresses cannot be estimated as the job found it, and have none.
    """
    scenario, inputs = case.scenario, case.inputs
    if scenario.pace is None or "migrations" not in case.estimates.estimated:
        return RATES.to_frame()
    today = inputs.inventory.select("area_id", from_technology="technology", fibred="fibred_premises")
    rows = ledger.filter(OPEN | PARTIAL).join(today, on=["area_id", "from_technology"], maintain_order="left")
    start, fibred = pl.col("start"), pl.col("fibred")
    jobs = rows.with_columns(start=pl.col("fibred_before").min().over("area_id")).filter(OPEN, fibred > start)
    jobs = jobs.with_columns(in_all=to_pass(scenario, start), to_pass=to_pass(scenario, fibred))
    jobs = jobs.filter(pl.col("in_all") > scenario.pace.premises).unique(JOB, maintain_order=True)
    if inputs.measured is not None:
        jobs = jobs.join(inputs.measured.areas, on="area_id", how="anti", maintain_order="left")
    if jobs.is_empty():
        return RATES.to_frame()
    areas = inputs.inventory.join(jobs, on="area_id", how="semi", maintain_order="left")
    areas = areas.update(jobs.select("area_id", fibred_premises=start).unique(), on="area_id")
    offers = estimate(scenario, with_inventory(inputs, areas)).migrations.rename({"to_technology": "technology"})
    jobs = jobs.select(*MOVE, "in_all", "to_pass").join(offers, on=MOVE, maintain_order="left")
    return jobs.select(*MOVE, "to_pass", (pl.col(EVEN) / pl.col("in_all")).name.suffix("_each"))


def with_even_offers(estimates: Estimates, rates: pl.DataFrame, ledger: pl.DataFrame) -> Estimates:
    """The estimates, in which the rest of each job that has pieces is on offer at its share of the whole."""
    begun = rates.join(ledger.filter(PARTIAL), on=JOB, how="semi").rename({"technology": "to_technology"})
    if begun.is_empty():
        return estimates
    offers = left_join(estimates.migrations, begun, begun.columns[:3]).with_columns(
        pl.coalesce(pl.col(f"{name}_each") * pl.col("to_pass"), name).alias(name) for name in EVEN
    )
    return replace(estimates, migrations=offers.select(estimates.migrations.columns))


def planned_by_period(scenario: Scenario, ledger: pl.DataFrame) -> pl.DataFrame:
    """The jobs' `planned_capex` by the `year` of the periods that it was meant for, back from their `planned_year`."""
    assert scenario.pace is not None
    ends, pace = (*scenario.years[1:], scenario.end_year), int(scenario.pace.premises)
    periods = pl.DataFrame({"year": scenario.years, "end": ends})
    jobs = ledger.with_columns(premises=to_pass(scenario, pl.col("fibred_before").min().over(JOB)).clip(lower_bound=1))
    jobs = jobs.join(periods.select(planned_year="year", finish="end"), on="planned_year", maintain_order="left")
    rows = jobs.select("planned_capex", "premises", "finish").join(periods, how="cross", maintain_order="left")

    def share_from(year: str) -> pl.Expr:
        return ((pl.col("finish") - pl.col(year)) * pace / pl.col("premises")).clip(0, 1)

    share = pl.when(year=scenario.years[0]).then(1.0).otherwise(share_from("year")) - share_from("end")
    return rows.group_by("year").agg((pl.col("planned_capex") * share).sum())
