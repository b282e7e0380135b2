"""Amounts by calendar year, from the plan's first to the last that is valued. The year is an array's last axis.

Builds that have the column PART are added up for each of its values in one pass, and the amounts are [part, year].
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fibreplan.case import Case, Number

Yearly = NDArray[np.float64]
PART = "counts_in"  # an Enum


def calendar(case: Case) -> NDArray[np.int64]:
    return np.arange(case.scenario.years[0], case.scenario.last_valued_year + 1)


def sums_by(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The sums of the other columns, in the rows' order. A grouped sum takes them as its threads come, which varies."""
    return rows.group_by(keys, maintain_order=True).all().with_columns(pl.exclude(keys).list.sum())


def parts(builds: pl.DataFrame) -> list[str]:
    """The column PART, if the builds have it."""
    return [PART] if PART in builds else []


class Groups(dict[str, Yearly]):
    """The columns of a row for each group of builds, as [group, 1]."""

    def __init__(self, rows: pl.DataFrame) -> None:
        super().__init__({column.name: column.to_numpy()[:, None] for column in rows.drop(parts(rows))})
        self._parts = None
        if isinstance(kind := rows.schema.get(PART), pl.Enum):
            self._parts = rows[PART].to_physical().to_numpy() == np.arange(len(kind.categories))[:, None]

    def total(self, amounts: Yearly) -> Yearly:
        """The sum of some amounts, which are [group, year]."""
        if self._parts is None:
            return amounts.sum(axis=0)
        return np.array([amounts[inside].sum(axis=0) for inside in self._parts])


def grouped(builds: pl.DataFrame, keys: Sequence[str], **sums: pl.Expr) -> Groups:
    """The keys and the sums of the builds that share them. Groups are few, and years many."""
    keys = [*keys, *parts(builds)]
    return Groups(sums_by(builds.select(*keys, **sums), keys))


def ramp(case: Case, age: pl.Expr) -> pl.Expr:
    """The share of a build's effect that has come at an age. It is whole where there is no age."""
    return age.replace_strict(dict(enumerate(case.scenario.take_up_ramp)), default=1.0, return_dtype=Number)


def ramp_by_year(case: Case, age: Yearly) -> Yearly:
    """The same, and nothing before the build."""
    shares = [0.0, *case.scenario.take_up_ramp, 1.0]
    return np.interp(age, range(-1, len(shares) - 1), shares)
