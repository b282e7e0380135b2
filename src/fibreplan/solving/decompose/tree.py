"""The search of one block: it gives plans in whole areas and a bound, and can be taken up again."""

import math

import numpy as np

from fibreplan.model.problem import REACH, TOLERANCE, Bools, Floats, Ints
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.block import Block
from fibreplan.solving.decompose.pricing import price_grid, scopes_of
from fibreplan.solving.kernel.branching import BEST, CLOSED, MADE, NEXT, OPEN, SLACK, Nodes, grow, narrow, widen
from fibreplan.solving.kernel.options import NONE, Options, Ties, add_paths, add_shortest, grid_at, menu_at, near_paths
from fibreplan.solving.kernel.paths import find_detours, find_paths
from fibreplan.solving.kernel.rounding import dive, exchange, worth

# Work is counted, and not timed, so that plans repeat. This much takes about a second.
SECOND = 1_000_000_000
# The clock is read after at most this much.
SLICE = SECOND // 10
# A search starts with about this many paths beside the best ones, and keeps at most this many numbers for its nodes.
NEAR_PATHS, NODE_NUMBERS = 1500, 20_000_000
# The first rounding moves about this many of the largest areas, and as many others. Each later one moves more.
ROUNDED_AREAS = 250
BOTH_SIDES, ANY_DETOUR = 2, 1e30


