"""Branch and price on one subproblem: it gives plans in whole areas and a bound, and can be taken up again.

The kernel does the branching and the rounding, on arrays that a `Tree` owns. The tree alternates between the two: it
grows by some nodes, and then rounds the open node of the lowest bound to a plan. Each stretch is an amount of work.
"""

import math

import numpy as np

from fibreplan.model.problem import STATE_TYPE, TOLERANCE, Bools, Floats, Ints
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.pricing import price_grid
from fibreplan.solving.decompose.subproblem import Subproblem
from fibreplan.solving.kernel.branching import (
    ABSOLUTE_GAP,
    BEST,
    BOTH_SIDES,
    CLOSED,
    MADE,
    NEXT_STATE,
    OPEN,
    Nodes,
    apply_branches,
    grow,
    undo_branches,
)
from fibreplan.solving.kernel.columns import (
    NONE,
    ColumnPool,
    LinkingRows,
    Restricted,
    add_paths,
    add_shortest,
    grid_at,
    near_paths,
    restrict,
)
from fibreplan.solving.kernel.paths import find_paths, find_reduced_costs
from fibreplan.solving.kernel.rounding import dive, exchange, objective_value

FIRST_NODES = 64  # the arrays double when they are full
ANY_SHARE = 1e30  # finite, so that it is nothing of an area of no size


