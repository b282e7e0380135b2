"""Amounts by calendar year, from the plan's first to the last that is valued. The year is an array's last axis."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fibreplan.case import Case, Number

Yearly = NDArray[np.float64]


def calendar(case: Case) -> NDArray[np.int64]:
    return np.arange(case.scenario.years[0], case.scenario.last_valued_year + 1)


def sums_by(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The sums of the other columns, in the rows' order. A grouped sum takes them as its threads come, which varies."""
    return rows.group_by(keys, maintain_order=True).all().with_columns(pl.exclude(keys).list.sum())


def grouped(builds: pl.DataFrame, keys: Sequence[str], **sums: pl.Expr) -> dict[str, Yearly]:
    """The keys and the sums of the builds that share them, each as [group, 1]. Groups are few, and years many."""
    groups = sums_by(builds.select(*keys, **sums), keys)
    return {column.name: column.to_numpy()[:, None] for column in groups}


def ramp(case: Case, age: pl.Expr) -> pl.Expr:
    """The share of a build's effect that has come at an age. It is whole where there is no age."""
    return age.replace_strict(dict(enumerate(case.scenario.take_up_ramp)), default=1.0, return_dtype=Number)


def ramp_by_year(case: Case, age: Yearly) -> Yearly:
    """The same, and nothing before the build."""
    shares = [0.0, *case.scenario.take_up_ramp, 1.0]
    return np.interp(age, range(-1, len(shares) - 1), shares)
