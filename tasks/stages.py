"""A task for each stage. Those that touch files are never cached; nor is the check of a plan."""

from collections.abc import Mapping
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.estimation import estimate as estimation
from fibreplan.ledger.entries import PreviousLedger
from fibreplan.model.compile import compile_problem
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.pipeline import stages as pipeline
from fibreplan.publishing import gate, previous_ledger
from fibreplan.publishing import publish as publishing
from fibreplan.publishing.pending import PendingRun, start_run
from fibreplan.reading.snapshot import Snapshot, take_snapshot
from fibreplan.results.run import Run
from fibreplan.results.tables import Results, Verified
from fibreplan.scenario.load import load_scenario
from fibreplan.scenario.schema import Scenario
from fibreplan.tasks.cache import CACHED, do_not_cache
from fibreplan.tasks.cancelling import stop_if_cancelled
from fibreplan.tasks.retries import RETRIED
from fibreplan.tasks.run_names import this_flow_run
from fibreplan.validation import validate as validation

FRESH: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


def named(name: str) -> dict[str, Any]:
    return {"name": name, "task_run_name": name}


@task(**named("Read the scenario"), **FRESH, **RETRIED)
def read_scenario(path: str, overrides: Mapping[str, Any] | None) -> Scenario:
    return load_scenario(path, overrides)


@task(**named("Check the output folder"), **FRESH, **RETRIED)
def start(out: str, what_if: bool = False, accept_inventory: bool = False) -> PendingRun:
    return start_run(out, what_if=what_if, accept_inventory=accept_inventory, flow_run=this_flow_run())


@task(**named("Find the last plan"), **FRESH, **RETRIED)
def resolve_stability(scenario: Scenario, pending: PendingRun) -> Scenario:
    return pipeline.resolve_stability(scenario, pending.out)


@task(**named("Read the ledger"), **FRESH, **RETRIED)
def read_previous_ledger(scenario: Scenario, pending: PendingRun) -> PreviousLedger:
    return previous_ledger.read_previous_ledger(scenario, pending.out)


@task(**named("Read the inputs"), **FRESH, **RETRIED)
def read_inputs(scenario: Scenario) -> Snapshot:
    return take_snapshot(scenario)


@task(**named("Validate"), **CACHED, **RETRIED)
def validate(scenario: Scenario, snapshot: Snapshot) -> Inputs:
    if scenario.tables.addresses:  # the points are read again sooner than a pickle of them
        do_not_cache()
    return validation.validate(scenario, snapshot)


@task(**named("Check the inputs' age and size"), **FRESH, **RETRIED)
def check_gate(pending: PendingRun, scenario: Scenario, snapshot: Snapshot, inputs: Inputs) -> None:
    gate.check_age(pending, scenario, snapshot.dates)
    gate.check_gate(pending, scenario, inputs)


@task(**named("Estimate"), **CACHED, **RETRIED)
def estimate(scenario: Scenario, inputs: Inputs) -> Estimates:
    return estimation.estimate(scenario, inputs)


@task(**named("Build the problem"), **FRESH)  # quicker than reading it back
def build_problem(case: Case) -> Problem:
    return compile_problem(case)


@task(**named("Verify"), **FRESH)
def verify(case: Case, problem: Problem, plan: Plan) -> Verified:
    return pipeline.verify_plan(case, problem, plan)


@task(**named("Make the tables"), **CACHED, **RETRIED)
def tabulate(case: Case, problem: Problem, plan: Plan, verified: Verified) -> Results:
    results = pipeline.tabulate(case, problem, plan, verified)
    if not results.whole:
        do_not_cache()
    return results


@task(**named("Publish"), **FRESH, **RETRIED)
def publish(pending: PendingRun, case: Case, snapshot: Snapshot, results: Results, seconds: Mapping[str, float]) -> Run:
    return publishing.publish(pending, case, snapshot, results, seconds, stop_if_cancelled)
