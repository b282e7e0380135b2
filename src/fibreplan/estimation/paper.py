"""The geometry of the paper's section V: premises on a grid, and normally distributed line lengths."""

from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np
import polars as pl

from fibreplan.estimation.columns import MEAN, PREMISES, TODAY, whole
from fibreplan.estimation.square import Square
from fibreplan.estimation.streets import normal_share
from fibreplan.scenario.technology import Design

# Up to this many premises, equation 69 divides by zero or the deviation is negative. A plain square stands in.
TINY = 4
# A design's cell is looked up in a table of every size, so the sizes need an end.
LARGEST_CELL = 100_000


def _side(cell: pl.Expr) -> pl.Expr:
    """Equation 71."""
    return cell.sqrt()


def mean_in_widths(cell: pl.Expr) -> pl.Expr:
    """Equation 72, for each premises and in widths of one."""
    side = _side(cell)
    return pl.when(cell <= TINY).then(side / 2).otherwise(2 * (side / 2).ceil() * (side / 2).floor() / side)


def longest_in_widths(cell: pl.Expr) -> pl.Expr:
    """Equation 70."""
    side = _side(cell)
    return pl.when(cell <= TINY).then(side).otherwise(2 * (side / 2 - 1).ceil() + 0.5)


def deviation_in_widths(cell: pl.Expr) -> pl.Expr:
    return (longest_in_widths(cell) - mean_in_widths(cell)) / 2


def width_m() -> pl.Expr:
    """Equation 69: the width of a premises, from today's nodes."""
    return MEAN / mean_in_widths(PREMISES / TODAY)


@dataclass(frozen=True)
class Paper(Square):
    """Equations 69 to 72."""

    def mean_m(self, cell: pl.Expr) -> pl.Expr:
        return width_m() * mean_in_widths(cell)

    def share_within(self, distance: float, cell: pl.Expr) -> pl.Expr:
        score = (distance / width_m() - mean_in_widths(cell)) / deviation_in_widths(cell)
        return normal_share(score)

    def largest_cell(self, design: Design, at_most: pl.Expr) -> pl.Expr:
        """The paper's n2: the largest whole cell that meets a design; zero if none does."""
        allowed = pl.struct(widths=design.within_m / width_m(), cell=at_most)
        found = allowed.map_batches(partial(_largest_cell, design.share), pl.Float64)
        return pl.when(self.share_within(design.within_m, at_most) >= design.share).then(at_most).otherwise(found)

    def route_m(self, nodes: pl.Expr) -> pl.Expr:
        """The paper has no rule for tiny cells, where its own gives next to nothing. This is the grid between them."""
        return ((nodes - TODAY) * width_m() * _side(PREMISES / nodes)).clip(lower_bound=0)

    def trench_m(self, cell: pl.Expr) -> pl.Expr:
        """Equation 72, which the paper takes as the digging."""
        nodes = whole(PREMISES / cell)
        dug = pl.when(cell <= TINY).then(self.route_m(nodes)).otherwise(cell * self.mean_m(cell))
        return pl.when(nodes > TODAY).then(dug).otherwise(0.0)

    def fibre_m(self, cell: pl.Expr, nodes: pl.Expr) -> pl.Expr:
        return self.trench_m(cell)


def _largest_cell(share: float, allowed: pl.Series) -> pl.Series:
    """The share is saw-toothed in the cell's size, so every size is tabulated and none is found by bisection."""
    widths = allowed.struct.field("widths").fill_null(0).to_numpy()
    at_most = allowed.struct.field("cell").fill_null(0).clip(0, LARGEST_CELL).cast(pl.Int64).to_numpy()
    size = pl.int_range(1, int(at_most.max(initial=1)) + 1).cast(pl.Float64)
    # A normal distribution never reaches 100%.
    score = NormalDist().inv_cdf(min(share, 0.9999))
    needed = pl.select(mean_in_widths(size) + score * deviation_in_widths(size)).to_series().to_numpy()
    needed = np.concatenate([[-np.inf], needed])  # [cell], the distance in widths within which the share lies

    least_from_here = np.minimum.accumulate(needed[::-1])[::-1]
    cell = np.minimum(np.searchsorted(least_from_here, widths, side="right") - 1, at_most)
    in_trough = np.flatnonzero(needed[cell] > widths)
    while len(in_trough):
        cell[in_trough] -= 1
        in_trough = in_trough[needed[cell[in_trough]] > widths[in_trough]]
    return pl.Series(cell, dtype=pl.Float64)
