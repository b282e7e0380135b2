"""A geometry of even spacing: an area is a square with its node in the middle, and so is each new node's cell."""

import math
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from fibreplan.estimation.columns import MEAN, PREMISES, TODAY, whole
from fibreplan.estimation.streets import SIZES, Streets
from fibreplan.scenario.technology import Design


@dataclass(frozen=True)
class Square:
    """A `cell` is the premises of one node. With k times as many nodes, lines are k^(1/dimension) times shorter."""

    dimension: float
    detour: float
    plot_m2: float

    assumes_design: ClassVar[bool] = False

    def describe(self, areas: pl.DataFrame) -> pl.DataFrame:
        """Add the mean line from today's nodes: as given, or from the land that the premises occupy.

        Up to a plot for each premises, all the land counts. Beyond that most of it is fields, woods or water,
        and what counts is the geometric mean of the land and the plots. Each premises has a plot of its own, and its
        drop is part of the trench. What this geometry has no rule for comes from `Streets`.
        """
        land = pl.col("land_area_ha") * 10_000
        settled = land.clip(upper_bound=(land * PREMISES * self.plot_m2).sqrt())
        from_land = settled.sqrt() / 2 * TODAY ** (-1 / self.dimension)
        sizes = ("mean_cable_length_m", "land_area_ha", "road_length_m")
        described = Streets().describe(areas)
        return described.with_columns(
            mean_m=pl.coalesce("measured_mean_m", "mean_cable_length_m", from_land, MEAN),
            plots=PREMISES,
            drops=pl.col("drops") * pl.col("measured_street_m").is_not_null(),
            basis=pl.coalesce(pl.when(pl.col(size).is_not_null()).then(pl.lit(SIZES[size])) for size in sizes),
        )

    def mean_m(self, cell: pl.Expr) -> pl.Expr:
        """The mean line in a cell, which is half its side."""
        return MEAN * (cell * TODAY / PREMISES) ** (1 / self.dimension)

    def share_within(self, distance: float, cell: pl.Expr) -> pl.Expr:
        """Distance along the streets to the middle of a square is triangular between zero and its side."""
        ratio = (distance / (2 * self.mean_m(cell))).clip(upper_bound=1)
        return pl.when(ratio < 0.5).then(2 * ratio**2).otherwise(1 - 2 * (1 - ratio) ** 2)

    def largest_cell(self, design: Design, at_most: pl.Expr) -> pl.Expr:
        """The cell of the fewest nodes that meet a design; zero if one for each premises would not."""
        ratio = math.sqrt(design.share / 2) if design.share < 0.5 else 1 - math.sqrt((1 - design.share) / 2)
        nodes = whole(TODAY * (2 * MEAN * ratio / design.within_m) ** self.dimension)
        cell = (PREMISES / nodes).clip(upper_bound=at_most)
        return pl.when(nodes > pl.max_horizontal(PREMISES, TODAY)).then(0.0).otherwise(cell)

    def route_m(self, nodes: pl.Expr) -> pl.Expr:
        """The trench that joins this many nodes, less what joins today's: each is one spacing from a neighbour."""

        def tree(count: pl.Expr) -> pl.Expr:
            return self.detour * (count - 1) * 2 * self.mean_m(PREMISES / count)

        return (tree(nodes) - tree(TODAY)).clip(lower_bound=0)

    def to_homes_m(self) -> pl.Expr:
        """A trench to every home is at least one line long, even where there is only one home."""
        return pl.max_horizontal(self.route_m(PREMISES), MEAN * pl.min_horizontal(TODAY, PREMISES))

    def trench_m(self, cell: pl.Expr) -> pl.Expr:
        return self.route_m(whole(PREMISES / cell))

    def fibre_m(self, cell: pl.Expr, nodes: pl.Expr) -> pl.Expr:
        """A cable from the old site to each new node, and no less than the trench."""
        return pl.max_horizontal(self.trench_m(cell), (nodes - TODAY) * MEAN)
