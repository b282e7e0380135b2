"""The pieces of a fibre build, as the inventory shows them growing."""

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.columns import whole
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.entries import (
    JOB,
    OPEN,
    ORDERED,
    PARTIAL,
    PLANNED,
    USERS_PIECE,
    as_ledger,
    has_any,
    left_join,
    period_of,
    rank,
    set_where,
)
from fibreplan.ledger.findings import LedgerFindings
from fibreplan.ledger.paced import has_a_piece_due
from fibreplan.ledger.prices import MOVE, with_inventory, with_offers
from fibreplan.matching import look_up
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.schema import Scenario

BEFORE, AFTER, FIBRED = pl.col("fibred_before"), pl.col("fibred_premises"), pl.col("fibred")
AMOUNTS = ("estimated_capex", "estimated_effort")
FIBRE_FELL = "has fallen since the last run in {areas}. If the export is wrong, mend it: the plan pays for them again."


def with_partial_builds(
    case: Case, ledger: pl.DataFrame, rates: pl.DataFrame, findings: LedgerFindings
) -> pl.DataFrame:
    """Fibre that grows where a fibre build is ordered or due is spending: what the build's estimate has lost.

    A job that is in `rates`, from `even_rates`, spends the same on each premises.
    """
    scenario = case.scenario
    shares = {each.name: float(each.fibre_share) for each in completed_technologies(scenario.technologies)}
    passed = whole(pl.col("technology").replace_strict(shares) * pl.col("premises"))
    areas = case.inputs.inventory.select("area_id", today="technology", fibred=AFTER.fill_null(0), passed=passed)
    with_fibre = [name for name, share in shares.items() if share]
    jobs = look_up(ledger.filter(OPEN, pl.col("technology").is_in(with_fibre)), areas)
    # The fibre of the step that the area is on was that step's work, whenever the inventory comes to count it.
    jobs = jobs.with_columns(pl.col("fibred_before", "fibred").clip(lower_bound="passed"))
    jobs = jobs.filter(pl.col("from_technology") == pl.col("today"), FIBRED != BEFORE)
    if jobs.is_empty() and not has_any(ledger, PARTIAL):
        return ledger
    jobs = with_offers(case, _estimated_before(case, jobs), case.estimates.migrations)
    jobs = jobs.with_columns(pl.col(name) - pl.col(name.replace("estimated", "offered")) for name in AMOUNTS)
    jobs = left_join(jobs, rates, MOVE).with_columns(
        pl.coalesce(pl.col(f"{name}_each") * (FIBRED - BEFORE), f"estimated_{name}").alias(f"estimated_{name}")
        for name in ("capex", "effort")
    )
    findings.warn(jobs.filter(FIBRED < BEFORE), findings.inventory, "fibred_premises", FIBRE_FELL)
    now = max(scenario.as_of.year if scenario.as_of else 0, scenario.years[0])
    # It is due by last night's plan, or by the plan that the work is held against.
    under_way = ORDERED | (pl.min_horizontal("year", "planned_year") < (*scenario.open_years, scenario.end_year)[1])
    under_way |= PLANNED & has_a_piece_due(scenario)
    grown = (
        jobs.filter(under_way, FIBRED > BEFORE).drop_nulls("estimated_capex").sort(~ORDERED, ~PLANNED, rank(scenario))
    )
    new = grown.unique("area_id", keep="first", maintain_order=True).select(
        *MOVE,
        BEFORE,
        pl.col(AMOUNTS).clip(lower_bound=0),
        status=pl.lit("partial"),
        source=pl.lit("inventory"),
        date=pl.lit(scenario.as_of, pl.Date),
        year=now,
        fibred_premises=FIBRED,
    )
    # A piece without a count is the finished work of a merged area's part.
    seen = PARTIAL & ~USERS_PIECE & AFTER.is_not_null()
    pieces = _less_what_is_gone(as_ledger(ledger.filter(seen), new), jobs.filter(FIBRED < BEFORE))
    return as_ledger(_with_starts(ledger.filter(~seen)), _summed(scenario, _less_what_is_given(pieces, ledger)))


