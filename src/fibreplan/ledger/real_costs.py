"""The finished builds whose cost the user gave, each beside an estimate that nothing learned has touched."""

import polars as pl

from fibreplan.case import Case
from fibreplan.ledger.entries import BUILT, JOB, PARTIAL, left_join, price_index, rank
from fibreplan.ledger.history import estimate_then
from fibreplan.ledger.prices import moving_cost

_OF_THE_JOB = ("from_technology", "capex", "date", "year", "sized_on", "sized_nodes", "sized_length_m")
_SEED = 0


def real_costs(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """`area_id`, `technology`, `estimate` and `actual`, in the first year's prices, in the order of finishing.

    Moving the last customers off the copper has a price of its own, so it is taken from both amounts, and a job that
    is mostly that teaches nothing. Builds of one day are shuffled, since ids tend to run region by region.
    """
    scenario = case.scenario
    invoiced = ledger.filter(BUILT, pl.col("capex").is_not_null()).select(JOB)
    rows = ledger.filter(BUILT | PARTIAL).join(invoiced, on=JOB, how="semi", maintain_order="left")
    jobs = rows.group_by(JOB, maintain_order=True).agg(
        pl.col(_OF_THE_JOB).filter(BUILT).first(),
        pl.col("fibred_before").min(),
        actual=(pl.col("spent") / price_index(scenario, pl.col("period"))).sum(),
        booked=pl.when(pl.col("estimated_capex").null_count() == 0).then(pl.sum("estimated_capex")),
    )
    jobs = jobs.filter(rank(scenario, "from_technology") < rank(scenario))
    jobs = jobs.join(case.inputs.inventory.filter(pl.col("premises") > 0), "area_id", "semi", maintain_order="left")
    jobs = left_join(jobs, _estimated_tonight(case, jobs), JOB)
    moving = pl.lit(moving_cost(case, jobs))
    jobs = jobs.with_columns(pl.col("actual") - moving, estimate=pl.coalesce("tonight", pl.col("booked") - moving))
    jobs = jobs.filter(pl.col("estimate") > moving + 0.005).sort(JOB).sample(fraction=1, shuffle=True, seed=_SEED)
    return jobs.sort("year", "date", maintain_order=True).select(*JOB, "estimate", "actual")


def _estimated_tonight(case: Case, jobs: pl.DataFrame) -> pl.DataFrame:
    """Each whole job at tonight's prices, so that an overrun which the user has put into them is not added again.

    Given tables and measured addresses show an area only as it is now, so there the ledger's estimate has to do.
    """
    found = [pl.DataFrame(schema={"area_id": pl.String, "technology": pl.String, "tonight": pl.Float64})]
    if "migrations" not in case.estimates.estimated:
        return found[0]
    if measured := case.inputs.measured:
        jobs = jobs.join(measured.areas, on="area_id", how="anti", maintain_order="left")
    steps = jobs.with_columns(step=pl.int_range(pl.len()).over("area_id"))
    for _, rows in steps.group_by("step", maintain_order=True):  # an estimate has each area once
        offers = estimate_then(case, rows, "fibred_before").migrations.rename({"to_technology": "technology"})
        offers = offers.join(rows, on=[*JOB, "from_technology"], how="semi")
        found.append(offers.select(*JOB, tonight="capex"))
    return pl.concat(found)
