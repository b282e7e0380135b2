"""What builds really cost over their estimate, by technology and group, and how sure that is.

A build's ratio is 1, plus an effect of the whole programme, of its topology, of its technology, of its group, and of
that technology in that group, plus noise. This is a random-effects model, which insurers call credibility. Each kind
of effect is taken to be normal around 0, with a spread that is fitted to the builds. So an effect that few builds
show stays near 0, which draws their ratio toward the whole, and a group without builds gets the whole's ratio. The
effects solve one sparse linear system, whose inverse is their covariance: that gives the doubt in any total.

The frames here have the columns `topology`, `technology`, perhaps `group`, and `estimate`. Builds have `actual` too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Kind = tuple[str, ...]  # of effect: the columns whose values it goes by
Level = tuple[Kind, tuple[str, ...]]  # a kind, with those values

# The spread of each kind of effect before any build is seen. A fitted one is seldom beyond four times that, either way.
USUAL_SPREADS: dict[Kind, float] = {
    ("topology",): 0.15,
    ("technology",): 0.04,
    ("group",): 0.08,
    ("technology", "group"): 0.02,
}
SPREAD_DOUBT = 0.7  # in the logarithm
WHOLE_SPREAD, ANY_SPREAD = 0.2, 100.0  # of the whole programme's effect: to plan on, and to take the builds as they are
USUAL_NOISE, LEAST_NOISE = 0.1, 0.03  # between builds of one kind. The usual counts as two builds.
MOST_WEIGHT = 0.02  # of one build among many of its kind
WIDEST_RATIO = 5.0  # beyond it, a cost is in another unit or for other work

RATIO = pl.col("actual") / pl.col("estimate")


@dataclass(frozen=True, eq=False)
class CostRatios:
    """The fitted model."""

    spreads: dict[Kind, float]
    levels: dict[Level, int]  # the place of each effect that the builds show
    effects: Floats  # [level]
    precision: Any  # [level, level], sparse
    noise: float  # of one build, as a share of its cost

    def of(self, work: pl.DataFrame) -> pl.Series:
        """Each row's ratio."""
        keys = cell_keys(work)
        cells = work.select(keys).unique(maintain_order=True)
        ratios = np.ones(cells.height)
        for cell, level in _levels_of(cells, self.spreads):
            if level in self.levels:
                ratios[cell] += self.effects[self.levels[level]]
        cells = cells.with_columns(ratio=pl.Series(ratios.clip(1 / WIDEST_RATIO, WIDEST_RATIO)))
        return work.select(keys).join(cells, on=keys, how="left", maintain_order="left")["ratio"]

    def total(self, work: pl.DataFrame) -> float:
        return float((self.of(work) * work["estimate"]).sum())

    def doubt(self, work: pl.DataFrame) -> float:
        """The standard deviation of what this work will cost: from the effects seen, those not seen, and the noise."""
        cells = work.group_by(cell_keys(work), maintain_order=True).agg(pl.sum("estimate"))
        amounts = cells["estimate"].to_numpy()
        seen, unseen = np.zeros(len(self.levels)), dict[Level, float]()
        for cell, level in _levels_of(cells, self.spreads):
            if level in self.levels:
                seen[self.levels[level]] += amounts[cell]
            else:
                unseen[level] = unseen.get(level, 0.0) + amounts[cell]
        variance = seen @ _factorised(self.precision).solve(seen)
        variance += sum((amount * self.spreads[kind]) ** 2 for (kind, _), amount in unseen.items())
        variance += ((self.noise * self.of(work) * work["estimate"]) ** 2).sum()
        return float(np.sqrt(variance))


def cell_keys(work: pl.DataFrame) -> list[str]:
    """A cell is one technology in one group."""
    return [name for name in ("topology", "technology", "group") if name in work]


