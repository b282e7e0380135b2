"""The inventory as the geometry sees it, with what was measured from addresses in place of the formulas."""

import polars as pl

from fibreplan.estimation.columns import PREMISES
from fibreplan.estimation.designs import Model
from fibreplan.estimation.network import rank, start_rank


def described(
    inventory: pl.DataFrame, names: tuple[str, ...], model: Model, measured: pl.DataFrame | None
) -> pl.DataFrame:
    """An area is laid out from the technology of rank `start`, and is on that of rank `now`."""
    given_nodes = pl.col("nodes").clip(lower_bound=1).cast(pl.Float64)
    areas = inventory.select(
        "area_id",
        *("mean_cable_length_m", "road_length_m", "land_area_ha", "buildings"),
        *("fibred_premises", "cable_premises"),
        pl.col("cost_factor", "take_up_factor", "route_factor").fill_null(1.0),
        pl.col("duct_share", "pole_share").fill_null(0.0),
        position=pl.int_range(pl.len()),
        premises=PREMISES.cast(pl.Float64),
        start=start_rank(names),
        now=rank("technology", names),
        given_nodes=given_nodes,
        today_nodes=given_nodes.fill_null(1),
    )
    if measured is None:
        unknown = ("measured_street_m", "measured_mean_m", "measured_fibre_m", "existing_m")
        return model.describe(areas.with_columns(**dict.fromkeys(unknown, pl.lit(None, pl.Float64))))
    figures = measured.select(
        "area_id",
        "existing_m",
        measured_basis=pl.when(pl.col("route").is_null()).then(pl.lit("addresses")).otherwise(pl.lit("streets")),
        measured_street_m=pl.col("trench_m").list.last(),
        measured_mean_m="mean_line_m",
        measured_fibre_m="fibre_m",
        curve_passed="passed",
        curve_m="trench_m",
    )
    areas = model.describe(areas.join(figures, on="area_id", how="left", maintain_order="left"))
    return areas.with_columns(basis=pl.coalesce("measured_basis", "basis"))
