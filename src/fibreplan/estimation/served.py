"""Who has fibre, and who has wireless, in each state of each area."""

import polars as pl

from fibreplan.case import SERVED
from fibreplan.scenario.schema import Scenario


def served_table(scenario: Scenario, inventory: pl.DataFrame) -> pl.DataFrame:
    """It needs no geometry, so it is there beside given tables too."""
    premises, frames = pl.col("premises"), []
    for technology in (each.completed() for each in scenario.technologies):
        passes = (technology.passes or 1.0) if technology.topology == "fibre" else 0.0
        fibre = pl.max_horizontal("fibred_premises", premises * passes)
        wireless = premises - fibre if technology.rest else pl.lit(0.0)
        frames.append(inventory.select("area_id", technology=pl.lit(technology.name), fibre=fibre, wireless=wireless))
    return pl.concat(frames).cast(SERVED)
