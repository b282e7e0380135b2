"""The order of the pipeline, for everything that runs it or its first half.

`steps` says who does each step: a plain function or, in a flow, the Prefect task around it.
"""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from fibreplan.case import Case
from fibreplan.ledger.stage import PricedLedger
from fibreplan.pipeline.lots import assign_lots, with_periods_left
from fibreplan.pipeline.slipping import within_time_left
from fibreplan.pipeline.steps import PLAIN_STEPS, Steps
from fibreplan.pipeline.stopwatch import Stopwatch
from fibreplan.publishing.content_gate import check_content
from fibreplan.publishing.pending import PendingRun
from fibreplan.publishing.previous_ledger import has_moved_on, ledger_state
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.run import Run
from fibreplan.results.tables import Results
from fibreplan.scenario.schema import Scenario
from fibreplan.solving.loading import compile_ahead
from fibreplan.storage.folders import Folder
from fibreplan.watchdog import current_watchdog

MOST_STARTS = 3


class Prepared(NamedTuple):
    """What the first half gives: the files as they were read, and the case with its ledger."""

    snapshot: Snapshot
    priced: PricedLedger


def prepare(
    scenario: Scenario,
    out: Folder | None = None,
    steps: Steps = PLAIN_STEPS,
    stage: Stopwatch | None = None,
    pending: PendingRun | None = None,
) -> Prepared:
    """The first half, with the ledger of the output folder `out`. Only a `pending` run has to pass the gate."""
    stage = stage or Stopwatch()
    with stage("read"):
        snapshot = steps.read_inputs(scenario)
    if pending:
        compile_ahead(sum(len(file.data) for file in snapshot.files["inventory"]), stage.progress)
    with stage("validate"):
        inputs = steps.validate(scenario, snapshot)
        current_watchdog().note_size(inputs.inventory.height, len(scenario.years))
        if pending:
            steps.check_gate(pending, scenario, snapshot, inputs)
    with stage("ledger"):
        previous = steps.read_previous_ledger(scenario, out)
        reconciled = steps.reconcile_ledger(scenario, inputs, previous)
    with stage("estimate"):
        inputs = steps.measure(scenario, reconciled.inputs)
        estimates = steps.estimate(scenario, inputs)
        priced = steps.price_ledger(reconciled, Case(scenario, inputs, estimates))
        priced = replace(priced, case=assign_lots(priced.case, previous))
    return Prepared(snapshot, priced)


def plan_and_publish(scenario: Scenario, pending: PendingRun, today: date, steps: Steps, stage: Stopwatch) -> Run:
    """A whole run. If another changes the ledger meanwhile, it starts again with the files as it first read them."""
    scenario = steps.resolve_stability(scenario, pending.out)
    for _ in range(MOST_STARTS):
        state = ledger_state(scenario, pending.out)
        snapshot, priced = prepare(scenario, pending.out, steps, stage, pending)
        accepted = check_content(pending, priced)
        case, results = _plan(scenario, priced, today, steps, stage)
        if not has_moved_on(scenario, pending, state):
            break
        steps = _reading(snapshot, steps)
    del priced  # publishing reads earlier runs, and needs the room
    with stage("publish"):
        pending = replace(pending, warnings=pending.warnings + accepted)
        return steps.publish(pending, case, snapshot, results, stage.seconds)


def _reading(snapshot: Snapshot, steps: Steps) -> Steps:
    return steps._replace(read_inputs=lambda _: snapshot)


def _plan(
    scenario: Scenario, priced: PricedLedger, today: date, steps: Steps, stage: Stopwatch
) -> tuple[Case, Results]:
    """The second half, up to the results."""
    with stage("compile"):
        case = steps.hold_started_builds(priced)
        case = with_periods_left(case, priced.previous)
        case, uneased = within_time_left(case, priced)
        problem = steps.build_problem(case, uneased)
    steps.load_solvers(problem, scenario.options)  # outside any stage, because compiling is no part of solving
    with stage("solve"):
        plan = steps.solve(problem, scenario)
        plan = steps.prefer_previous_plan(problem, plan, priced)
    with stage("verify"):
        verified = steps.verify(case, problem, plan)
    with stage("tabulate"):
        results = steps.tabulate(case, problem, plan, verified)
        results = steps.update_ledger(results, case, priced, verified, today)
    return case, results


def load_case(scenario: Scenario, out: Folder | None = None, steps: Steps = PLAIN_STEPS) -> Case:
    """The case that a study or a check works on."""
    priced = prepare(scenario, out, steps).priced
    return within_time_left(priced.case, priced)[0]
