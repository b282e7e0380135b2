"""What each job has cost and will cost, in which period, and what of that the model must know."""

from dataclasses import replace

import polars as pl

from fibreplan.case import MIGRATIONS, WORK, Case, Estimates, widened
from fibreplan.errors import InputError
from fibreplan.ledger.entries import (
    BUILT,
    FROM_TABLE,
    JOB,
    OPEN,
    ORDERED,
    PARTIAL,
    PLANNED,
    as_ledger,
    in_areas_with,
    last_day,
    left_join,
    period_of,
    price_index,
    rank,
)
from fibreplan.ledger.findings import LedgerFindings, areas_in_words
from fibreplan.ledger.paced import earliest_finish
from fibreplan.ledger.prices import moving_cost, moving_effort
from fibreplan.matching import look_up
from fibreplan.scenario.schema import Scenario

PERIOD, YEAR = pl.col("period"), pl.col("year")


def with_accounts(scenario: Scenario, ledger: pl.DataFrame) -> pl.DataFrame:
    """Work out `period`, `spent`, `effort_spent`, `capex_left` and `effort_left`."""
    now = scenario.open_years[0]
    rows = ledger.with_columns(year=pl.when(ORDERED).then(YEAR.fill_null(now)).otherwise(YEAR))
    meant = period_of(scenario, YEAR.clip(lower_bound=scenario.years[0]))
    rows = rows.with_columns(
        period=pl.when(BUILT | PARTIAL)
        .then(period_of(scenario, YEAR))
        .when((ORDERED | PLANNED) & (not scenario.has_ended))
        .then(meant.clip(lower_bound=now)),
        due=pl.coalesce("due", pl.when(ORDERED).then(last_day(scenario, meant))),
    )
    rows = rows.with_columns(
        price=pl.col("estimated_capex") * price_index(scenario, PERIOD), days=pl.col("estimated_effort")
    )
    # Only a job with pieces, or with a figure that is given, needs its rows together. Most have neither.
    together = in_areas_with(PARTIAL | pl.col("capex").is_not_null() | pl.col("effort").is_not_null())

    def of_job(**figures: pl.Expr) -> pl.DataFrame:
        return look_up(rows[JOB], rows.filter("together").group_by(JOB).agg(**figures), JOB)

    rows = rows.with_columns(together=together)
    # A piece that gives only its cost takes crews in proportion.
    rate = pl.lit(of_job(rate=(pl.col("days") / pl.col("price")).filter(~PARTIAL).first())["rate"])
    rows = rows.with_columns(days=pl.coalesce("days", pl.when(PARTIAL, rate.is_finite()).then(pl.col("capex") * rate)))
    for given, estimated, spent, left in (
        ("capex", "price", "spent", "capex_left"),
        ("effort", "days", "effort_spent", "effort_left"),
    ):
        # A figure that is given for a job is for all of it, with its pieces.
        own = pl.coalesce(given, estimated, 0.0)
        job = of_job(pieces=own.filter(PARTIAL).sort().sum(), whole=pl.col(given).filter(~PARTIAL).first())
        rows = rows.with_columns(job["pieces"], job["whole"])
        pieces, whole = pl.col("pieces"), pl.col("whole")
        amount = (
            pl.when(PARTIAL)
            .then(own * pl.when(pieces > whole).then(whole / pieces).otherwise(1.0))
            .otherwise(pl.coalesce((whole - pieces).clip(lower_bound=0), own))
        )
        rows = rows.with_columns(
            pl.when(BUILT | PARTIAL).then(amount).otherwise(0.0).alias(spent),
            pl.when(ORDERED | PLANNED).then(amount).otherwise(0.0).alias(left),
        )
    return as_ledger(rows)


def is_counted(scenario: Scenario) -> pl.Expr:
    """Without `as_of`, only the user's table takes from the limits: the budget may already have been cut by hand."""
    return FROM_TABLE | (scenario.as_of is not None)


def work_for_model(case: Case, ledger: pl.DataFrame, orders: pl.DataFrame, findings: LedgerFindings) -> pl.DataFrame:
    """The WORK frame."""
    scenario = case.scenario
    done = ledger.filter(BUILT | PARTIAL, is_counted(scenario), scenario.end_year > YEAR)
    unpriced = pl.col("capex").is_null() & pl.col("estimated_capex").is_null()
    findings.warn(
        done.filter(unpriced, PERIOD.is_not_null()),
        findings.table,
        "capex",
        "has no cost for what was built in {areas}, and there is no estimate of it, so it counts as free. Give it.",
    )
    counted = PERIOD.is_not_null()
    builds = done.select(
        *JOB,
        built=True,
        year=pl.coalesce(PERIOD, YEAR),
        capex=pl.when(counted).then("spent").otherwise(0.0),
        effort=pl.when(counted).then("effort_spent").otherwise(0.0),
    )
    orders = orders.select(*JOB, built=False, year=PERIOD, capex="capex_left", effort="effort_left")
    return pl.concat([builds.cast(WORK), orders.cast(WORK)]).sort("area_id", "year", "technology", maintain_order=True)


