"""A whole run in this process, for `--direct`. A test holds its order of stages equal to the flow's."""

import os
from collections.abc import Callable

from fibreplan.case import Case
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.books import catch_up, settle
from fibreplan.model.compile import compile_problem
from fibreplan.pipeline.ledger import close_books, finish_begun, keep_course, recall
from fibreplan.pipeline.measuring import measure
from fibreplan.pipeline.solving import solve_scenario
from fibreplan.pipeline.stages import resolve_stability, tabulate, verify_plan
from fibreplan.pipeline.stopwatch import Stopwatch
from fibreplan.publishing.gate import check_age, check_gate
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import publish
from fibreplan.reading.snapshot import take_snapshot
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
        memory = recall(scenario, pending.out)
        snapshot = take_snapshot(scenario)
    with stage("validate"):
        inputs = validate(scenario, snapshot)
        check_age(pending, scenario, snapshot.dates)
        check_gate(pending, scenario, inputs)
        network = catch_up(scenario, inputs, memory)
    with stage("estimate"):
        inputs = measure(scenario, network.inputs, progress)
        books = finish_begun(settle(network, Case(scenario, inputs, estimate(scenario, inputs))))
        case = books.case
    with stage("compile"):
        problem = compile_problem(case)
    load_solvers(progress)
    with stage("solve"):
        plan = keep_course(problem, solve_scenario(problem, scenario, progress=progress), books)
    with stage("verify"):
        verified = verify_plan(case, problem, plan)
    with stage("tabulate"):
        results = close_books(tabulate(case, problem, plan, verified), books, verified)
    with stage("publish"):
        return publish(pending, case, snapshot, results, stage.seconds)
