"""Small questions put to the solver: how near can these rows be met while those hold?"""

from dataclasses import dataclass, replace

import numpy as np

from fibreplan.analysis.earlier_builds import bring_forward
from fibreplan.errors import InfeasibleError, NoPlanError, SolverError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import CAPEX, EFFORT, EVERYWHERE, TOLERANCE, Bools, Floats, Ints, Problem, Rows
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.pricing import priced_arcs
from fibreplan.solving.decompose.relaxation import relax
from fibreplan.solving.solve import solve

SECONDS_A_PROBE = 60.0
# Up to this many areas a probe is solved to the last premises. Beyond it, a near answer soon is worth more.
FEW_AREAS = 30
GOAL_GAP, LIMIT_GAP, CROWDED_GAP = 1e-2, 2e-2, 0.1
MANY_ROWS = 150
# Crews to spare are charged this share of an overrun, or all work would be sent to them.
LEAST_PRICE = 0.5
# A bound on the weighted miss proves something only above the solvers' own tolerances.
PROOF = 1e-7


class UnansweredError(Exception):
    """A probe ended with neither a plan nor a proof that there is none."""


@dataclass(frozen=True)
class Answer:
    """The nearest plan that a probe found. The arrays are over all the rows of the probed problem."""

    activity: Floats
    missed: Bools  # among the soft rows
    bound: float  # on the summed missed shares, where goals are soft
    blame: Floats  # each row's part in the relaxation's proof of a miss; all zero where it has none

    @property
    def unavoidable(self) -> bool:
        return bool(self.missed.any() and self.bound > PROOF)


class Prober:
    """Asks questions of one problem, all within one deadline."""

    def __init__(self, problem: Problem, solver: str, deadline: Deadline) -> None:
        # Money plays no part in what is possible.
        self.problem = replace(problem, objective="shortfall", cost=np.where(np.isfinite(problem.cost), 0.0, np.inf))
        self.is_small = problem.areas <= FEW_AREAS
        self._solver, self._deadline, self._scale = solver, deadline, _natural_scale(problem)
        self._standing = np.tile(problem.start, (problem.periods, 1))
        self._must_build = np.isinf(problem.area_costs(self._standing))

    def nearest(self, soft: Bools, hard: Bools) -> Answer | None:
        """Miss the soft rows least, keep the hard ones and ignore the rest. None: the hard ones cannot hold."""
        rows, areas = self.problem.rows, self._involved(soft | hard)
        posed = self.problem.subset(areas, self._posed(soft, hard))
        gap = 0.0 if posed.areas <= FEW_AREAS else GOAL_GAP if rows.is_goal[soft].all() else LIMIT_GAP
        if is_crowded(soft | hard):
            gap = CROWDED_GAP
        if (plan := self._solve(posed, gap)) is None:
            return None
        paths = self._standing.copy()
        paths[:, areas] = (
            bring_forward(posed, plan.paths) if is_crowded(soft) and not rows.spans_periods.any() else plan.paths
        )
        activity, blame = self.problem.activity(paths), np.zeros(len(rows))
        if rows.is_goal[soft].any() and plan.relaxation and plan.relaxation.bound > PROOF:
            blame[soft | hard] = plan.relaxation.prices * self._scale[soft | hard]
        return Answer(activity, soft & (rows.miss(activity) > TOLERANCE * rows.scale), plan.bound or 0.0, blame)

    def can_hold(self, hard: Bools) -> bool:
        """Whether some plan keeps these rows."""
        easy = replace(self.problem, rows=self.problem.rows[hard]).allows(self._standing)
        return easy or self.nearest(np.zeros_like(hard), hard) is not None

    def _involved(self, asked: Bools) -> Ints:
        """The areas that must build, or whose building can help a row. The others do best to stand still."""
        rows = self.problem.rows
        regions = rows.region[asked & (rows.is_goal | (rows.by_period < 0).any(axis=1))]
        return np.flatnonzero(self._must_build | np.isin(self.problem.region, regions) | (EVERYWHERE in regions))

    def _posed(self, soft: Bools, hard: Bools) -> Rows:
        rows, scale = self.problem.rows, self._scale
        return replace(rows, weight=np.where(soft, 1 / scale, 0.0), scale=np.where(soft, scale, rows.scale))[
            soft | hard
        ]

    def _solve(self, posed: Problem, gap: float) -> Plan | None:
        if self._deadline.passed:
            raise UnansweredError
        deadline = Deadline(min(SECONDS_A_PROBE, self._deadline.remaining / 2))
        try:
            posed = _with_regional_crews_priced(posed, deadline)
            return solve(posed, SolveOptions(method="decompose", solver=self._solver, gap=gap), deadline)
        except InfeasibleError:
            return None
        except (NoPlanError, SolverError) as error:
            raise UnansweredError from error


def _with_regional_crews_priced(posed: Problem, deadline: Deadline) -> Problem:
    """Charge for hundreds of soft crew limits at the relaxation's prices: quick, though it overruns them by more."""
    rows = posed.rows
    priced = rows.is_soft & ~rows.is_goal & (rows.region != EVERYWHERE)
    if not is_crowded(priced):
        return posed
    prices = np.maximum(relax(posed, deadline.share(0.3)).prices, LEAST_PRICE * rows.weight)
    return replace(posed, objective="cost", cost=priced_arcs(posed, prices * priced), rows=rows[~priced])


def is_crowded(rows: Bools) -> bool:
    return bool(rows.sum() > MANY_ROWS)


def _natural_scale(problem: Problem) -> Floats:
    """A size for each row. All budgets share one, and so do all crew limits, so that their plain total is least."""
    rows, scale = problem.rows, problem.rows.scale.copy()
    for quantity, amounts in ((CAPEX, problem.capex), (EFFORT, problem.effort)):
        these = rows.quantity == quantity
        if these.any():
            scale[these] = max(np.abs(rows.limit[these]).max(), amounts.max(), 1e-9)
    return scale
