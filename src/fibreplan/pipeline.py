"""The stages as plain functions, and the run that calls them in turn without an orchestrator."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import polars as pl

from fibreplan.case import Case
from fibreplan.errors import InfeasibleError
from fibreplan.estimation.estimate import estimate
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan, plan_frame
from fibreplan.model.problem import Problem
from fibreplan.publishing.attempt import start_run
from fibreplan.publishing.gate import check_gate
from fibreplan.publishing.history import previous_run
from fibreplan.publishing.publish import publish
from fibreplan.publishing.run import Run
from fibreplan.publishing.storage import Folder, folder_at
from fibreplan.questions.diagnose import diagnose
from fibreplan.questions.prices import price_table
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results, Verified, build_results
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.solving import SolveOptions
from fibreplan.scenario.sources import Source
from fibreplan.solving.clock import Deadline
from fibreplan.solving.partition import solve_partitioned
from fibreplan.solving.solve import load_solvers, solve
from fibreplan.validation.validate import validate
from fibreplan.verification.evaluate import verify

LEAST_SECONDS_FOR_PRICES = 3.0
STAGES = {
    "read": "Reading the inputs",
    "validate": "Validating",
    "estimate": "Estimating reach and costs",
    "compile": "Building the problem",
    "solve": "Solving",
    "verify": "Verifying the plan",
    "tabulate": "Making the tables",
    "publish": "Publishing",
}


class Stopwatch:
    """Announces each stage to `progress`, and keeps its wall time in `seconds`."""

    def __init__(self, progress: Callable[[str], object] | None = None) -> None:
        self.progress = progress
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        if self.progress:
            self.progress(f"[{list(STAGES).index(stage) + 1}/{len(STAGES)}] {STAGES[stage]}")
        began = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - began, 4)


def run_direct(
    scenario: Scenario,
    out: str | os.PathLike[str],
    *,
    what_if: bool = False,
    accept_inventory: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Run:
    """Plan a scenario and publish the run in `out`."""
    attempt = start_run(out, what_if=what_if, accept_inventory=accept_inventory)
    stage = Stopwatch(progress)
    with stage("read"):
        scenario = resolve_stability(scenario, attempt.out)
        snapshot = take_snapshot(scenario)
    with stage("validate"):
        inputs = validate(scenario, snapshot)
        check_gate(attempt, scenario, inputs)
    with stage("estimate"):
        case = Case(scenario, inputs, estimate(scenario, inputs))
    with stage("compile"):
        problem = compile_problem(case)
    load_solvers()
    with stage("solve"), diagnosed(problem, scenario.options):
        plan = (solve_partitioned if scenario.partition_by else solve)(problem, scenario.options)
    with stage("verify"):
        verified = verify_plan(case, problem, plan)
    with stage("tabulate"):
        results = tabulate(case, problem, plan, verified)
    with stage("publish"):
        return publish(attempt, case, snapshot, results, stage.seconds)


def load_case(scenario: Scenario) -> Case:
    """Read, validate and estimate."""
    inputs = validate(scenario, take_snapshot(scenario))
    return Case(scenario, inputs, estimate(scenario, inputs))


def resolve_stability(scenario: Scenario, out: Folder) -> Scenario:
    """Point `stability` without a plan at the scenario's last run in `out`, if there is one."""
    stability = scenario.stability
    if stability is None or stability.plan is not None or (previous := previous_run(out, scenario.name)) is None:
        return scenario
    plan = Source(path=folder_at(previous.run_dir).locate("plan.parquet"))
    return scenario.model_copy(update={"stability": stability.model_copy(update={"plan": plan})})


@contextmanager
def diagnosed(problem: Problem, options: SolveOptions) -> Iterator[None]:
    """Turn a solver's bare proof that there is no plan into an explanation."""
    try:
        yield
    except InfeasibleError as error:
        raise diagnose(problem, options) from error


def verify_plan(case: Case, problem: Problem, plan: Plan) -> Verified:
    """Have the evaluator recompute every cost and rule. Raises VerificationError."""
    frame = plan_frame(problem, plan.paths)
    bound = None if plan.bound is None else float(problem.reported(plan.bound))
    gap = None if plan.bound is None else float(problem.gap(plan.objective, plan.bound))
    score = verify(case, frame, problem.reported(plan.objective), bound)
    return Verified(frame, score, plan.method, plan.status, bound, gap, plan.notes)


def tabulate(case: Case, problem: Problem, plan: Plan, verified: Verified) -> Results:
    """The tables and totals of a verified plan. A failure to price its limits is only a warning."""
    limit = case.scenario.time_limit
    deadline = Deadline(None if limit is None else max(limit / 20, LEAST_SECONDS_FOR_PRICES))
    try:
        prices = TABLES["prices"].conform(price_table(problem, plan, case.scenario.currency, deadline))
    except (Exception, pl.exceptions.PanicException) as error:
        warning = f"The marginal prices could not be worked out: {error}"
        return build_results(case, verified, TABLES["prices"].schema.to_frame(), (warning,))
    return build_results(case, verified, prices, ())
