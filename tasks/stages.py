"""A task for each step. Those that touch files are never cached; nor is the check of a plan."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.estimation import estimate as estimation
from fibreplan.ledger import stage as ledger
from fibreplan.ledger.entries import PreviousLedger
from fibreplan.ledger.stage import PricedLedger, ReconciledLedger
from fibreplan.model.compile import problem_of
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.pipeline import stages as pipeline
from fibreplan.publishing import previous_ledger
from fibreplan.publishing import publish as publishing
from fibreplan.publishing.in_force import InForce, load_in_force
from fibreplan.publishing.pending import PendingRun, start_run
from fibreplan.reading.snapshot import Snapshot, take_snapshot
from fibreplan.results.ledger import tables as ledger_tables
from fibreplan.results.run import Run
from fibreplan.results.tables import Results, Verified
from fibreplan.scenario.load import read_overrides
from fibreplan.scenario.schema import Scenario
from fibreplan.storage.folders import Folder
from fibreplan.tasks.cache import CACHED, do_not_cache
from fibreplan.tasks.cancelling import mark_published, stop_if_cancelled
from fibreplan.tasks.retries import RETRIED
from fibreplan.tasks.run_names import this_flow_run
from fibreplan.validation import validate as validation

FRESH: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


def named(name: str) -> dict[str, Any]:
    return {"name": name, "task_run_name": name}


@task(**named("Read the scenario"), **FRESH, **RETRIED)
def read_scenario(path: str, overrides: Mapping[str, Any] | str | None, today: date, out: str) -> InForce:
    return load_in_force(path, read_overrides(overrides), today, out)


@task(**named("Check the output folder"), **FRESH, **RETRIED)
def start(out: str, what_if: bool = False, accept_inventory: bool = False) -> PendingRun:
    return start_run(out, what_if=what_if, accept_inventory=accept_inventory, flow_run=this_flow_run())


@task(**named("Find the last plan"), **FRESH, **RETRIED)
def resolve_stability(scenario: Scenario, out: Folder) -> Scenario:
    return pipeline.resolve_stability(scenario, out)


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
    pipeline.check_inputs_at_gate(pending, scenario, snapshot, inputs)


@task(**named("Read the ledger"), **FRESH, **RETRIED)
def read_previous_ledger(scenario: Scenario, out: Folder | None) -> PreviousLedger:
    return previous_ledger.read_previous_ledger(scenario, out)


@task(**named("Reconcile the ledger"), **FRESH)
def reconcile_ledger(scenario: Scenario, inputs: Inputs, previous: PreviousLedger) -> ReconciledLedger:
    return ledger.reconcile_ledger(scenario, inputs, previous)


@task(**named("Estimate"), **CACHED, **RETRIED)
def estimate(scenario: Scenario, inputs: Inputs) -> Estimates:
    return estimation.estimate(scenario, inputs)


@task(**named("Price the ledger"), **FRESH)
def price_ledger(reconciled: ReconciledLedger, case: Case) -> PricedLedger:
    return ledger.price_ledger(reconciled, case)


@task(**named("Build the problem"), **FRESH)  # quicker than reading it back
def build_problem(case: Case, uneased: Problem | None) -> Problem:
    return problem_of(case, uneased)


@task(**named("Verify"), **FRESH)
def verify(case: Case, problem: Problem, plan: Plan) -> Verified:
    return pipeline.verify_plan(case, problem, plan)


@task(**named("Make the tables"), **CACHED, **RETRIED)
def tabulate(case: Case, problem: Problem, plan: Plan, verified: Verified) -> Results:
    results = pipeline.tabulate(case, problem, plan, verified)
    if not results.whole:
        do_not_cache()
    return results


@task(**named("Update the ledger"), **FRESH)
def update_ledger(results: Results, case: Case, priced: PricedLedger, verified: Verified, today: date) -> Results:
    return ledger_tables.update_ledger(results, case, priced, verified, today)


@task(**named("Publish"), **FRESH, **RETRIED)
def publish(pending: PendingRun, case: Case, snapshot: Snapshot, results: Results, seconds: Mapping[str, float]) -> Run:
    run = publishing.publish(pending, case, snapshot, results, seconds, stop_if_cancelled)
    mark_published(run.run_dir)
    return run
