"""Areas in groups of their like, each group offering the master one plan a round."""

from dataclasses import dataclass, replace

import numpy as np

from fibreplan.model.problem import EVERYWHERE, Floats, Ints, Problem
from fibreplan.solving.decompose.master import Columns, Scopes
from fibreplan.solving.decompose.pricing import CHUNK, Pricer, price_grid

GROUPS = 48
GROUPS_PER_REGIONAL_ROW = 2


@dataclass(frozen=True)
class Offer:
    """A path for every area, and the column that this makes for each group."""

    paths: Ints  # [period, area], in the groups' order
    columns: Columns


def row_regions(problem: Problem) -> Ints:
    """Each area's region if some row is for that region alone, else EVERYWHERE."""
    return np.where(np.isin(problem.region, problem.rows.region), problem.region, EVERYWHERE)


class Groups:
    """Like areas change path at like prices, so a column for each group tells the master more than one for all."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        region = row_regions(problem)
        dearest = np.where(problem.origin[:, None] == problem.start, problem.capex, 0.0).max(axis=0)
        self.order = np.lexsort((dearest / np.maximum(problem.premises, 1), problem.start, region))
        count = GROUPS + GROUPS_PER_REGIONAL_ROW * int((problem.rows.region != EVERYWHERE).sum())
        size = min(-(-problem.areas // count), CHUNK)
        region = region[self.order]
        self.firsts = np.flatnonzero((np.arange(problem.areas) - np.searchsorted(region, region)) % size == 0)
        self._scopes = Scopes(problem.rows, region[self.firsts])

        self._chunks: list[tuple[Pricer, Ints]] = []
        bounds, ordered = np.append(self.firsts, problem.areas), problem.subset(self.order, problem.rows)
        self.rough = problem.areas > CHUNK
        for groups in np.array_split(np.arange(len(self.firsts)), min(-(-problem.areas // CHUNK), len(self.firsts))):
            chunk = ordered.subset(np.arange(bounds[groups[0]], bounds[groups[-1] + 1]), problem.rows)
            pricer = Pricer(chunk, np.float32 if self.rough else np.float64)
            self._chunks.append((pricer, bounds[groups] - bounds[groups[0]]))

    def offer(self, prices: Floats, exactly: bool = False) -> Offer:
        """Every area's best path at these prices: to within single precision if `rough`, unless asked `exactly`."""
        grid = price_grid(self.problem, prices)
        paths, costs, totals = [], [], []
        for pricer, firsts in self._chunks:
            chunk = pricer.problem
            paths.append((Pricer(chunk) if exactly else pricer).best_paths(grid))
            costs.append(np.add.reduceat(chunk.path_objectives(paths[-1]), firsts))
            totals.append(np.add.reduceat(chunk.quantities(paths[-1], unused=False), firsts, axis=2))
        columns = self._scopes.columns(
            np.arange(len(self.firsts)), np.concatenate(costs), np.concatenate(totals, axis=2)
        )
        return Offer(np.concatenate(paths, axis=1), columns)

    def lagrangian(self, offer: Offer, prices: Floats) -> float:
        """The lower bound that an offer made at these prices proves."""
        rows = self.problem.rows
        return float(offer.columns.priced(prices).sum() - (rows.sign * prices) @ rows.limit)


def proves_impossible(problem: Problem, prices: Floats) -> bool:
    """Whether even the paths that best serve the hard rows, whatever they cost, fail the priced sum of those rows."""
    rows = problem.rows
    prices = np.where(rows.is_soft, 0.0, prices)
    paths = Pricer(replace(problem, objective="shortfall")).best_paths(price_grid(problem, prices))
    return bool((rows.sign * prices) @ (problem.activity(paths) - rows.limit) > 1e-9 * (prices @ rows.scale))
