"""The main flow: from a scenario to a verified, published plan."""

from typing import Any

from prefect import flow

from fibreplan.case import Case
from fibreplan.flows.form import NO_CHANGES, Changes, with_stability
from fibreplan.ledger.stage import price_ledger, reconcile_ledger
from fibreplan.pipeline.continuity import hold_started_builds, prefer_previous_plan
from fibreplan.pipeline.stopwatch import STAGES, Stopwatch
from fibreplan.results.ledger.tables import with_ledger
from fibreplan.results.run import Run
from fibreplan.scenario.base import Amount
from fibreplan.solving.solve import load_solvers
from fibreplan.tasks import stages
from fibreplan.tasks.artifacts import show_run
from fibreplan.tasks.events import announce_published
from fibreplan.tasks.lifecycle import FLOW, departs_from_deployment, running
from fibreplan.tasks.measuring import measure
from fibreplan.tasks.run_log import ProgressBar, say
from fibreplan.tasks.solving import solve


@flow(name="fibreplan-plan", **FLOW)
def plan(
    scenario: str,
    out: str,
    changes: Changes = NO_CHANGES,
    what_if: bool = False,
    accept_inventory: bool = False,
    stability: Amount | None = None,
    dask_address: str | None = None,
    overrides: dict[str, Any] | None = None,
) -> Run:
    """Plan a scenario, verify the plan and publish it.

    Args:
        scenario: The scenario's YAML file, as an absolute path or a URL.
        out: The output folder, as an absolute path or a URL.
        changes: Any change here makes the run a what-if, which never replaces the published plan.
        what_if: Make it a what-if even without changes.
        accept_inventory: Publish although the inventory's size or an input's age is past its limit.
        stability: Keep the last plan's decisions unless changing one saves more than this amount.
        dask_address: A Dask scheduler for measuring and partitioned solves, in place of local processes.
        overrides: Scenario keys that replace the file's own.
    """
    what_if = what_if or bool(changes.label) or departs_from_deployment()
    with running("what-if" if what_if else "run", scenario, changes.label):
        progress = ProgressBar(len(STAGES))
        stage = Stopwatch(progress)
        with stage("read"):
            question = changes.applied_to(stages.read_scenario(scenario, with_stability(overrides, stability)))
            pending = stages.start(out, what_if, accept_inventory)
            question = stages.resolve_stability(question, pending)
            previous = stages.read_previous_ledger(question, pending)
            snapshot = stages.read_inputs(question)
        with stage("validate"):
            inputs = stages.validate(question, snapshot)
            stages.check_gate(pending, question, snapshot, inputs)
            reconciled = reconcile_ledger(question, inputs, previous)
        with stage("estimate"):
            inputs = measure(question, reconciled.inputs, dask_address)
            priced = hold_started_builds(
                price_ledger(reconciled, Case(question, inputs, stages.estimate(question, inputs)))
            )
            case = priced.case
        with stage("compile"):
            problem = stages.build_problem(case)
        load_solvers(say)
        with stage("solve"):
            solution = prefer_previous_plan(problem, solve(problem, question, dask_address), priced)
        with stage("verify"):
            verified = stages.verify(case, problem, solution)
        with stage("tabulate"):
            results = with_ledger(stages.tabulate(case, problem, solution, verified), priced, verified)
        with stage("publish"):
            run = stages.publish(pending, case, snapshot, results, stage.seconds)
        announce_published(run)
        show_run(run)
        progress.finish()
        return run
