"""Learning from the ledger's real costs and, with `calibrate`, planning on what is learned.

The ledger's `estimated_capex` is never calibrated, and each night learns afresh. So no ratio can compound.
"""

from dataclasses import dataclass, replace

import polars as pl

from fibreplan.case import UNCALIBRATED, Case, Estimates, column_values
from fibreplan.ledger.cost_checks import ENOUGH_BUILDS, is_doubted, telling_column
from fibreplan.ledger.cost_ratios import ANY_SPREAD, WHOLE_SPREAD, CostRatios, fit_ratios
from fibreplan.ledger.entries import BUILT, JOB, ORDERED, PARTIAL, PLANNED, left_join, price_index
from fibreplan.ledger.prices import moving_cost
from fibreplan.ledger.real_costs import real_costs
from fibreplan.scenario.catalogue import completed_technologies

NO_GROUP = ""  # of an area that has no value in the column
COLUMNS_TRIED = 60  # of the user's own, for one that tells dear builds from cheap ones


@dataclass(frozen=True, eq=False)
class LearnedCosts:
    """What the builds with a real cost say."""

    builds: pl.DataFrame  # those that count, in the order of finishing
    doubted: pl.DataFrame  # those that look mistyped
    ratios: CostRatios | None  # None if no build counts
    by: str | None  # the column whose values are the groups
    telling: str | None  # one that the costs differ by, if the scenario names none


def learn_costs(case: Case, ledger: pl.DataFrame) -> LearnedCosts | None:
    """None if no finished build has a real cost.

    Ratios that are only reported take the builds as they are, and go by whichever column tells most about them.
    """
    if ledger.filter(BUILT)["capex"].count() == 0 or (builds := real_costs(case, ledger)).is_empty():
        return None
    calibrate = case.scenario.calibrate
    telling = None if calibrate and calibrate.by else _telling_column(case, builds)
    by = calibrate.by if calibrate else telling
    builds = in_cells(case, builds, by)
    doubted = is_doubted(builds)
    trusted, spread = builds.filter(~doubted), WHOLE_SPREAD if calibrate else ANY_SPREAD
    ratios = fit_ratios(trusted, spread) if trusted.height else None
    return LearnedCosts(trusted, builds.filter(doubted), ratios, by, telling)


def _telling_column(case: Case, builds: pl.DataFrame) -> str | None:
    builds = builds.filter(~is_doubted(builds))
    if builds.height < ENOUGH_BUILDS:
        return None
    columns = left_join(builds.select("area_id"), case.inputs.inventory.select("area_id", "region"))
    if (own := case.inputs.own_columns) is not None:
        columns = left_join(columns, own[:, : COLUMNS_TRIED + 1])
    return telling_column(builds, columns.drop("area_id"))


def in_cells(case: Case, rows: pl.DataFrame, by: str | None) -> pl.DataFrame:
    """Rows of an area and a technology, with their `topology` and, if `by` names a column, their `group`."""
    scenario = case.scenario
    topologies = {each.name: each.topology or each.name for each in completed_technologies(scenario.technologies)}
    rows = rows.with_columns(topology=pl.col("technology").replace(topologies))
    if by is None:
        return rows
    groups = case.inputs.inventory.select("area_id", group=column_values(scenario, case.inputs, by))
    return left_join(rows, groups).with_columns(pl.col("group").fill_null(NO_GROUP))


def calibrated_estimates(case: Case, learned: LearnedCosts | None) -> Estimates:
    """The estimates to plan on: with `calibrate`, each move's CapEx times its ratio."""
    if not (case.scenario.calibrate and learned and learned.ratios):
        return case.estimates
    moves = case.estimates.migrations
    ratios = learned.ratios.of(in_cells(case, moves.select("area_id", technology="to_technology"), learned.by))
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
    work = estimated_work(case, ledger, learned.by)
    more = (learned.ratios.of(work) - 1) * work["estimate"]
    return ledger.with_columns(pl.col("capex_left") + pl.when(ORDERED | PLANNED).then(more).otherwise(0.0))


def estimated_work(case: Case, ledger: pl.DataFrame, by: str | None) -> pl.DataFrame:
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
    return in_cells(case, rows.select(*JOB, "period", is_open=ORDERED | PLANNED, estimate=estimate.fill_null(0.0)), by)