class Tree:
    """Minimises cost plus a charge for each row: `high` for a unit over its limit, less `low` for a unit under it.

    By default those are a row's own: its weight, or infinity if it is hard, and nothing. A row whose two are equal is
    only priced: its whole use is charged, whatever its limit.
    """

    def __init__(
        self, block: Block, prices: Floats, limit: Floats | None = None, ends: tuple[Floats, Floats] | None = None
    ) -> None:
        problem, rows, graph = block.problem, block.problem.rows, block.graph
        low, high = ends or (np.zeros(len(rows)), np.where(rows.is_soft, rows.weight, np.inf))
        limit = rows.sign * (rows.limit if limit is None else limit)
        self.block, self.work, self._free = block, 0, low < high
        self._prices, self._unit = np.clip(prices, low, high), block.row_sizes[0][self._free]
        free, unit = self._free, self._unit
        self._ties = Ties(
            rows.quantity[free].astype(np.int64),
            scopes_of(problem)[1][free],
            (rows.sign[:, None] * rows.by_period)[free] / unit[:, None],
            (limit + np.isinf(high) * 0.8 * TOLERANCE * rows.scale)[free] / unit,
            low[free] * unit,
            high[free] * unit,
            price_grid(problem, np.where(free, 0.0, low)),
        )
        self._most = block.dearest + float(np.where(np.isinf(high), 0.0, high) @ (block.row_sizes[1] + np.abs(limit)))
        self._largest = float(block.size[block.order[0]])
        self._ceiling = 2 * (self._most + self._largest)
        areas, room = problem.areas, 8 * problem.areas + 8 * NEAR_PATHS
        self._options = Options(
            block.order,
            block.size,
            np.full(areas, NONE),
            np.empty(room, np.int64),
            np.empty((room, problem.periods), np.int8),
            np.empty(room),
            np.empty((len(unit), room)),
            np.zeros(1, np.int64),
            np.empty(areas, np.int64),
            np.zeros(areas, np.int64),
        )
        self._nodes = Nodes(
            np.empty((64, NEXT + 1), np.int64),
            np.tile(self._prices[free] * unit, (64, 1)),
            np.empty((64, 2)),
            np.empty(64),
            np.empty(64, np.int64),
            np.zeros(2, np.int64),
            np.array([self._ceiling, 0.0, math.inf]),
            np.full(areas, NONE),
            np.zeros((areas + 1, problem.periods, 2, 2)),
            np.ones(problem.periods),
        )
        first = self._nodes.prices[0]
        grid = grid_at(self._ties, first)
        self._root = find_paths(graph, grid) - float(first @ self._ties.limit)
        add_shortest(graph, self._ties, self._options, first)
        self._add_near_paths(grid)
        self._plunges = self._plunging = 0

    @property
    def value(self) -> float:
        best = float(self._nodes.values[BEST])
        return best if best < self._ceiling else math.inf

    @property
    def paths(self) -> Ints | None:
        return None if self.value == math.inf else np.ascontiguousarray(self._options.path[self._nodes.best].T)

    @property
    def bound(self) -> float:
        """Infinite if it is proved that no plan keeps the hard rows."""
        nodes = self._nodes
        if not nodes.counts[MADE]:
            return self._root
        bound = float(min(nodes.values[CLOSED], nodes.bounds[0] if nodes.counts[OPEN] else math.inf))
        return min(bound if bound <= self._most + self._largest / 2 else math.inf, self.value)

    @property
    def prices(self) -> Floats:
        """The prices of all the rows, with areas split."""
        prices = self._prices.copy()
        prices[self._free] = self._nodes.prices[0] / self._unit
        return prices

    @property
    def finished(self) -> bool:
        """Whether no node is open, or no more fit in memory."""
        made, waiting = self._nodes.counts
        return bool(made and (not waiting or made * (len(self._unit) + 9) > NODE_NUMBERS))

    def run(self, work: float, slack: float, deadline: Deadline, enough: float = -math.inf) -> None:
        """Do about this much more work, unless a plan is within `slack` of the bound, or is worth `enough`.

        A third of it goes into rounding the most promising node. The first such rounding is done in any case.
        """
        self._nodes.values[SLACK], until = min(slack, self._most + self._largest), self.work + work
        if not self._nodes.counts[MADE]:
            self._grow(0)
        while self.value > enough and not self.finished:
            if 3 * self._plunging <= self.work or not self._plunges:
                self._plunge(int(self._nodes.queue[0]))
            if self.work >= until or deadline.passed or self.value <= enough:
                break
            self._grow(int(min(max(3 * self._plunging - self.work, self.work / 20), SLICE, until - self.work)) + 1)
        if self.value == math.inf and self.bound < math.inf and not self._plunges:
            self._plunge(NONE)

    def rival(self) -> "Tree":
        """The same whole search anew, splitting first in the periods whose goals are dearest.

        Where no area stands out, which areas are ever built decides the bound, and their timing only multiplies nodes.
        """
        problem, prices = self.block.problem, self.prices
        tree = Tree(Block(problem, self.block.size), prices)
        dearness = np.abs(price_grid(problem, prices)[:, REACH:]).sum(axis=(0, 1))
        tree._nodes.stakes[:] = (dearness / (dearness.max() or 1.0) + 0.01) ** 25
        return tree

    def start_from(self, paths: Ints, polish: bool = False) -> None:
        """Take a plan as the best so far if it is. To `polish` is to repair and improve it by exchanges first."""
        problem, options = self.block.problem, self._options
        taken = np.empty(problem.areas, np.int64)
        arcs = np.ascontiguousarray(problem.taken(paths).T)
        add_paths(self.block.graph, self._ties, options, np.arange(problem.areas), arcs, taken)
        if (taken == NONE).any():
            return
        prices = self._nodes.prices[0]
        menu, areas, listed, held = menu_at(self.block.graph, self._ties, options, prices, math.inf, math.inf)
        place = np.empty(len(options.cost), np.int64)
        place[listed] = np.arange(len(listed))
        chosen = place[taken[areas]]
        if polish and len(areas):
            self.work += exchange(menu, self._penalties(prices, 0.02), chosen)
        self._keep(areas, listed[chosen], held + worth(menu, chosen))

    def _add_near_paths(self, grid: Floats) -> None:
        graph, (periods, states, areas) = self.block.graph, self.block.graph.onward.shape
        detours, arrival = np.empty(graph.onward.shape), np.empty_like(graph.choice)
        find_detours(graph, grid, detours, arrival)
        count = 2 * periods * states * min(-(-NEAR_PATHS // (2 * periods * states)), areas)
        owners, arcs = np.empty(count, np.int64), np.empty((count, periods), np.int64)
        count = near_paths(graph, detours, arrival, owners, arcs)
        add_paths(graph, self._ties, self._options, owners[:count], arcs[:count], np.empty(count, np.int64))
        self._has_near_path = np.zeros(areas, np.bool_)
        self._has_near_path[owners[:count]] = True
        self.work += 3 * graph.cost.size + 10 * count * periods + 200_000

    def _grow(self, work: int) -> None:
        nodes = self._nodes
        if nodes.counts[MADE] + 2 > len(nodes.links):
            names = "links", "prices", "moved", "bounds", "queue"
            self._nodes = nodes._replace(**{name: np.concatenate([getattr(nodes, name)] * 2) for name in names})
        self.work += grow(self.block.graph, self._ties, self._options, self._nodes, self._root, work) + 20_000

    def _plunge(self, node: int) -> None:
        graph, options, nodes = self.block.graph, self._options, self._nodes
        prices, room = nodes.prices[max(node, 0)].copy(), self.value - self.bound
        narrow(graph, options, nodes, node, BOTH_SIDES)
        menu, areas, listed, held = menu_at(graph, self._ties, options, prices, room, math.inf)
        if len(areas) > 3 * (count := ROUNDED_AREAS * (1 + self._plunges)):
            few = options._replace(size=np.where(self._to_round(areas, count), options.size, 0.0))
            menu, areas, listed, held = menu_at(graph, self._ties, few, prices, room, ANY_DETOUR)
        widen(graph, options, nodes, node)
        taken, work = np.empty(len(areas), np.int64), 60_000 + menu.use.size
        if len(areas):
            work += dive(
                menu._replace(limit=menu.limit.copy(), high=self._penalties(prices, 5.0)), prices.copy(), taken
            )
            work += exchange(menu, self._penalties(prices, 0.02), taken)
        self._keep(areas, listed[taken], held + worth(menu, taken))
        self.work, self._plunging, self._plunges = self.work + work, self._plunging + work, self._plunges + 1

    def _to_round(self, areas: Ints, count: int) -> Bools:
        """Of thousands of areas that tie, a few round as well as all: the largest, and some of each size and kind."""
        chosen = self._has_near_path.copy()
        chosen[areas[:count]] = chosen[areas[count :: len(areas) // count]] = True
        return chosen

    def _penalties(self, prices: Floats, share: float) -> Floats:
        """What missing a row costs for a while: a hard one, somewhat more than its price."""
        high = self._ties.high
        return np.where(np.isinf(high), (1.3 + share) * prices + share * self._largest, high)

    def _keep(self, areas: Ints, options: Ints, value: float) -> None:
        if value < self._nodes.values[BEST]:
            self._nodes.values[BEST], self._nodes.best[:] = value, self._options.cheapest
            self._nodes.best[areas] = options
