"""The areas that end with less fibre than in another run, or with more. Without them, a cut reads as a saving."""

import polars as pl

from fibreplan.matching import look_up
from fibreplan.results.manifest import FibreChange
from fibreplan.results.run import Run
from fibreplan.results.served import HALF_A_PREMISES


def fibre_change(previous: Run, run: Run) -> FibreChange:
    """Only where the plan ends on another technology, so that new premises and new counts are no part of it."""
    both = look_up(_ends(run), _ends(previous).rename({"technology": "before"}))
    moved = both.filter(pl.col("technology") != pl.col("before")).select("area_id")
    change = _last_fibre(run, moved) - _last_fibre(previous, moved) if moved.height else pl.Series(dtype=pl.Float64)
    lost, gained = change.filter(change <= -HALF_A_PREMISES), change.filter(change >= HALF_A_PREMISES)
    return FibreChange(
        areas_lost=lost.len(),
        premises_lost=round(-lost.sum()),
        areas_gained=gained.len(),
        premises_gained=round(gained.sum()),
    )


def _ends(run: Run) -> pl.DataFrame:
    return run.plan.filter(year=run.facts.scenario.years[-1]).select("area_id", "technology")


def _last_fibre(run: Run, areas: pl.DataFrame) -> pl.Series:
    served = run.table("served").select("area_id", "year", "fibre").filter(year=run.facts.scenario.years[-1])
    return look_up(areas, served)["fibre"]
