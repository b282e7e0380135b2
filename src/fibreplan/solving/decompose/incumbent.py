"""The best plan and the best bound that a search has so far."""

import math

from fibreplan.errors import InfeasibleError, NoPlanError
from fibreplan.model.problem import Ints, Problem
from fibreplan.solving.clock import Deadline
from fibreplan.solving.milp import NO_PLAN, out_of_time
from fibreplan.solving.solve_log import report


class Incumbent:
    """Of two plans with one shortfall, it keeps the cheaper."""

    def __init__(self, problem: Problem, bound: float, target: float, deadline: Deadline) -> None:
        self.problem, self.target, self.deadline = problem, target, deadline
        self.paths: Ints | None = None
        self.value, self.bound = math.inf, bound
        self.timed_out = False

    @property
    def gap(self) -> float:
        return math.inf if self.paths is None else self.problem.gap(self.value, self.bound)

    @property
    def gap_base(self) -> float:
        return self.problem.gap_base(self.bound, self.bound)

    @property
    def absolute_gap(self) -> float:
        """The gap that was asked for, in the objective's unit."""
        return 0.999 * self.target * self.gap_base

    @property
    def done(self) -> bool:
        """Whether the gap is closed, no plan exists or time is up. Asking also reports to the solve's log."""
        report(self.problem, self.value, self.bound)
        if self.gap <= self.target + 1e-10 or self.bound == math.inf:
            return True
        self.timed_out |= self.deadline.passed
        return self.deadline.passed

    def consider(self, paths: Ints | None) -> None:
        """Keep a plan if it is the best so far and keeps every rule."""
        if paths is None or (self.paths is not None and (paths == self.paths).all()):
            return
        problem = self.problem
        value = problem.value(paths)
        if self.paths is not None and problem.objective == "shortfall" and abs(value - self.value) <= 1e-12:
            better = problem.area_costs(paths).sum() < problem.area_costs(self.paths).sum()
        else:
            better = value < self.value
        if better and problem.allows(paths):
            self.paths, self.value = paths, value

    def prove(self, bound: float) -> None:
        if bound < math.inf or self.paths is None:
            self.bound = max(self.bound, min(bound, self.value))

    def result(self) -> Ints:
        """The best plan, or the reason that there is none."""
        if self.paths is not None:
            return self.paths
        if self.bound == math.inf:
            raise InfeasibleError(NO_PLAN)
        if self.timed_out:
            raise out_of_time("decompose")
        remedy = "a goal or a limit slightly, or use `objective: shortfall`"
        if self.problem.objective == "shortfall":
            remedy = "a limit slightly"
        raise NoPlanError(
            "No plan was found, and none was proved impossible: the rules leave room only for splitting areas, "
            f"or next to none. Ease {remedy}."
        )