def open_orders(case: Case, ledger: pl.DataFrame, findings: LedgerFindings) -> pl.DataFrame:
    """The open orders. Those of one area that have come to fall in one period are one move, at their prices' sum."""
    scenario = case.scenario
    orders = look_up(ledger.filter(ORDERED), case.inputs.inventory.select("area_id", "premises"))
    findings.warn(
        orders.filter(~(pl.col("premises") > 0).fill_null(False)),
        findings.table,
        "area_id",
        "has an order for {areas} that cannot be planned: without premises, set aside, or gone from the inventory. "
        "No money is kept for it.",
    )
    orders = orders.filter(pl.col("premises") > 0, PERIOD.is_not_null(), rank(scenario).is_not_null())
    if (unpriced := orders.filter(pl.col("capex").is_null(), pl.col("estimated_capex").is_null())).height:
        raise InputError(
            f"{findings.table}, capex: the order for {areas_in_words(unpriced)} is for a migration that is not on "
            "offer, so its cost is unknown. Give its capex, or add it to tables.migrations."
        )
    # A step cannot come after the one that it leads to.
    orders = orders.sort(rank(scenario)).with_columns(PERIOD.cum_min(reverse=True).over("area_id"))
    orders = _at_the_pace(scenario, orders, findings)
    return orders.group_by("area_id", "period", maintain_order=True).agg(
        pl.col("technology").last(),
        pl.col("from_technology").first(),
        pl.col("capex_left", "effort_left").sum(),
        **{f"own_{name}": (pl.len() > 1) | pl.col(name).is_not_null().any() for name in ("capex", "effort")},
    )


def _at_the_pace(scenario: Scenario, orders: pl.DataFrame, findings: LedgerFindings) -> pl.DataFrame:
    """An order that the pace cannot finish in its period is planned for the first in which it can."""
    orders, earliest = orders.with_columns(earliest=earliest_finish(scenario)), pl.col("earliest")
    late = "has an order for {areas} that the pace cannot finish "
    findings.warn(orders.filter(earliest > PERIOD), findings.table, "year", late + "in time. It is planned later.")
    never = late + "by the plan's end. No money is kept for it. Add a period to `years`."
    findings.warn(orders.filter(earliest.is_null()), findings.table, "year", never)
    return orders.drop_nulls("earliest").with_columns(
        period=pl.max_horizontal(PERIOD, earliest).cum_max().over("area_id")
    )


def with_orders_on_offer(case: Case, orders: pl.DataFrame) -> Estimates:
    """The estimates, in which each order that has a price of its own is on offer at what is left of it."""
    orders = orders.filter(pl.col("own_capex") | pl.col("own_effort"))
    if orders.is_empty():
        return case.estimates
    build = pl.col("capex_left") / price_index(case.scenario, PERIOD) - moving_cost(case, orders)
    orders = orders.select(
        "area_id",
        "from_technology",
        to_technology="technology",
        agreed=pl.when("own_capex").then(build.clip(lower_bound=0)),
        days=pl.when("own_effort").then((pl.col("effort_left") - moving_effort(case, orders)).clip(lower_bound=0)),
    )
    offers, move = case.estimates.migrations, ["area_id", "from_technology", "to_technology"]
    missing = widened(orders.join(offers, on=move, how="anti", maintain_order="left"), MIGRATIONS)
    offers = pl.concat([offers, missing.select(offers.columns)])
    offers = left_join(offers, orders.drop("from_technology"), ["area_id", "to_technology"]).with_columns(
        capex=pl.coalesce("agreed", "capex"), effort=pl.coalesce("days", "effort", 0.0)
    )
    return replace(case.estimates, migrations=offers.drop("agreed", "days"))


def check_given_tables(case: Case, ledger: pl.DataFrame) -> None:
    """The user's reach and OpEx must cover the technologies to which the ledger brings an area."""
    inputs = case.inputs
    if inputs.reach is None and inputs.opex is None:
        return
    built = ledger.filter(~OPEN).join(inputs.inventory.filter(pl.col("premises") > 0), on=JOB, how="semi")
    states = pl.concat([built.select(JOB), inputs.work.filter(~pl.col("built")).select(JOB)])
    for role, table in (("reach", inputs.reach if case.scenario.measures else None), ("opex", inputs.opex)):
        if table is not None and (missing := states.join(table, on=JOB, how="anti", maintain_order="left")).height:
            technology = missing["technology"][0]
            raise InputError(
                f"tables.{role}: has no row for {areas_in_words(missing.filter(technology=technology))} on "
                f"{technology}, which is ordered or built there. Add the rows, or mend tables.progress."
            )
