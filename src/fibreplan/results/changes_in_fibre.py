"""The areas that end with less fibre than in another run, or with more. Without them, a cut reads as a saving."""

import polars as pl

from fibreplan.results.aligned import beside
from fibreplan.results.manifest import FibreChange
from fibreplan.results.run import Run
from fibreplan.results.served import HALF_A_PREMISES


def fibre_change(previous: Run, run: Run) -> FibreChange:
    """Only where the plan ends on another technology, so that new premises and new counts are no part of it."""
    both = beside(_ends(run), _ends(previous).rename({"technology": "technology_before", "fibre": "fibre_before"}))
    moved = both.filter(pl.col("technology") != pl.col("technology_before"))
    change = moved["fibre"] - moved["fibre_before"]
    lost, gained = change.filter(change <= -HALF_A_PREMISES), change.filter(change >= HALF_A_PREMISES)
    return FibreChange(
        areas_lost=lost.len(),
        premises_lost=round(-lost.sum()),
        areas_gained=gained.len(),
        premises_gained=round(gained.sum()),
    )


def _ends(run: Run) -> pl.DataFrame:
    is_last = pl.col("year") == run.facts.scenario.years[-1]
    fibre = run.table("served").select("area_id", "year", "fibre").filter(is_last).drop("year")
    return beside(run.plan.filter(is_last).select("area_id", "technology"), fibre)
