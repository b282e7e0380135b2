"""`decompose` and `exact` on one small problem at once: the first to prove its plan wins.

Either can be a hundred times quicker than the other, and nothing tells which in advance. Like areas defeat the
branching of `decompose`, while HiGHS sees their symmetry. With unlike areas it is the other way round.

The race is in counted work, not in time, so the same method wins on any machine. Each method has a lane, which adds up
its work and holds it back when it gets ahead of the other. A method that has proved its result sets the finish at its
own work. The other stops once it is past the finish, and what it had is dropped, since that depends on just when it
noticed. If neither proves its result, the race gives the better plan with the better bound.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from functools import partial

from fibreplan.errors import InfeasibleError, NoPlanError, SolverError
from fibreplan.model.flow import flow_model
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving import tuning
from fibreplan.solving.clock import Deadline
from fibreplan.solving.decompose.method import decompose
from fibreplan.solving.decompose.pricing import is_tiny
from fibreplan.solving.milp import TRUSTED_ARCS, open_arcs, proved_plan, solve_integer

Result = Plan | NoPlanError | SolverError


def can_race(problem: Problem, options: SolveOptions) -> bool:
    """Only HiGHS, and only in this process, can be followed and stopped as it goes."""
    return options.solver == "highs" and open_arcs(problem) <= TRUSTED_ARCS


def exact_leads(problem: Problem, options: SolveOptions) -> bool:
    """HiGHS mostly proves a wide gap on a tiny problem in a moment. Then a first run need not compile the kernel."""
    return is_tiny(problem) and options.gap >= tuning.WIDE_GAP


def race(problem: Problem, options: SolveOptions, deadline: Deadline, work: float = math.inf) -> Plan:
    """A side question gives each method about this much `work`."""
    track, patience = _Track(), min(work, tuning.EXACT_WORK)
    if exact_leads(problem, options):
        ours, theirs = track.lane(tuning.EXACT_HEAD_START), track.lane(0, patience)
    else:
        ours, theirs = track.lane(0), track.lane(min(tuning.DECOMPOSE_HEAD_START, work / tuning.SEARCHES), patience)
    by_decompose = partial(decompose, problem, options, work=work / tuning.SEARCHES)
    by_exact = partial(solve_integer, flow_model, problem, options, method="exact")
    with ThreadPoolExecutor(1) as thread:
        try:
            other = thread.submit(copy_context().run, theirs.run, by_exact, deadline)
            ours.run(by_decompose, deadline)
            other.result()
            results = [lane.result for lane in track.lanes if lane.result and not lane.has_lost]
            timed_out = deadline.passed or any(lane.timed_out for lane in track.lanes)
        finally:
            track.finish_at(-math.inf)  # stops the other thread after an error or Ctrl-C
    return _best_of(problem, results, options.gap, timed_out)


def _best_of(problem: Problem, results: list[Result], gap: float, timed_out: bool) -> Plan:
    plans = [result for result in results if isinstance(result, Plan)]
    errors = [result for result in results if not isinstance(result, Plan)]
    if not plans:
        raise next(filter(_is_proved, errors), errors[0])
    best = min(plans, key=lambda plan: (round(plan.objective, 12), problem.area_costs(plan.paths).sum()))
    bound = max(-math.inf if plan.bound is None else plan.bound for plan in plans)
    plan = proved_plan(problem, best.paths, bound, gap, timed_out, best.method)
    notes = tuple(f"One of two methods failed: {error}" for error in errors if isinstance(error, SolverError))
    return replace(plan, relaxation=plans[0].relaxation, notes=notes)


def _is_proved(result: Result) -> bool:
    return result.status == "optimal" if isinstance(result, Plan) else isinstance(result, InfeasibleError)


class _Track:
    """What the lanes share. Every change is made under `changed`, and announced there."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.lanes: list[_Lane] = []
        self.finish = math.inf  # the least work at which a lane has proved its result

    def lane(self, handicap: float, patience: float = math.inf) -> "_Lane":
        """It starts when the other has done as much work as its `handicap`, and gives up after `patience` more."""
        self.lanes.append(_Lane(self, handicap, handicap + patience))
        return self.lanes[-1]

    def finish_at(self, work: float) -> None:
        with self.changed:
            self.finish = min(self.finish, work)
            self.changed.notify_all()


class _Lane:
    """The meter of one method's work."""

    def __init__(self, track: _Track, work: float, most_work: float) -> None:
        self._track, self._most_work = track, most_work
        self.work = work
        self.has_ended = False
        self.result: Result | None = None

    @property
    def has_lost(self) -> bool:
        return self.work > self._track.finish

    @property
    def is_over(self) -> bool:
        return self.has_lost or self.work > self._most_work

    @property
    def timed_out(self) -> bool:
        """Whether the clock, and not the race, cut a plan short."""
        return isinstance(self.result, Plan) and self.result.status == "time_limit" and not self.is_over

    def add(self, work: int) -> None:
        with self._track.changed:
            self.work += work
            self._track.changed.notify_all()
        self._wait_until_within(tuning.MOST_LEAD)

    def run(self, method: Callable[[Deadline], Plan], deadline: Deadline) -> None:
        try:
            self._wait_until_within(0)
            if not self.has_lost:
                self.result = method(deadline.metered(self))
        except (NoPlanError, SolverError) as error:
            self.result = error
        finally:
            with self._track.changed:
                self.has_ended = True
                has_won = self.result and _is_proved(self.result) and not self.is_over
                self._track.finish_at(self.work if has_won else math.inf)

    def _wait_until_within(self, lead: int) -> None:
        def may_go_on() -> bool:
            return self.has_lost or all(lane.has_ended or self.work <= lane.work + lead for lane in self._track.lanes)

        with self._track.changed:
            self._track.changed.wait_for(may_go_on)
