"""The estimate of each job, and the pieces of a fibre build that the inventory shows as it grows."""

from dataclasses import fields, replace

import polars as pl

from fibreplan.case import INVENTORY, MIGRATIONS, Case, Inputs
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.entries import (
    BUILT,
    ESTIMATE,
    GIVEN,
    JOB,
    OPEN,
    ORDERED,
    PIECE,
    PLANNED,
    SIZING,
    STATUS,
    as_ledger,
    beside,
    period_of,
    rank,
    sizing,
    where,
)
from fibreplan.ledger.remarks import Remarks
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.schema import Scenario

MOVE = [*JOB, "from_technology"]
BEFORE, AFTER, FIBRED = pl.col("fibred_before"), pl.col("fibred_premises"), pl.col("fibred")
AMOUNTS = ("estimated_capex", "estimated_effort")


def with_offers(rows: pl.DataFrame, migrations: pl.DataFrame) -> pl.DataFrame:
    """Adds `offered_capex`, `offered_effort` and `offered_nodes`: null where the move is not on offer."""
    offers = migrations.lazy().select(
        "area_id",
        "from_technology",
        technology="to_technology",
        **{f"offered_{name}": name for name in ("capex", "effort", "nodes")},
    )
    return rows.lazy().join(offers, on=MOVE, how="left", maintain_order="left").collect()


def _as_offered(condition: pl.Expr) -> list[pl.Expr]:
    offered = {name: pl.col(name.replace("estimated", "offered")) for name in ESTIMATE}
    return where(condition & pl.col("offered_capex").is_not_null(), **offered)


