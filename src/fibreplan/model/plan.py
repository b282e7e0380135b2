"""The `Plan` that every method returns."""

from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
import polars as pl

from fibreplan.case import PLAN
from fibreplan.model.problem import Bools, Floats, Ints, Problem

# optimal: proved within the gap that was asked for. stalled: the proof stopped closing short of it.
# time_limit: the time limit ended the search. feasible: the method proves nothing.
Status = Literal["optimal", "stalled", "time_limit", "feasible"]


@dataclass(frozen=True)
class Columns:
    """Plans for groups of areas, each with its cost and what it adds to its rows."""

    group: Ints  # [column]
    cost: Floats  # [column]
    row: Ints  # [column, slot]
    use: Floats  # [column, slot], times the row's sign; zero in a slot that is padding

    def __getitem__(self, which: Ints | Bools) -> "Columns":
        return Columns(self.group[which], self.cost[which], self.row[which], self.use[which])

    def __add__(self, other: "Columns") -> "Columns":
        return Columns(
            *(np.concatenate([getattr(self, each.name), getattr(other, each.name)]) for each in fields(self))
        )

    def priced(self, prices: Floats) -> Floats:
        return self.cost + (prices[self.row] * self.use).sum(axis=1)


@dataclass(frozen=True)
class Relaxation:
    """The optimum when areas may be split between paths."""

    bound: float  # in the sense that is minimised
    prices: Floats  # [row], what the objective gains when the row is eased by one of its units; never negative
    # With these, column generation can go on where it stopped: its plans, and its penalty for missing a hard row.
    columns: Columns | None = None
    penalty: float = 0.0


@dataclass(frozen=True)
class Plan:
    """A technology for each area and period, and what is proved about it."""

    paths: Ints  # [period, area]
    status: Status
    method: str
    objective: float  # in the sense that is minimised
    bound: float | None = None  # valid for the whole problem
    relaxation: Relaxation | None = None  # where the method solved it anyway
    notes: tuple[str, ...] = ()  # for the user
    without_lots: float | None = None  # the objective of the best plan that was found without the problem's lots


def plan_frame(problem: Problem, paths: Ints) -> pl.DataFrame:
    """One row for each area and year."""
    area = np.repeat(np.arange(problem.areas), problem.periods)
    columns = {
        "area_id": pl.Series(problem.area_ids.tolist(), dtype=pl.String).gather(area),
        "year": np.tile(np.array(problem.years, dtype=np.int64), problem.areas),
        "technology": pl.Series(problem.technologies, dtype=pl.String).gather(paths.T.ravel().astype(np.int64)),
    }
    return pl.DataFrame(columns, schema=PLAN)
