"""A whole run in this process, for `--direct`. A test holds its order of stages equal to the flow's."""

import os
from collections.abc import Callable

from fibreplan.case import Case
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.stage import price_ledger, reconcile_ledger
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.continuity import hold_started_builds, prefer_previous_plan
from fibreplan.pipeline.measuring import measure
from fibreplan.pipeline.solving import solve_scenario
from fibreplan.pipeline.stages import resolve_stability, tabulate, verify_plan
from fibreplan.pipeline.stopwatch import Stopwatch
from fibreplan.publishing.gate import check_age, check_gate
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.previous_ledger import read_previous_ledger
from fibreplan.publishing.publish import publish
from fibreplan.reading.snapshot import take_snapshot
from fibreplan.results.ledger.tables import with_ledger
from fibreplan.results.run import Run
from fibreplan.scenario.schema import Scenario
from fibreplan.solving.solve import load_solvers
from fibreplan.validation.validate import validate


def run_direct(
    scenario: Scenario,
    out: str | os.PathLike[str],
    *,
    what_if: bool = False,
    accept_inventory: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Run:
    """Plan a scenario and publish the run in `out`."""
    pending = start_run(out, what_if=what_if, accept_inventory=accept_inventory)
    stage = Stopwatch(progress)
    with stage("read"):
        scenario = resolve_stability(scenario, pending.out)
        previous = read_previous_ledger(scenario, pending.out)
        snapshot = take_snapshot(scenario)
    with stage("validate"):
        inputs = validate(scenario, snapshot)
        check_age(pending, scenario, snapshot.dates)
        check_gate(pending, scenario, inputs)
        reconciled = reconcile_ledger(scenario, inputs, previous)
    with stage("estimate"):
        inputs = measure(scenario, reconciled.inputs, progress)
        priced = hold_started_builds(price_ledger(reconciled, Case(scenario, inputs, estimate(scenario, inputs))))
        case = priced.case
    with stage("compile"):
        problem = compile_problem(case)
    load_solvers(progress)
    with stage("solve"):
        plan = prefer_previous_plan(problem, solve_scenario(problem, scenario, progress=progress), priced)
    with stage("verify"):
        verified = verify_plan(case, problem, plan)
    with stage("tabulate"):
        results = with_ledger(tabulate(case, problem, plan, verified), priced, verified)
    with stage("publish"):
        return publish(pending, case, snapshot, results, stage.seconds)
