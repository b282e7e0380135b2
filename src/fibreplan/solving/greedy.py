"""The paper's problem-based heuristic (section VI-A): period by period, the upgrades with the best ratio first."""

import numpy as np

from fibreplan.errors import InputError, NoPlanError, OutOfTimeError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import EVERYWHERE, NO_ARC, REACH, STATE_TYPE, Bools, Floats, Ints, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.schedule import Change, Schedule, refuse_pace, scalars, with_plain_rows

# Upgrades are sifted this many at a time, so that few of those that cannot be made reach the Python loop.
BATCH = 256


def greedy(problem: Problem, options: SolveOptions, deadline: Deadline) -> Plan:
    """A plan that keeps the rules, with no bound."""
    if problem.objective == "npv":
        raise InputError("Method greedy cannot honour objective npv: its ratios know no revenue. Use method auto.")
    paths = greedy_paths(problem, deadline, "greedy")
    return Plan(paths, "time_limit" if deadline.passed else "feasible", "greedy", problem.value(paths))


def greedy_paths(problem: Problem, deadline: Deadline, method: str) -> Ints:
    """Follow the steps of the problem's own model. If a limit stops the base model's, try the extended model's."""
    if "stability" in problem.rules:
        raise InputError(
            f"Method {method} cannot honour stability: it starts afresh, and not from the earlier plan. "
            "Use method auto, or leave out stability."
        )
    refuse_pace(problem, method)
    problem = with_plain_rows(problem, method)
    has_limits = not problem.rows.is_goal.all()
    for extended in [True] if problem.objective == "shortfall" else [False, True][: 1 + has_limits]:
        paths = _Construction(problem, deadline, extended).run()
        if problem.allows(paths):
            return paths
    if deadline.passed:
        raise OutOfTimeError(
            f"Method {method} found no plan in time, and none was proved impossible. Raise time_limit."
        )
    relax(problem, deadline)  # raises if no method would do better
    missed = problem.rows.name[problem.rows.broken(problem.activity(paths))]
    raise NoPlanError(
        f"Method {method} found no plan that keeps the {missed[0]}, but one may exist. Use method auto to find out."
    )


def _idle_moves(problem: Problem) -> Ints:
    """Where an area goes if left alone, as [period, from, area]: nowhere, or where a rule sends it most cheaply."""
    moves = np.tile(np.arange(problem.states, dtype=STATE_TYPE)[:, None], (problem.periods, 1, problem.areas))
    for state in np.unique(problem.origin).tolist():
        leaving = np.flatnonzero(problem.origin == state)
        can_stay = np.zeros((problem.periods, problem.areas), dtype=np.bool_)
        for arc in leaving[problem.stays[leaving]].tolist():  # it leads to an older state of the same technology
            is_open = np.isfinite(problem.cost[:, arc])
            moves[:, state][is_open] = problem.target[arc]
            can_stay |= is_open
        period, area = np.nonzero(~can_stay)
        cheapest = problem.cost[period[:, None], leaving, area[:, None]].argmin(axis=1)
        moves[period, state, area] = problem.target[leaving[cheapest]]
    return moves


