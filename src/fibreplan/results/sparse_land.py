"""Where land area is too weak a basis: it cannot tell compact villages in empty land from scattered farms."""

from collections.abc import Iterator

import polars as pl

from fibreplan.case import Case
from fibreplan.estimation.estimate import bases
from fibreplan.matching import look_up
from fibreplan.text.figures import counted

# The densest of the compact villages that were measured had 0.6 ha for each premises.
SPARSE_HA = 0.5
IS_SPARSE = (pl.col("land_area_ha") > SPARSE_HA * pl.col("premises")).fill_null(False)
WARNED_SHARE = 0.2


def sparse_land_warnings(case: Case) -> Iterator[str]:
    """All the trench that could be dug counts, since an estimate that is too high also keeps areas out of the plan."""
    if "migrations" not in case.estimates.estimated:
        return
    areas = look_up(case.inputs.inventory.select("area_id", is_sparse=IS_SPARSE), bases(case))
    areas = areas.with_columns(is_weak=pl.col("is_sparse") & (pl.col("basis") == "land area"))
    if not areas["is_weak"].any():
        return
    designs = case.estimates.designs
    longest = pl.max_horizontal(
        look_up(areas[["area_id"]], designs["area_id", "trench_m"].filter(designs["technology"] == name))["trench_m"]
        for name in case.scenario.technology_names
    )
    areas = areas.with_columns(trench_m=longest).filter(pl.col("trench_m") > 0)
    weak = areas.filter("is_weak")
    if weak.height and (share := float(weak["trench_m"].sum()) / float(areas["trench_m"].sum())) >= WARNED_SHARE:
        yield (
            f"Land area alone is too weak a basis for {counted(weak.height, 'area')} with over {SPARSE_HA:g} ha for "
            f"each premises, and {share:.0%} of the trench that could be dug. If the homes there stand in compact "
            "villages, the estimate can be five times too long. Give `road_length_m` or a cable length in its place, "
            "or `tables.addresses`."
        )
