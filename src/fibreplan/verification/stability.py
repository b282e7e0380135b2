"""What a plan pays for leaving an earlier one."""

import polars as pl

from fibreplan.case import Case
from fibreplan.scenario.schema import end_of
from fibreplan.verification.states import rank


def stability_penalty(case: Case, states: pl.DataFrame) -> float:
    """`min_saving` for each time that an area which is on its earlier path leaves it."""
    stability, earlier = case.scenario.stability, case.inputs.previous_plan
    if stability is None or earlier is None or earlier.is_empty():
        return 0.0
    years = earlier["year"].unique().sort().to_list()
    in_force = {year: max([years[0]] + [each for each in years if each <= year]) for year in case.scenario.open_years}
    paths = states.with_columns(source=pl.col("year").replace_strict(in_force)).join(
        earlier.select("area_id", source="year", was=rank(case, "technology")),
        on=["area_id", "source"],
        how="left",
        maintain_order="left",
    )
    then = pl.when(pl.col("year") < years[0]).then("rank_today").otherwise(pl.max_horizontal("was", "rank_today"))
    on_path = pl.when(pl.col("was").is_not_null(), pl.col("year") < end_of(years)).then(then == pl.col("rank"))
    was_on_path = (pl.col("year") == case.scenario.open_years[0]) | on_path.shift()
    return stability.min_saving * paths.filter(was_on_path & ~on_path).height
