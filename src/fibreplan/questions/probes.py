"""Small questions put to the solver: how near can these rows be met while those hold?"""

from dataclasses import dataclass, replace

import numpy as np

from fibreplan.errors import InfeasibleError, NoPlanError, SolverError
from fibreplan.model.problem import CAPEX, EFFORT, TOLERANCE, Bools, Floats, Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.solve import solve

SECONDS_A_PROBE = 20.0
# Up to this many areas a probe is solved to the last premises. Beyond it, a near answer soon is worth more.
FEW_AREAS = 30
GOAL_GAP, LIMIT_GAP = 1e-3, 2e-2
# A bound on the weighted miss proves something only above the solvers' own tolerances.
PROOF = 1e-7


class UnansweredError(Exception):
    """A probe ended with neither a plan nor a proof that there is none."""


@dataclass(frozen=True)
class Answer:
    """The nearest plan that a probe found. The arrays are over all the rows of the probed problem."""

    activity: Floats
    missed: Bools  # among the soft rows
    unavoidable: bool  # it is proved that some soft row is missed
    blame: Floats  # each row's part in the relaxation's proof of that; all zero where it has none


class Prober:
    """Asks questions of one problem, all within one deadline."""

    def __init__(self, problem: Problem, solver: str, deadline: Deadline) -> None:
        # Money plays no part in what is possible.
        self.problem = replace(problem, objective="shortfall", cost=np.where(np.isfinite(problem.cost), 0.0, np.inf))
        self.solver, self.deadline = solver, deadline
        self.scale = _natural_scale(problem)
        self.is_small = problem.areas <= FEW_AREAS

    def nearest(self, soft: Bools, hard: Bools) -> Answer | None:
        """Miss the soft rows least, keep the hard ones and ignore the rest. None: the hard ones cannot hold."""
        rows = self.problem.rows
        gap = 0.0 if self.is_small else GOAL_GAP if rows.is_goal[soft].all() else LIMIT_GAP
        options = SolveOptions(method="decompose", solver=self.solver, gap=gap)
        try:
            plan = solve(self._posed(soft, hard), options, self._deadline())
        except InfeasibleError:
            return None
        except (NoPlanError, SolverError) as error:
            raise UnansweredError from error
        activity = self.problem.activity(plan.paths)
        missed = soft & (rows.miss(activity) > TOLERANCE * rows.scale)
        blame = np.zeros(len(rows))
        if plan.relaxation and plan.relaxation.bound > PROOF:
            blame[soft | hard] = plan.relaxation.prices * self.scale[soft | hard]
        return Answer(activity, missed, bool(missed.any() and (plan.bound or 0.0) > PROOF), blame)

    def _posed(self, soft: Bools, hard: Bools) -> Problem:
        rows = self.problem.rows
        rows = replace(rows, weight=np.where(soft, 1 / self.scale, 0.0), scale=np.where(soft, self.scale, rows.scale))
        return replace(self.problem, rows=rows[soft | hard])

    def _deadline(self) -> Deadline:
        if self.deadline.passed:
            raise UnansweredError
        return Deadline(min(SECONDS_A_PROBE, self.deadline.remaining))


def _natural_scale(problem: Problem) -> Floats:
    """A size for each row. All budgets share one, and so do all crew limits, so that their plain total is least."""
    rows, scale = problem.rows, problem.rows.scale.copy()
    for quantity, amounts in ((CAPEX, problem.capex), (EFFORT, problem.effort)):
        these = rows.quantity == quantity
        if these.any():
            scale[these] = max(rows.limit[these].max(), amounts.max(), 1e-9)
    return scale