def _estimated_before(case: Case, jobs: pl.DataFrame) -> pl.DataFrame:
    """The jobs with what tonight's estimate would be at their earlier count, so that nothing else makes a difference.

    A given table and an area that is measured from addresses cannot be asked that, and keep last night's.
    """
    inputs = case.inputs
    earlier = jobs.group_by("area_id").agg(earlier=BEFORE.min())
    areas = inputs.inventory.join(earlier, on="area_id", maintain_order="left")
    if inputs.measured is not None:
        areas = areas.join(inputs.measured.areas, on="area_id", how="anti", maintain_order="left")
    if areas.is_empty() or "migrations" not in case.estimates.estimated:
        return jobs
    areas = areas.with_columns(fibred_premises=pl.min_horizontal("earlier", "premises")).drop("earlier")
    jobs = with_offers(case, jobs, estimate(case.scenario, with_inventory(inputs, areas)).migrations)
    jobs = jobs.with_columns(pl.coalesce(name.replace("estimated", "offered"), name).alias(name) for name in AMOUNTS)
    return jobs.drop("^offered_.*$")


def _with_starts(ledger: pl.DataFrame) -> pl.DataFrame:
    """A piece of the user's starts where the one before it ends, or where the last run had its job."""
    pieces = ledger.filter(PARTIAL).sort(AFTER, maintain_order=True)
    pieces = left_join(pieces, ledger.filter(OPEN).select(*JOB, of_job=BEFORE).unique(JOB), JOB)
    start = pl.coalesce(BEFORE, AFTER.shift().over(JOB), pl.when(pl.col("of_job") < AFTER).then("of_job"))
    return as_ledger(ledger.filter(~PARTIAL), pieces.with_columns(fibred_before=start))


def _less_what_is_gone(pieces: pl.DataFrame, shrunk: pl.DataFrame) -> pl.DataFrame:
    """Where the inventory takes fibre back, the pieces give back what the job's estimate has gained."""
    rows = left_join(pieces, shrunk.select(*JOB, "fibred", pl.col(AMOUNTS).name.suffix("_lost")), JOB)
    kept = pl.min_horizontal(AFTER, FIBRED)
    for name in AMOUNTS:
        left = (pl.col(name).sum() + pl.col(f"{name}_lost").clip(upper_bound=0)).clip(lower_bound=0)
        part = pl.col(name) * ((kept - BEFORE) / (AFTER - BEFORE)).clip(lower_bound=0)
        amount = (left * part / part.sum()).over(JOB).fill_nan(0)
        rows = rows.with_columns(set_where(pl.col(f"{name}_lost").is_not_null(), **{name: amount}))
    return rows.with_columns(fibred_premises=kept).filter(AFTER > BEFORE)


def _less_what_is_given(pieces: pl.DataFrame, ledger: pl.DataFrame) -> pl.DataFrame:
    """Without the premises that the user's own pieces account for."""
    rows = left_join(pieces, ledger.filter(USERS_PIECE).group_by("area_id").agg(reported=AFTER.max()))
    low = pl.max_horizontal(BEFORE, "reported")
    share = (AFTER - low) / (AFTER - BEFORE)
    return rows.filter(share > 0).with_columns(pl.col(AMOUNTS) * share, fibred_before=low)


def _summed(scenario: Scenario, pieces: pl.DataFrame) -> pl.DataFrame:
    """One row for each job and period, however many nights it took."""
    return pieces.group_by(*JOB, period=period_of(scenario, pl.col("year")), maintain_order=True).agg(
        pl.col("from_technology", "status", "source", "date", "year").last(),
        pl.col(AMOUNTS).sum(),
        BEFORE.min(),
        AFTER.max(),
    )