def fit_ratios(builds: pl.DataFrame, whole_spread: float = WHOLE_SPREAD) -> CostRatios:
    """Learn from at least one build. The spreads are those under which the cells' ratios are likeliest."""
    from scipy import optimize, sparse

    cells, noise = _cells(builds)
    kinds = [kind for kind in USUAL_SPREADS if set(kind) <= set(builds.columns)]
    pairs = list(_levels_of(cells, dict.fromkeys([(), *kinds], 0.0)))
    levels = {level: place for place, level in enumerate(dict.fromkeys(level for _, level in pairs))}
    kind_of = np.array([[(), *kinds].index(kind) for kind, _ in levels])
    rows, columns = zip(*((cell, levels[level]) for cell, level in pairs), strict=True)
    design = sparse.csc_array((np.ones(len(pairs)), (rows, columns)))
    weighted = design.T @ sparse.diags_array(1 / (noise * cells["error"].to_numpy()) ** 2)
    from_builds, evidence = (weighted @ design).tocsc(), weighted @ (cells["ratio"].to_numpy() - 1)
    usual = np.log([USUAL_SPREADS[kind] for kind in kinds])

    def precision(log_spreads: Floats) -> tuple[Any, Floats]:
        variances = np.array([whole_spread, *np.exp(log_spreads)])[kind_of] ** 2
        return from_builds + sparse.diags_array(1 / variances, format="csc"), variances

    def deviance(log_spreads: Floats) -> float:
        """Minus twice the logarithm of the spreads' posterior density, less a constant."""
        matrix, variances = precision(log_spreads)
        factors = _factorised(matrix)
        volume = np.log(np.abs(factors.U.diagonal())).sum() + np.log(variances).sum()
        surprise = (((log_spreads - usual) / SPREAD_DOUBT) ** 2).sum()
        return float(volume - evidence @ factors.solve(evidence) + surprise)

    best = optimize.minimize(deviance, usual, method="L-BFGS-B", tol=1e-7, options={"eps": 1e-4, "gtol": 0.05}).x
    matrix, _ = precision(best)
    spreads = {(): whole_spread} | dict(zip(kinds, np.exp(best).tolist(), strict=True))
    return CostRatios(spreads, levels, _factorised(matrix).solve(evidence), matrix, noise)


def _cells(builds: pl.DataFrame) -> tuple[pl.DataFrame, float]:
    """Each cell's `ratio`, and its standard `error` for a noise of 1; and the noise.

    Builds weigh by their estimate, up to a cap, so that one city's luck is not taken for the whole cell's.
    """
    keys, estimate, weight = cell_keys(builds), pl.col("estimate"), pl.col("weight")
    cap = pl.max_horizontal(estimate.median(), MOST_WEIGHT * estimate.sum()).over(keys)
    rows = builds.with_columns(weight=estimate.clip(upper_bound=cap))
    cells = rows.group_by(keys, maintain_order=True).agg(
        builds=pl.len(),
        ratio=(RATIO * weight).sum() / weight.sum(),
        error=(weight**2).sum().sqrt() / weight.sum(),
        squares=((RATIO / RATIO.mean() - 1) ** 2).sum(),
    )
    noise = np.sqrt((float(cells["squares"].sum()) + 2 * USUAL_NOISE**2) / (builds.height - cells.height + 2))
    # Noise is a share of the cost. A small cell's own ratio would favour the cells that were lucky.
    level = pl.when(pl.col("builds") >= 10).then("ratio").otherwise(builds.select(RATIO.mean()).item())
    return cells.with_columns(pl.col("error") * level), max(float(noise), LEAST_NOISE)


def _levels_of(cells: pl.DataFrame, kinds: dict[Kind, float]) -> Iterator[tuple[int, Level]]:
    """Each cell's number with each of its effects."""
    for number, cell in enumerate(cells.iter_rows(named=True)):
        for kind in kinds:
            yield number, (kind, tuple(cell[column] for column in kind))


def _factorised(matrix: Any) -> Any:
    from scipy.sparse.linalg import splu

    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
