"""The tables that come from addresses: what each area measures, and where the plan's nodes would stand."""

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.columns import interpolated
from fibreplan.estimation.designs import fewest_nodes
from fibreplan.estimation.estimate import bases
from fibreplan.matching import look_up
from fibreplan.results.schemas import TABLES
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.technology import Technology


def measured_tables(case: Case, migrations: pl.DataFrame) -> dict[str, pl.DataFrame]:
    measured = case.inputs.measured
    if measured is None:
        return {name: TABLES[name].schema.to_frame() for name in ("measurements", "sites")}
    curve = pl.col("passed"), pl.col("trench_m")
    areas = measured.areas.join(
        case.inputs.inventory.select("area_id", "premises", "buildings"), "area_id", maintain_order="left"
    ).with_columns(
        pl.col("mean_line_m", "remote_m", "drops_m", "off_street_m").round(),
        trench_m=curve[1].list.last().round(),
        **{f"trench_{percent}_m": interpolated(pl.lit(percent / 100), *curve).round() for percent in (80, 95)},
    )
    return {"measurements": areas, "sites": _sites(case, migrations, measured.sites)}


def with_basis(case: Case) -> pl.DataFrame:
    """The inventory, with what each area's estimate rests on."""
    return look_up(case.inputs.inventory, bases(case))


def _sites(case: Case, migrations: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The nodes of each move. Where it builds only part of a design, those that the design needs first."""
    moves = (
        migrations.select("area_id", "year", "nodes", "premises_passed", "fibre", technology="to_technology")
        .with_row_index("order")
        .join(sites, on=["area_id", "technology"])
    )
    parts = [
        moves.filter(technology=technology.name).with_columns(
            pl.col("latitude", "longitude").list.slice(*_built(technology))
        )
        for technology in completed_technologies(case.scenario.technologies)
    ]
    nodes = pl.concat(parts).sort("order").explode("latitude", "longitude").drop_nulls("latitude")
    return nodes.group_by("area_id", "year", "technology", "latitude", "longitude", maintain_order=True).len("nodes")


def _built(technology: Technology) -> tuple[pl.Expr, pl.Expr]:
    """Where a move's nodes start among the design's, and how many they are."""
    count = pl.coalesce("nodes", pl.col("latitude").list.len())
    if technology.topology != "fibre":
        return pl.lit(0), count
    end = fewest_nodes(technology, pl.col("fibre")).cast(pl.Int64)
    if technology.rest:  # the move's nodes include masts
        count = end - fewest_nodes(technology, pl.col("fibre") - pl.col("premises_passed")).cast(pl.Int64)
    return (end - count).clip(lower_bound=0), count