def refreshed(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """Each open job with tonight's estimate and sizes. It starts where the job before it ends, or today."""
    scenario, inventory = case.scenario, case.inputs.inventory
    sizes = sizing(inventory).rename({name: f"{name}_now" for name in SIZING})
    rows = beside(ledger, sizes.with_columns(today=inventory["technology"])).with_columns(rank=rank(scenario))
    ahead = OPEN & (pl.col("rank") > rank(scenario, "today"))
    rows = rows.sort("rank", maintain_order=True).with_columns(ahead=ahead)
    before = pl.when("ahead", ORDERED | PLANNED).then("technology").shift().forward_fill().over("area_id")
    rows = rows.with_columns(
        where(
            pl.col("ahead"),
            from_technology=pl.coalesce(pl.when(STATUS != "dropped").then(before), "today"),
            **{name: pl.col(f"{name}_now") for name in SIZING},
        )
    )
    return as_ledger(with_offers(rows, case.estimates.migrations).with_columns(_as_offered(pl.col("ahead"))))


def with_past_estimates(case: Case, ledger: pl.DataFrame) -> pl.DataFrame:
    """Estimate the builds that no run had priced, from the areas as they were before."""
    scenario, inputs = case.scenario, case.inputs
    unpriced = BUILT & pl.col("estimated_capex").is_null()
    before = ledger.filter(unpriced, rank(scenario, "sized_on") < rank(scenario)).unique("area_id", maintain_order=True)
    areas = inputs.inventory.join(
        before.select("area_id", *SIZING), on="area_id", suffix="_then", maintain_order="left"
    )
    if inputs.migrations is not None:
        offers = inputs.migrations
    elif areas.is_empty():
        offers = MIGRATIONS.to_frame()
    else:
        offers = estimate(scenario, only(inputs, as_before(areas, pl.col("sized_on_then")))).migrations
    return as_ledger(with_offers(ledger, offers).with_columns(_as_offered(unpriced)))


def as_before(areas: pl.DataFrame, technology: pl.Expr) -> pl.DataFrame:
    """Rows of the inventory that are joined to a job's sizing, as that job found them."""
    has_other_size = pl.any_horizontal(pl.col("land_area_ha", "road_length_m").is_not_null())
    length = pl.col("sized_length_m")
    return areas.with_columns(
        technology=technology,
        sized_on=pl.when(pl.col("sized_on_then") != technology).then("sized_on_then"),
        nodes="sized_nodes",
        mean_cable_length_m=pl.when(has_other_size).then(length).otherwise(pl.coalesce(length, "mean_cable_length_m")),
        fibred_premises=pl.when(AFTER.is_not_null()).then(pl.min_horizontal(BEFORE, AFTER)),
    ).select(INVENTORY.names())


def only(inputs: Inputs, inventory: pl.DataFrame) -> Inputs:
    """The inputs with another inventory, and without the rows of the areas that it lacks."""
    frames = {each.name: getattr(inputs, each.name) for each in fields(inputs)}
    kept = {
        name: frame.join(inventory, on="area_id", how="semi", maintain_order="left")
        for name, frame in frames.items()
        if isinstance(frame, pl.DataFrame) and "area_id" in frame
    }
    return replace(inputs, **(kept | {"inventory": inventory}))


def with_pieces(case: Case, ledger: pl.DataFrame, remarks: Remarks) -> pl.DataFrame:
    """Fibre that grows where a fibre build is ordered or due is spending: what the build's estimate has lost."""
    scenario = case.scenario
    areas = case.inputs.inventory.select("area_id", today="technology", fibred=AFTER.fill_null(0))
    fibre = [each.name for each in completed_technologies(scenario.technologies) if each.topology == "fibre"]
    jobs = beside(ledger.filter(OPEN, pl.col("technology").is_in(fibre)), areas)
    jobs = jobs.filter(pl.col("from_technology") == pl.col("today"))
    remarks.of_all(
        jobs.filter(FIBRED < BEFORE),
        remarks.inventory,
        "fibred_premises",
        "has fallen since the last run in {areas}. If the export is wrong, mend it: the plan pays for them again.",
    )
    now = max(scenario.as_of.year if scenario.as_of else 0, scenario.years[0])
    under_way = ORDERED | (pl.col("year") < (*scenario.open_years, scenario.end_year)[1])
    grown = with_offers(jobs.filter(under_way, FIBRED > BEFORE), case.estimates.migrations)
    grown = grown.drop_nulls(["estimated_capex", "offered_capex"]).sort(~ORDERED, ~PLANNED, rank(scenario))
    new = grown.unique("area_id", keep="first", maintain_order=True).select(
        *MOVE,
        BEFORE,
        *((pl.col(name) - pl.col(name.replace("estimated", "offered"))).clip(0).alias(name) for name in AMOUNTS),
        status=pl.lit("partial"),
        source=pl.lit("inventory"),
        date=pl.lit(scenario.as_of, pl.Date),
        year=now,
        fibred_premises=FIBRED,
    )
    seen = PIECE & ~GIVEN
    pieces = _summed(scenario, _trimmed(as_ledger(ledger.filter(seen), new), ledger, areas))
    return as_ledger(ledger.filter(~seen), pieces)


def _trimmed(pieces: pl.DataFrame, ledger: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Without the premises that the user's own pieces account for, and those that the inventory has taken back."""
    reported = ledger.filter(PIECE, GIVEN).group_by("area_id").agg(reported=AFTER.max())
    rows = beside(beside(pieces, reported), areas)
    rows = beside(rows, ledger.filter(BUILT).select(*JOB, done=True), JOB)
    low = pl.max_horizontal(BEFORE, "reported")
    high = pl.min_horizontal(AFTER, pl.when(pl.col("done").is_null()).then(FIBRED))
    share = (high - low) / (AFTER - BEFORE)
    return rows.filter(high > low).with_columns(pl.col(AMOUNTS) * share, fibred_before=low, fibred_premises=high)


def _summed(scenario: Scenario, pieces: pl.DataFrame) -> pl.DataFrame:
    """One row for each job and period, however many nights it took."""
    return pieces.group_by(*JOB, period=period_of(scenario, pl.col("year")), maintain_order=True).agg(
        pl.col("from_technology", "status", "source", "date", "year").last(),
        pl.col(AMOUNTS).sum(),
        BEFORE.min(),
        AFTER.max(),
    )
