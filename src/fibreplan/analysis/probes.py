"""Small questions put to the solver: how near can these rows be met while those hold?"""

from dataclasses import dataclass, replace

import numpy as np

from fibreplan.errors import InfeasibleError, NoPlanError, OutOfTimeError, SolverError
from fibreplan.model.plan import Plan
from fibreplan.model.problem import TOLERANCE, Bools, Floats, Ints, Problem, Rows
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.method import decompose
from fibreplan.solving.decompose.relaxation import ColumnGeneration, relax
from fibreplan.solving.loading import load_solvers
from fibreplan.solving.race import can_race, race

SECONDS_A_PROBE = 60.0
# Up to this many areas a probe aims at the last premises. Beyond it, a near answer soon is worth more.
FEW_AREAS = 30
# On a small problem the first probes matter most, so the n-th gets this much work divided by n.
FIRST_WORK = 0.4 * tuning.SECOND
# A probe that has no answer after that starts again with this much.
LAST_WORK = 6 * tuning.SECOND
GOAL_GAP, LIMIT_GAP = 1e-2, 2e-2
# A bound on the weighted miss proves something only above the solvers' own tolerances.
PROOF = 1e-7


class UnansweredError(Exception):
    """A probe ended with neither a plan nor a proof that there is none."""

    def __init__(self, timed_out: bool) -> None:
        super().__init__(timed_out)
        self.why = "it ran out of time" if timed_out else "it found neither a plan nor a proof that there is none"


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
        load_solvers()
        self.is_small = problem.areas <= FEW_AREAS
        self._solver, self._deadline, self._scale = solver, deadline, _natural_scale(problem)
        self._standing = np.tile(problem.start, (problem.periods, 1))
        self._must_build = np.isinf(problem.area_costs(self._standing))
        self._races = 0

    def nearest(self, soft: Bools, hard: Bools) -> Answer | None:
        """Miss the soft rows least, keep the hard ones and ignore the rest. None: the hard ones cannot hold."""
        rows, areas = self.problem.rows, self._involved(soft | hard)
        # The limits of a region that stands still hold by themselves.
        hard = hard & (self.problem.covers(areas=areas).any(axis=1) | (rows.limit < 0))
        posed = self.problem.subset(areas, self._posed(soft, hard))
        gap = 0.0 if posed.areas <= FEW_AREAS else GOAL_GAP if rows.is_goal[soft].all() else LIMIT_GAP
        if (plan := self._solve(posed, gap)) is None:
            return None
        paths = self._standing.copy()
        paths[:, areas] = plan.paths
        activity, blame = self.problem.activity(paths), np.zeros(len(rows))
        if rows.is_goal[soft].any() and (relaxation := plan.relaxation or relax(posed)).bound > PROOF:
            blame[soft | hard] = relaxation.prices * self._scale[soft | hard]
        return Answer(activity, soft & (rows.miss(activity) > TOLERANCE * rows.scale), plan.bound or 0.0, blame)

    def can_hold(self, hard: Bools) -> bool:
        """Whether some plan keeps these rows."""
        easy = replace(self.problem, rows=self.problem.rows[hard]).allows(self._standing)
        return easy or self.nearest(np.zeros_like(hard), hard) is not None

    def refutation(self, hard: Bools) -> Bools | None:
        """Some of these rows that cannot hold even with areas split, if there are any such."""
        generation = ColumnGeneration(replace(self.problem, rows=self.problem.rows[hard]))
        try:
            generation.run(1e-3, self._next_deadline())
        except InfeasibleError:
            needed = hard.copy()
            needed[hard] = generation.prices > 0
            return needed
        return None

    def _next_deadline(self) -> Deadline:
        if self._deadline.passed:
            raise UnansweredError(timed_out=True)
        return Deadline(min(SECONDS_A_PROBE, self._deadline.remaining / 2))

    def _involved(self, asked: Bools) -> Ints:
        """The areas that must build, or whose building can help a row. The others do best to stand still."""
        rows = self.problem.rows
        helped = asked & (rows.is_goal | (rows.by_period < 0).any(axis=1))
        return np.flatnonzero(self._must_build | self.problem.covers(helped).any(axis=0))

    def _posed(self, soft: Bools, hard: Bools) -> Rows:
        rows, scale = self.problem.rows, self._scale
        return replace(rows, weight=np.where(soft, 1 / scale, 0.0), scale=np.where(soft, scale, rows.scale))[
            soft | hard
        ]

    def _solve(self, posed: Problem, gap: float) -> Plan | None:
        options = SolveOptions(solver=self._solver, gap=gap)
        try:
            if self.is_small and can_race(posed, options):
                return self._race(posed, options)
            return decompose(posed, options, self._next_deadline(), tuning.SIDE_WORK)
        except InfeasibleError:
            return None
        except (NoPlanError, SolverError) as error:
            raise UnansweredError(isinstance(error, OutOfTimeError)) from error

    def _race(self, posed: Problem, options: SolveOptions) -> Plan:
        self._races += 1
        try:
            return race(posed, options, self._next_deadline(), FIRST_WORK / self._races)
        except InfeasibleError:
            raise
        except NoPlanError:
            return race(posed, options, self._next_deadline(), LAST_WORK)


def _natural_scale(problem: Problem) -> Floats:
    """A size for each row. All budgets share one, and so do all crew limits, so that their plain total is least."""
    rows, scale = problem.rows, problem.rows.scale.copy()
    for quantity in set(rows.quantity[~rows.is_goal].tolist()):
        these = rows.quantity == quantity
        scale[these] = max(np.abs(rows.limit[these]).max(), problem.tables[quantity].max(), 1e-9)
    return scale
