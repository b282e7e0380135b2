"""Learning from the ledger's real costs and, with `calibrate`, planning on what is learned.

The ledger's `estimated_capex` is never calibrated, and each night learns afresh. So no ratio can compound.
"""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.case import UNCALIBRATED, Case, Estimates, column_values
from fibreplan.ledger.cost_checks import is_doubted
from fibreplan.ledger.cost_ratios import ANY_SPREAD, WHOLE_SPREAD, CostRatios, fit_ratios
from fibreplan.ledger.entries import BUILT, JOB, ORDERED, PARTIAL, PLANNED, left_join, price_index
from fibreplan.ledger.prices import moving_cost
from fibreplan.ledger.real_costs import real_costs
from fibreplan.scenario.catalogue import completed_technologies

NO_GROUP = ""  # of an area that has no value in the column


@dataclass(frozen=True, eq=False)
class LearnedCosts:
    """What the builds with a real cost say."""

    builds: pl.DataFrame  # those that count, in the order of finishing
    doubted: pl.DataFrame  # those that look mistyped
    ratios: CostRatios | None  # None if no build counts


def learn_costs(case: Case, ledger: pl.DataFrame) -> LearnedCosts | None:
    """None if no finished build has a real cost. Unless the ratios are planned on, the builds are taken as they are."""
    if ledger.filter(BUILT)["capex"].count() == 0 or (builds := real_costs(case, ledger)).is_empty():
        return None
    builds = in_cells(case, builds)
    doubted = is_doubted(builds)
    trusted, spread = builds.filter(~doubted), WHOLE_SPREAD if case.scenario.calibrate else ANY_SPREAD
    return LearnedCosts(trusted, builds.filter(doubted), fit_ratios(trusted, spread) if trusted.height else None)


def in_cells(case: Case, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of an area and a technology, with their `topology` and, if `calibrate.by` names a column, their `group`."""
    scenario = case.scenario
    topologies = {each.name: each.topology or each.name for each in completed_technologies(scenario.technologies)}
    rows = rows.with_columns(topology=pl.col("technology").replace(topologies))
    if scenario.calibrate is None or scenario.calibrate.by is None:
        return rows
    groups = case.inputs.inventory.select("area_id", group=column_values(scenario, case.inputs, scenario.calibrate.by))
    return left_join(rows, groups).with_columns(pl.col("group").fill_null(NO_GROUP))


def calibrated_estimates(case: Case, learned: LearnedCosts | None) -> Estimates:
    """The estimates to plan on: with `calibrate`, each move's CapEx times its ratio."""
    if not (case.scenario.calibrate and learned and learned.ratios):
        return case.estimates
    moves = case.estimates.migrations
    ratios = learned.ratios.of(in_cells(case, moves.select("area_id", technology="to_technology")))
    calibrated = moves.with_columns(pl.col("capex") * ratios)
    return replace(case.estimates, migrations=calibrated, uncalibrated=moves.select(UNCALIBRATED.names()))


def before_calibration(estimates: Estimates) -> Estimates:
    """A stored run's estimates, as the books need them."""
    if estimates.uncalibrated is None:
        return estimates
    moves = estimates.migrations.update(estimates.uncalibrated, on=["area_id", "from_technology", "to_technology"])
    return replace(estimates, migrations=moves, uncalibrated=None)


def with_learned_costs(case: Case, ledger: pl.DataFrame, learned: LearnedCosts | None) -> pl.DataFrame:
    """The ledger, in which with `calibrate` the work without an agreed price has its learned cost left to spend."""
    if not (case.scenario.calibrate and learned and learned.ratios):
        return ledger
    work = estimated_work(case, ledger)
    more = (learned.ratios.of(work) - 1) * work["estimate"]
    return ledger.with_columns(pl.col("capex_left") + pl.when(ORDERED | PLANNED).then(more).otherwise(0.0))


def estimated_work(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """Each row of the ledger in its cell, with the `estimate` that stands in for its cost, in its period's prices.

    That is 0 where the user gave a cost, and leaves out the moving of customers. `case` is not calibrated.
    """
    move = [*JOB, "from_technology"]
    offers = case.estimates.migrations.select("area_id", "from_technology", technology="to_technology", offer="capex")
    index = price_index(case.scenario, pl.col("period"))
    has_price = pl.col("capex").is_not_null() | pl.col("capex").filter(~PARTIAL).count().over(JOB).gt(0)
    estimate = (
        pl.when(has_price | pl.col("period").is_null())
        .then(0.0)
        .when(ORDERED | PLANNED)
        .then(pl.col("offer") * index)
        .when(PARTIAL)
        .then("spent")
        .when(BUILT)
        .then((pl.col("spent") - pl.lit(moving_cost(case, ledger)) * index).clip(lower_bound=0))
    )
    rows = left_join(ledger, offers, move)
    return in_cells(case, rows.select(*JOB, "period", is_open=ORDERED | PLANNED, estimate=estimate.fill_null(0.0)))
