"""One solve of a comparison or a sweep: a verified plan, or the reason that there is none."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import FibreplanError, InputError
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Floats, Problem
from fibreplan.pipeline.stages import verify_plan
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.backends import load_pyomo
from fibreplan.solving.solve import load_solvers_for, solve
from fibreplan.verification.evaluate import Score

Solver = Callable[[Problem, SolveOptions], Plan]


@dataclass(frozen=True)
class Trial:
    """`plan` and `score` are both there, or both missing with `message` saying why."""

    status: str
    message: str | None = None
    seconds: float | None = None  # from Problem to Plan
    plan: Plan | None = None
    score: Score | None = None
    gap: float | None = None  # to the plan's own bound
    reached: Floats | None = None  # [measure, period], premises; only the problem that was solved can read its paths
    frame: pl.DataFrame | None = None  # the plan, by area and year

    def row(self) -> dict[str, object]:
        """The columns that every table of trials has."""
        money = {key: getattr(self.score, key, None) for key in ("objective", "cost", "shortfall", "npv")}
        return {"status": self.status, **money, "seconds": self.seconds, "message": self.message}


def failed(error: BaseException, seconds: float | None = None) -> Trial:
    """The row for a solve that raised, or whose worker died."""
    if not isinstance(error, FibreplanError):
        return Trial("failed", f"{type(error).__name__}: {error}", seconds)
    return Trial("refused" if isinstance(error, InputError) else error.status, str(error), seconds)


def solved(case: Case, problem: Problem, options: SolveOptions, how: Solver = solve) -> Trial:
    """Solve, and have the evaluator check the plan."""
    load_solvers_for(problem, options)
    load_pyomo()
    started = time.perf_counter()
    plan = how(problem, options)
    seconds = time.perf_counter() - started
    verified = verify_plan(case, problem, plan)
    reached = problem.quantities(plan.paths)[problem.reaches].sum(axis=2)
    return Trial(
        plan.status, " ".join(plan.notes) or None, seconds, plan, verified.score, verified.gap, reached, verified.plan
    )


def run_trial(case: Case, options: SolveOptions, how: Solver = solve) -> Trial:
    """Whatever goes wrong is in the answer, so that the other rows survive it."""
    started = time.perf_counter()
    try:
        return solved(case, compile_problem(case), options, how)
    except (Exception, pl.exceptions.PanicException) as error:
        return failed(error, time.perf_counter() - started)
