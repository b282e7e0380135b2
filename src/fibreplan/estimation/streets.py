"""The default geometry: buildings share the streets that they stand on, and a few lines are very long."""

import math
from dataclasses import dataclass
from itertools import compress, product
from statistics import NormalDist
from typing import ClassVar

import polars as pl

from fibreplan.estimation.columns import CLUSTERING, MEAN, PLOTS, PREMISES, STREET, TODAY, whole, with_formulas
from fibreplan.scenario.technology import Design

# The street for each building: where buildings stand wall to wall, in a suburb, and in the sparsest places measured.
FRONTAGE_M, SUBURB_M, SPARSEST_M = 8.0, 20.0, 100.0
SUBURB_PLOT_M2 = 3_000.0
SIZES = {"mean_cable_length_m": "cable length", "road_length_m": "road length", "land_area_ha": "land area"}


@dataclass(frozen=True)
class Streets:
    """A `cell` is the premises of one site. benchmarks/geometry.py fits the constants."""

    per_line: float = 0.91  # trench, in mean lines times the root of the buildings
    per_road: float = 0.93  # trench for a metre of public road
    per_plot: float = 20.2  # trench for a building on SUBURB_PLOT_M2 of land
    land_power: float = 0.43  # below a half, since the more land a building has, the more of it is empty
    cluster_power: float = 0.24  # how much more the homes cluster as an area gets sparser
    shrink: float = 0.52  # with k times as many sites, a suburb's lines are k to this power shorter
    spread: float = 0.65  # the deviation of the logarithm of a suburb's lines
    feeder: float = 3.05  # trench between sites, in spacings of the sites
    tail: float = 0.43  # the last share x of a suburb's premises takes x to this power of its trench

    assumes_design: ClassVar[bool] = True

    def trench_laws(self) -> list[tuple[pl.Expr, float]]:
        """For each size, the scale and the power of a trench of scale x plots^power. Null where an area lacks it."""
        line, road, land = map(_given, SIZES)
        return [
            (self.per_line * line * TODAY.sqrt(), 0.5),
            (self.per_road * road, 0.0),
            (self.per_plot * (land * 10_000 / SUBURB_PLOT_M2) ** self.land_power, 1 - self.land_power),
        ]

    def describe(self, areas: pl.DataFrame) -> pl.DataFrame:
        """Add each area's plots, trench, clustering and mean line, from the geometric mean of what its sizes give."""
        line, laws = _given("mean_cable_length_m"), self.trench_laws()
        scale = pl.mean_horizontal(each.log() for each, _ in laws).exp().fill_null(0.0)
        power = pl.mean_horizontal(pl.when(each.is_not_null()).then(power) for each, power in laws).fill_null(0.0)
        buildings = pl.min_horizontal(_given("buildings"), PREMISES)
        room = pl.when(scale > 0).then((scale / FRONTAGE_M) ** (1 / (1 - power)))
        plots = pl.min_horizontal(buildings, room).clip(lower_bound=1)
        areas = with_formulas(
            areas,
            plots=whole(plots),
            street_m=pl.coalesce("measured_street_m", pl.max_horizontal(scale * plots**power, line)),
            basis=_basis(),
        )
        spacing = (STREET / PLOTS).clip(FRONTAGE_M, SPARSEST_M)
        from_one_site = STREET / PLOTS.sqrt() / self.per_line / CLUSTERING
        return areas.with_columns(clustering=(spacing / SUBURB_M) ** self.cluster_power).with_columns(
            mean_m=pl.coalesce("measured_mean_m", line, from_one_site * TODAY ** -self._shrink()),
            drops=pl.when(pl.col("buildings") > 0).then(buildings).otherwise(pl.min_horizontal(PLOTS, PREMISES)),
            street_plots=PLOTS,
            tail=self.tail / CLUSTERING,
        )

    def _shrink(self) -> pl.Expr:
        return self.shrink * CLUSTERING

    def mean_m(self, cell: pl.Expr) -> pl.Expr:
        return MEAN * (cell * TODAY / PREMISES) ** self._shrink()

    def share_within(self, distance: float, cell: pl.Expr) -> pl.Expr:
        """Lines are lognormal."""
        spread = self.spread * CLUSTERING
        return normal_share((distance / self.mean_m(cell)).log() / spread + spread / 2)

    def largest_cell(self, design: Design, at_most: pl.Expr) -> pl.Expr:
        """The cell of the fewest sites that meet a design; zero if one for each plot would not."""
        spread = self.spread * CLUSTERING
        score = NormalDist().inv_cdf(min(design.share, 0.999))  # the tail has no end
        longest_mean = design.within_m * (spread**2 / 2 - score * spread).exp()
        sites = whole(TODAY * (MEAN / longest_mean) ** (1 / self._shrink())).clip(lower_bound=1)
        cell = (PREMISES / sites).clip(upper_bound=at_most)
        return pl.when(sites > pl.max_horizontal(PLOTS, TODAY)).then(0.0).otherwise(cell)

    def to_homes_m(self) -> pl.Expr:
        return STREET

    def trench_m(self, cell: pl.Expr) -> pl.Expr:
        """The tree that joins the sites. It follows the same streets, and nears their length as sites are added."""
        sites = whole(PREMISES / cell)
        return STREET * (1 - math.e ** (-self.feeder * (sites - 1) / (sites * PLOTS).sqrt()))

    def fibre_m(self, cell: pl.Expr, nodes: pl.Expr) -> pl.Expr:
        """A cable from the first site to each of the others, and no less than the trench."""
        return pl.max_horizontal(self.trench_m(cell), (whole(PREMISES / cell) - 1) * self.mean_m(PREMISES))


def _basis() -> pl.Expr:
    """The sizes that an area has, in words, or null. Each set of them is spelt once, and not for every area."""
    sets = [", ".join(compress(SIZES.values(), has)) or None for has in product((False, True), repeat=len(SIZES))]
    number = pl.sum_horizontal((pl.col(size) > 0) * 2**bit for bit, size in enumerate(reversed(SIZES)))
    return pl.lit(pl.Series(sets)).gather(number)


def _given(column: str) -> pl.Expr:
    """Exports write zero for what they do not know."""
    return pl.when(pl.col(column) > 0).then(column)


def normal_share(score: pl.Expr) -> pl.Expr:
    """The share of a normal distribution below a score."""
    return (score * -math.sqrt(0.5)).erfc().fill_nan(None) / 2
