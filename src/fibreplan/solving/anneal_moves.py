"""The three operations that make a neighbour of a schedule (section VI-B)."""

import math
from random import Random

import numpy as np

from fibreplan.model.problem import STATE_TYPE, Bools, Ints
from fibreplan.solving.schedule import Change, Schedule, scalars

# The paper repeats an operation until its result is feasible, which may be never.
ATTEMPTS = 8
NONE = -1


class Pool:
    """A set of areas from which one can be drawn at random, in constant time."""

    def __init__(self, is_member: Bools) -> None:
        self.members: list[int] = np.flatnonzero(is_member).tolist()
        self._position: list[int] = np.where(is_member, np.cumsum(is_member) - 1, NONE).tolist()

    def include(self, area: int, is_member: bool) -> None:
        position = self._position[area]
        if is_member and position == NONE:
            self._position[area] = len(self.members)
            self.members.append(area)
        elif not is_member and position != NONE:
            last = self.members[position] = self.members[-1]
            self._position[last], self._position[area] = position, NONE
            self.members.pop()

    def draw(self, chance: float, other_than: int = NONE) -> int:
        """The member that a number in [0, 1) picks, or NONE."""
        skipped = NONE if other_than == NONE else self._position[other_than]
        if not (count := len(self.members) - (skipped != NONE)):
            return NONE
        position = int(chance * count)
        return self.members[-1 if position == skipped else position]


class Direction:
    """Up or down the list of technologies, and the areas that can take such a step."""

    def __init__(self, allowed: Bools, paths: Ints, up: bool) -> None:
        self.up = up
        # [period, technology, area], the nearest technology this way that the area may have in that period
        following = np.full(allowed.shape, NONE, dtype=STATE_TYPE)
        size, step = allowed.shape[1], 1 if up else -1
        for technology in range(size - 2, -1, -1) if up else range(1, size):
            beside = technology + step
            following[:, technology] = np.where(allowed[:, beside], beside, following[:, beside])
        self.following = scalars(following)
        can_step = np.take_along_axis(following, paths[:, None, :], axis=1)[:, 0] != NONE
        self.in_period = [Pool(each) for each in can_step]
        self.in_any = Pool(can_step.any(axis=0))

    def periods(self, area: int, path: list[int]) -> list[int]:
        return [period for period, now in enumerate(path) if self.following[period, now, area] != NONE]

    def stepped(self, area: int, path: list[int], period: int) -> list[int]:
        """The path after a step. An upgrade carries later periods along, and a downgrade earlier ones."""
        new = self.following[period, path[period], area]
        if self.up:
            return path[:period] + [new if new > old else old for old in path[period:]]
        return [new if new < old else old for old in path[: period + 1]] + path[period + 1 :]

    def update(self, area: int, path: list[int]) -> None:
        periods = self.periods(area, path)
        self.in_any.include(area, bool(periods))
        for period, pool in enumerate(self.in_period):
            pool.include(area, period in periods)


class Neighbourhood:
    """Draws feasible changes of a schedule."""

    def __init__(self, schedule: Schedule, random: Random) -> None:
        self.schedule, self.chance = schedule, random.random
        rows, allowed, paths = schedule.problem.rows, schedule.problem.nodes(schedule.problem.arcs()), schedule.array()
        self.upward, self.downward = Direction(allowed, paths, up=True), Direction(allowed, paths, up=False)
        self.has_limits = not rows.is_goal.all()
        self._most_excess: list[float] = np.where(rows.is_soft, np.inf, schedule.tolerance).tolist()

    def draw(self) -> Change | None:
        """One of three operations: upgrade an area and downgrade another, only upgrade, or only downgrade.

        Under a budget or capacity, the last two add the opposite step when they are infeasible without it.
        """
        operation = int(3 * self.chance())
        first, second = (self.downward, self.upward) if operation == 2 else (self.upward, self.downward)
        paths = self.schedule.paths
        for _ in range(ATTEMPTS):
            if (area := first.in_any.draw(self.chance())) == NONE:
                return None
            periods = first.periods(area, paths[area])
            period = periods[int(self.chance() * len(periods))]
            self.schedule.weigh(change := Change(), area, first.stepped(area, paths[area], period))
            if operation != 0 and self._is_feasible(change):
                return change
            if operation == 0 or self.has_limits:
                if (other := second.in_period[period].draw(self.chance(), other_than=area)) != NONE:
                    self.schedule.weigh(change, other, second.stepped(other, paths[other], period))
                if self._is_feasible(change):
                    return change
        return None

    def make(self, change: Change) -> None:
        self.schedule.make(change)
        for area, path in change.paths.items():
            self.upward.update(area, path)
            self.downward.update(area, path)

    def _is_feasible(self, change: Change) -> bool:
        excess, most = self.schedule.excess, self._most_excess
        for row, added in change.excess.items():
            if added > 0 and excess[row] + added > most[row]:
                return False
        return change.cost < math.inf
