"""Checks on real costs: which look mistyped, what they differ by, and how well later builds are foreseen."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fibreplan.ledger.cost_ratios import RATIO, WIDEST_RATIO, CostRatios, cell_keys, fit_ratios

SLIPPED_DIGIT = 3.0  # a cost that is this many times from its like is doubted, whatever the others do
ODD_RATIO, ODD_DEVIATIONS = 1.5, 5.0  # one that is beyond both stands out
PATTERN = 3  # so many costs are no slip, but how the work goes
ENOUGH_BUILDS = 30  # for a range
LEAST_EXPLAINED, MOST_CHANCE = 0.1, 1e-4  # for a column to tell dear builds from cheap ones
EIGHTY_PERCENT = 1.2816  # of a normal distribution lie within so many standard deviations


def is_doubted(builds: pl.DataFrame) -> pl.Series:
    """Whether each build's cost looks mistyped, by how far its ratio is from the median of its like.

    Its like are the builds of its cell or, if those are too few to outvote it, all builds, or else the estimate itself.
    """
    log, keys = pl.col("log"), cell_keys(builds)
    rows = builds.with_columns(log=pl.when(RATIO.is_between(1 / WIDEST_RATIO, WIDEST_RATIO)).then(RATIO.log()))
    of_all = pl.when(log.count() >= PATTERN).then(log.median()).otherwise(0.0)
    usual = pl.when(log.count().over(keys) >= PATTERN).then(log.median().over(keys)).otherwise(of_all)
    rows, distance = rows.with_columns(distance=(log - usual).abs()), pl.col("distance")
    deviation = 1.4826 * distance.median()  # the standard deviation, as medians measure it
    far = log.is_null() | (distance > np.log(SLIPPED_DIGIT))
    odd = ~far & (distance > np.log(ODD_RATIO)) & (distance > ODD_DEVIATIONS * deviation)
    return rows.select(doubted=far | (odd & (odd.sum() < PATTERN)))["doubted"]


def telling_column(builds: pl.DataFrame, columns: pl.DataFrame) -> str | None:
    """Of these columns, with a row for each build, the one that best explains how one technology's ratios differ.

    It is an analysis of variance. None if no column explains a tenth of the variance, beyond any likely chance.
    """
    from scipy.special import fdtrc

    residual, explained = builds.select(residual=RATIO - RATIO.mean().over("technology")), {}
    whole = float((residual["residual"] ** 2).sum())
    for values in columns if whole > 1e-6 else ():
        groups = values.n_unique()
        if 1 < groups <= builds.height / 10:
            rows = residual.with_columns(group=values)
            within = max(rows.select((pl.col("residual").var(0).over("group")).sum()).item(), 1e-12)
            noise = within / (builds.height - groups)
            chance = fdtrc(groups - 1, builds.height - groups, (whole - within) / (groups - 1) / noise)
            share = 1 - noise / (whole / (builds.height - 1))
            if chance < MOST_CHANCE and share >= LEAST_EXPLAINED:
                explained[values.name] = share
    return max(explained, key=explained.__getitem__, default=None)


@dataclass(frozen=True)
class Backtest:
    """How the latest third of the builds was foreseen from the earlier ones alone."""

    builds: int
    error: float  # of their total: forecast over actual, less 1
    typical_error: float  # the median size of one build's
    drift: float  # the part of the error that chance does not explain, as a share


def backtest(builds: pl.DataFrame, whole_spread: float) -> Backtest:
    """`builds` are in the order in which they were finished."""
    later = builds.tail(builds.height // 3)
    ratios = fit_ratios(builds.head(-later.height), whole_spread)
    forecast, actual = ratios.total(later), float(later["actual"].sum())
    miss, chance = abs(actual / forecast - 1), ratios.doubt(later) / forecast
    each = (ratios.of(later) * later["estimate"] / later["actual"] - 1).abs()
    drift = float(np.sqrt(miss**2 - chance**2)) if miss > 2 * chance else 0.0
    return Backtest(later.height, forecast / actual - 1, float(np.median(each.to_numpy())), drift)


def margin(ratios: CostRatios, tested: Backtest, work: pl.DataFrame) -> float:
    """This work's cost is within so much of its forecast, four times in five. What drifted may do so again."""
    return EIGHTY_PERCENT * float(np.hypot(ratios.doubt(work), tested.drift * ratios.total(work)))
