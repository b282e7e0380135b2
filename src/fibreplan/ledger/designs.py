"""A built area keeps the design that it was built to, unless the inventory has new measurements."""

import polars as pl

from fibreplan.case import INVENTORY
from fibreplan.ledger.entries import BUILT, FROM_TABLE, PARTIAL, left_join, rank
from fibreplan.scenario.schema import Scenario

# New premises and small corrections move a cable length by less than this share. New nodes move it by more.
REMEASURED = 0.1

NODES, LENGTH = pl.col("nodes"), pl.col("mean_cable_length_m")


def as_built(scenario: Scenario, inventory: pl.DataFrame, ledger: pl.DataFrame) -> pl.DataFrame:
    """The inventory with `sized_on`, the nodes that go with it, and the pieces of fibre that the table reports."""
    builds = ledger.filter(BUILT).with_columns(rank=rank(scenario)).drop_nulls("rank").sort("rank")
    pieces = ledger.filter(PARTIAL, FROM_TABLE).group_by("area_id").agg(reported=pl.col("fibred_premises").max())
    if builds.is_empty() and pieces.is_empty():
        return inventory
    ordered, old_nodes = pl.col("estimated_nodes"), pl.col("sized_nodes")
    last = builds.group_by("area_id").agg(
        pl.col("sized_premises", "sized_nodes", "sized_length_m", "estimated_nodes").last(),
        # If the technology has left the scenario, the design is laid out from the first.
        origin=pl.when(rank(scenario, "sized_on").is_not_null())
        .then("sized_on")
        .otherwise(pl.lit(scenario.technology_names[0]))
        .last(),
        # What someone who copies the orders' nodes into the inventory could arrive at.
        copies=pl.concat([ordered, ordered + old_nodes.fill_null(1), ordered.cum_sum() + old_nodes.fill_null(1)]),
    )
    areas = left_join(left_join(inventory, last), pieces).with_columns(measured=_measured())
    built = rank(scenario, "origin") < rank(scenario)
    designed = built & ~pl.col("measured")
    reported = pl.col("reported").clip(upper_bound=pl.col("premises"))
    return areas.with_columns(
        sized_on=pl.when(designed).then("origin").otherwise("sized_on"),
        nodes=pl.when(designed)
        .then(old_nodes)
        .when(built & NODES.eq_missing(old_nodes))
        .then(pl.max_horizontal(NODES, "estimated_nodes"))
        .otherwise(NODES),
        fibred_premises=pl.max_horizontal("fibred_premises", reported),
    ).select(INVENTORY.names())


def _measured() -> pl.Expr:
    """Whether the inventory describes the network as it was built, and no longer the one before."""
    other_nodes = NODES.is_not_null() & NODES.ne_missing(pl.col("sized_nodes"))
    mean = LENGTH / pl.col("sized_length_m")
    total = mean * pl.col("premises") / pl.col("sized_premises")
    shorter = pl.max_horizontal(mean, total) < 1 - REMEASURED
    longer = pl.min_horizontal(mean, total) > 1 + REMEASURED
    return (
        pl.when(LENGTH.is_null())
        .then(other_nodes & ~pl.col("copies").list.contains(NODES))
        .when(pl.col("sized_length_m").is_null())
        .then(pl.col("sized_premises").is_not_null())
        .otherwise((pl.col("sized_length_m") > 0) & (shorter | (longer & other_nodes)))
        .fill_null(False)
    )