class _Construction:
    """Steps 1 to 6. An upgrade is made only if it fits the limits and helps a row that is still missed."""

    def __init__(self, problem: Problem, deadline: Deadline, extended: bool) -> None:
        self.problem, self.deadline, self.extended = problem, deadline, extended
        self.areas = np.arange(problem.areas)
        self.idle = _idle_moves(problem)
        paths = [problem.start]
        for moves in self.idle:
            paths.append(moves[paths[-1], self.areas])
        self.schedule = Schedule(problem, np.array(paths[1:]))

    def run(self) -> Ints:
        rows, origin = self.problem.rows, self.problem.start
        for period in range(self.problem.periods):
            targets, areas = self._ranked(period, origin)
            now = np.array([path[period] for path in self.schedule.paths])
            self._upgrade(period, origin, now, targets, areas, rows.period == period)
            if self.extended and not rows.is_goal[rows.period > period].all():
                # Step 5b: what this period's limits leave over goes to what later limits may not cover.
                self._upgrade(period, origin, now, targets, areas, rows.period >= period)
            origin = now
        return self.schedule.array()

    def _ranked(self, period: int, origin: Ints) -> tuple[Ints, Ints]:
        """Every upgrade's technology and area, by falling ratio: equation 73, or 74 in a period with limits."""
        problem = self.problem
        leaving = problem.arc_between[origin]
        arcs = np.where(leaving == NO_ARC, np.inf, problem.cost[period, leaving, self.areas[:, None]])
        idle = self.idle[period, origin, self.areas]
        area, target = np.nonzero(np.isfinite(arcs) & (np.arange(arcs.shape[1]) > idle[:, None]))
        price = self._share_of_limits(period, origin[area], target, area) if self.extended else None
        if price is None:
            price = arcs[area, target] - arcs[area, idle[area]]
        # The sum over the distances ranks as their mean does. The inverse ratio puts what is free first.
        reach = problem.reach[np.unique(problem.rows.quantity[problem.rows.is_goal]) - REACH].sum(axis=0)
        order = np.argsort(price / np.maximum(reach[target, area], 1e-12), kind="stable")
        return target[order], area[order]

    def _share_of_limits(self, period: int, origin: Ints, target: Ints, area: Ints) -> Floats | None:
        """CapEx / budget + effort / capacity, for the limits that each area is under; None if there are none."""
        problem, rows = self.problem, self.problem.rows
        limits = np.flatnonzero(~rows.is_goal & (rows.period == period))
        per_unit = np.zeros((len(problem.tables), len(problem.cells)))
        for row in limits:
            per_unit[rows.quantity[row], problem.cells.under[:, row]] += 1 / max(rows.limit[row], 1e-12)
        arc, cell = problem.arc_between[origin, target], problem.cells.of_area[area]
        share = np.zeros(len(area))
        for quantity in np.unique(rows.quantity[limits]).tolist():
            share += per_unit[quantity, cell] * problem.tables[quantity][arc, area]
        return share if len(limits) else None

    def _upgrade(self, period: int, origin: Ints, now: Ints, targets: Ints, areas: Ints, in_view: Bools) -> None:
        """Go down the ranking until no row in view is missed. A higher technology replaces an area's earlier choice."""
        schedule, idle = self.schedule, scalars(self.idle)
        excess, tolerance = schedule.excess, schedule.tolerance
        is_limit, viewed = (~self.problem.rows.is_goal).tolist(), in_view.tolist()
        for first in range(0, len(areas), BATCH):
            missed = in_view & np.greater(excess, tolerance)
            if not missed.any() or self.deadline.passed:
                return
            batch = targets[first : first + BATCH], areas[first : first + BATCH]
            worth_trying = self._sift(period, origin, now, *batch, missed)
            for target, area in zip(*(each[worth_trying].tolist() for each in batch), strict=True):
                if target <= now[area]:
                    continue
                path = [*schedule.paths[area][:period], target]
                for later in range(period + 1, self.problem.periods):
                    path.append(idle[later, path[-1], area])
                schedule.weigh(change := Change(), area, path)
                helps = False
                for row, added in change.excess.items():
                    if added > 0 and excess[row] + added > tolerance[row] and is_limit[row]:
                        break
                    helps = helps or (added < 0 and viewed[row] and excess[row] > tolerance[row])
                else:
                    if helps and change.cost < np.inf:
                        schedule.make(change)
                        now[area] = target

    def _sift(self, period: int, origin: Ints, now: Ints, target: Ints, area: Ints, missed: Bools) -> Bools:
        """The upgrades that might help a missed row, and might fit this period's overall limits."""
        problem, rows = self.problem, self.problem.rows
        keep = target > now[area]
        if rows.is_goal[missed].all():
            measure = np.unique(rows.quantity[missed])[:, None] - REACH
            keep &= (problem.reach[measure, target, area] > problem.reach[measure, now[area], area]).any(axis=0)
        old, new = problem.arc_between[origin[area], now[area]], problem.arc_between[origin[area], target]
        for row in np.flatnonzero(~rows.is_goal & (rows.period == period) & (rows.region == EVERYWHERE)):
            spent = problem.tables[rows.quantity[row]]
            room = max(self.schedule.tolerance[row] - self.schedule.excess[row], 0.0)
            # An earlier upgrade of the same area in this batch is paid from the same room, so nothing is lost.
            keep &= spent[new, area] - spent[old, area] <= room
        return keep