class Tree:
    """Minimises cost plus a charge for each row: `high` for a unit over its limit, less `low` for a unit under it.

    Those two are the row's `price_range`. By default they are its weight, or infinity if it is hard, and nothing.
    A row whose two are equal is only priced: its whole use is charged, whatever its limit.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        prices: Floats,
        limit: Floats | None = None,
        price_range: tuple[Floats, Floats] | None = None,
    ) -> None:
        problem, rows = subproblem.problem, subproblem.problem.rows
        low, high = price_range or (np.zeros(len(rows)), np.where(rows.is_soft, rows.weight, np.inf))
        limit = rows.sign * (rows.limit if limit is None else limit)
        self.subproblem, self._graph = subproblem, subproblem.graph
        self.work = self._counted_work = self._roundings = self._rounding_work = 0
        self._prices = np.clip(prices, low, high)
        self._is_linking = linking = low < high
        self._unit = unit = subproblem.largest_use[linking]
        self._linking = LinkingRows(
            quantity=rows.quantity[linking].astype(np.int64),
            under=np.ascontiguousarray(problem.cells.under[:, linking]),
            by_period=(rows.sign[:, None] * rows.by_period)[linking] / unit[:, None],
            limit=(limit + np.isinf(high) * 0.8 * TOLERANCE * rows.scale)[linking] / unit,
            low=low[linking] * unit,
            high=high[linking] * unit,
            fixed_prices=price_grid(problem, np.where(linking, 0.0, low)),
        )
        most_charged = float(np.where(np.isinf(high), 0.0, high) @ (subproblem.total_use + np.abs(limit)))
        self._worst = subproblem.dearest + most_charged  # a bound above this proves that there is no plan
        self._largest = float(subproblem.size[subproblem.order[0]])
        self._no_plan = 2 * (self._worst + self._largest)  # stands for the best value while there is none
        self._pool = _empty_pool(subproblem, len(unit))
        self._nodes = _no_nodes(subproblem, self._prices[linking] * unit, self._no_plan)

        root_prices = self._nodes.prices[0]
        grid = grid_at(self._linking, root_prices)
        self._root_bound = find_paths(self._graph, grid) - float(root_prices @ self._linking.limit)
        add_shortest(self._graph, self._linking, self._pool, root_prices)
        self._add_near_paths(grid)

    @property
    def value(self) -> float:
        best = float(self._nodes.values[BEST])
        return best if best < self._no_plan else math.inf

    @property
    def paths(self) -> Ints | None:
        return None if self.value == math.inf else np.ascontiguousarray(self._pool.path[self._nodes.best].T)

    @property
    def bound(self) -> float:
        """Infinite if it is proved that no plan keeps the hard rows."""
        nodes = self._nodes
        if not nodes.counts[MADE]:
            return self._root_bound
        least_open = nodes.bounds[0] if nodes.counts[OPEN] else math.inf
        bound = float(min(nodes.values[CLOSED], least_open))
        if bound > self._worst + self._largest / 2:
            bound = math.inf
        return min(bound, self.value)

    @property
    def prices(self) -> Floats:
        """The prices of all the rows at the root, where areas may be split."""
        prices = self._prices.copy()
        prices[self._is_linking] = self._nodes.prices[0] / self._unit
        return prices

    @property
    def finished(self) -> bool:
        """Whether no node is open, or no more fit in memory."""
        made, still_open = self._nodes.counts
        numbers_per_node = len(self._unit) + 9
        return bool(made and (not still_open or made * numbers_per_node > tuning.NODE_NUMBERS))

    def run(self, work: float, absolute_gap: float, deadline: Deadline, enough: float = -math.inf) -> None:
        """Do about this much more work, unless a plan is within the gap of the bound, or its value is `enough`.

        The first rounding is done in any case.
        """
        self._nodes.values[ABSOLUTE_GAP] = min(absolute_gap, self._worst + self._largest)
        until = self.work + work
        if not self._nodes.counts[MADE]:
            self._grow(0)
        while self.value > enough and not self.finished:
            if tuning.WORK_PER_ROUNDING * self._rounding_work <= self.work or not self._roundings:
                self._round(int(self._nodes.queue[0]))
            self._count(deadline)
            if self.work >= until or deadline.passed or self.value <= enough:
                break
            to_next_rounding = max(tuning.WORK_PER_ROUNDING * self._rounding_work - self.work, self.work / 20)
            self._grow(int(min(to_next_rounding, tuning.CLOCK_INTERVAL, until - self.work)) + 1)
        if self.value == math.inf and self.bound < math.inf and not self._roundings:
            self._round(NONE)
        self._count(deadline, tuning.RUN_OVERHEAD)

    def _count(self, deadline: Deadline, overhead: int = 0) -> None:
        deadline.count(tuning.SMALL_TREE_FACTOR * (self.work - self._counted_work) + overhead)
        self._counted_work = self.work

    def rival(self) -> "Tree":
        """The same whole search anew, branching first in the periods whose goals are dearest.

        Where no area stands out, which areas are ever built decides the bound, and their timing only multiplies nodes.
        """
        problem, prices = self.subproblem.problem, self.prices
        tree = Tree(Subproblem(problem, self.subproblem.size), prices)
        goal_prices = np.abs(price_grid(problem, prices)[:, problem.reaches]).sum(axis=(0, 1))
        relative = goal_prices / (goal_prices.max() or 1.0)
        tree._nodes.priority[:] = (relative + tuning.PRIORITY_FLOOR) ** tuning.PRIORITY_POWER
        return tree

    def start_from(self, paths: Ints, polish: bool = False) -> None:
        """Take a plan as the best so far if it is. To `polish` is to repair and improve it by exchanges first."""
        problem, pool = self.subproblem.problem, self._pool
        columns = np.empty(problem.areas, np.int64)
        arcs = np.ascontiguousarray(problem.taken(paths).T)
        add_paths(self._graph, self._linking, pool, np.arange(problem.areas), arcs, columns)
        if (columns == NONE).any():
            return
        prices = self._nodes.prices[0]
        restricted = restrict(self._graph, self._linking, pool, prices, math.inf, math.inf)
        in_program = np.empty(len(pool.cost), np.int64)
        in_program[restricted.columns] = np.arange(len(restricted.columns))
        taken = in_program[columns[restricted.areas]]
        if polish and len(taken):
            self.work += exchange(restricted.program, self._penalties(prices, tuning.EXCHANGE_PENALTY_SHARE), taken)
        self._keep_if_best(restricted, taken)

    def _add_near_paths(self, grid: Floats) -> None:
        graph = self._graph
        periods, states, areas = graph.onward.shape
        reduced_costs, arrival = np.empty(graph.onward.shape), np.empty_like(graph.choice)
        find_reduced_costs(graph, grid, reduced_costs, arrival)
        kinds = 2 * periods * states
        room = kinds * min(math.ceil(tuning.NEAR_PATHS / kinds), areas)
        near_areas, arcs = np.empty(room, np.int64), np.empty((room, periods), np.int64)
        count = near_paths(graph, reduced_costs, arrival, near_areas, arcs)
        add_paths(graph, self._linking, self._pool, near_areas[:count], arcs[:count], np.empty(count, np.int64))
        self._has_near_path = np.zeros(areas, np.bool_)
        self._has_near_path[near_areas[:count]] = True
        self.work += 3 * graph.cost.size + 10 * count * periods + tuning.TREE_OVERHEAD

    def _grow(self, work: int) -> None:
        nodes = self._nodes
        if nodes.counts[MADE] + 2 > len(nodes.links):
            by_node = "links", "prices", "moved", "bounds", "queue"
            self._nodes = nodes._replace(**{name: np.concatenate([getattr(nodes, name)] * 2) for name in by_node})
        self.work += grow(self._graph, self._linking, self._pool, self._nodes, self._root_bound, work)
        self.work += tuning.GROW_OVERHEAD

    def _round(self, node: int) -> None:
        """Look for a plan within a node's branches, among the columns that could beat the best."""
        graph, pool, nodes = self._graph, self._pool, self._nodes
        prices = nodes.prices[max(node, 0)].copy()
        gap = self.value - self.bound
        apply_branches(graph, pool, nodes, node, BOTH_SIDES)
        restricted = restrict(graph, self._linking, pool, prices, gap, math.inf)
        count = tuning.ROUNDED_AREAS * (1 + self._roundings)
        if len(restricted.areas) > 3 * count:
            size = np.where(self._to_round(restricted.areas, count), pool.size, 0.0)
            restricted = restrict(graph, self._linking, pool._replace(size=size), prices, gap, ANY_SHARE)
        undo_branches(graph, pool, nodes, node)

        program = restricted.program
        taken = np.empty(len(restricted.areas), np.int64)
        work = tuning.ROUNDING_OVERHEAD + program.use.size
        if len(taken):
            eased = program._replace(
                limit=program.limit.copy(), high=self._penalties(prices, tuning.DIVE_PENALTY_SHARE)
            )
            work += dive(eased, prices.copy(), taken)
            work += exchange(program, self._penalties(prices, tuning.EXCHANGE_PENALTY_SHARE), taken)
        self._keep_if_best(restricted, taken)
        self.work += work
        self._rounding_work += work
        self._roundings += 1

    def _to_round(self, areas: Ints, count: int) -> Bools:
        """Of thousands of areas that tie, a few round as well as all: the largest, and some of each size and kind."""
        chosen = self._has_near_path.copy()
        chosen[areas[:count]] = True
        chosen[areas[count :: len(areas) // count]] = True
        return chosen

    def _penalties(self, prices: Floats, share: float) -> Floats:
        """What missing a row costs for a while: a hard one, somewhat more than its price."""
        high = self._linking.high
        return np.where(np.isinf(high), (tuning.ROUNDING_PENALTY + share) * prices + share * self._largest, high)

    def _keep_if_best(self, restricted: Restricted, taken: Ints) -> None:
        value = restricted.fixed_cost + objective_value(restricted.program, taken)
        if value < self._nodes.values[BEST]:
            self._nodes.values[BEST] = value
            self._nodes.best[:] = self._pool.cheapest
            self._nodes.best[restricted.areas] = restricted.columns[taken]


def _empty_pool(subproblem: Subproblem, rows: int) -> ColumnPool:
    areas, periods = subproblem.problem.areas, subproblem.problem.periods
    room = 8 * (areas + max(tuning.NEAR_PATHS, periods * subproblem.problem.states))
    return ColumnPool(
        order=subproblem.order,
        size=subproblem.size,
        latest=np.full(areas, NONE),
        earlier=np.empty(room, np.int64),
        path=np.empty((room, periods), STATE_TYPE),
        cost=np.empty(room),
        use=np.empty((rows, room)),
        filled=np.zeros(1, np.int64),
        cheapest=np.empty(areas, np.int64),
        branched=np.zeros(areas, np.int64),
    )


def _no_nodes(subproblem: Subproblem, prices: Floats, no_plan: float) -> Nodes:
    areas, periods = subproblem.problem.areas, subproblem.problem.periods
    return Nodes(
        links=np.empty((FIRST_NODES, NEXT_STATE + 1), np.int64),
        prices=np.tile(prices, (FIRST_NODES, 1)),
        moved=np.empty((FIRST_NODES, 2)),
        bounds=np.empty(FIRST_NODES),
        queue=np.empty(FIRST_NODES, np.int64),
        counts=np.zeros(2, np.int64),
        values=np.array([no_plan, 0.0, math.inf]),
        best=np.full(areas, NONE),
        pseudocosts=np.zeros((areas + 1, periods, 2, 2)),
        priority=np.ones(periods),
    )
