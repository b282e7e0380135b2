"""The main flow: from a scenario to a verified, published plan.

`pipeline/order.py` hands each step's result to the next, for this flow and for a run without Prefect alike.
"""

from dataclasses import replace
from functools import partial

from prefect import flow

from fibreplan.flows.form import NO_CHANGES, Changes, Overrides, with_stability
from fibreplan.pipeline.continuity import hold_started_builds, prefer_previous_plan
from fibreplan.pipeline.order import plan_and_publish
from fibreplan.pipeline.steps import Steps
from fibreplan.pipeline.stopwatch import STAGES, Stopwatch
from fibreplan.results.run import Run
from fibreplan.scenario.base import Amount
from fibreplan.scenario.load import dropped_by
from fibreplan.solving.solve import load_solvers_for
from fibreplan.tasks import stages
from fibreplan.tasks.artifacts import show_run
from fibreplan.tasks.cancelling import refuse_late_cancel
from fibreplan.tasks.events import announce_published
from fibreplan.tasks.lifecycle import FLOW, is_a_trial, running, saved_by_mistake, set_deadline, warned_of
from fibreplan.tasks.measuring import measure
from fibreplan.tasks.run_log import ProgressBar, say
from fibreplan.tasks.solving import solve
from fibreplan.tasks.trials import SAVED_TRIAL
from fibreplan.today import read_today


def flow_steps(dask_address: str | None) -> Steps:
    """The whole pipeline, in its order."""
    return Steps(
        resolve_stability=stages.resolve_stability,  # find the plan that `stability` keeps to
        read_inputs=stages.read_inputs,  # every file, once
        validate=stages.validate,
        check_gate=stages.check_gate,  # hold back inputs that are old or have changed too much
        read_previous_ledger=stages.read_previous_ledger,  # what the last run knew as ordered and built
        reconcile_ledger=stages.reconcile_ledger,  # what has been ordered and built since
        measure=partial(measure, dask_address=dask_address),  # the areas that have addresses
        estimate=stages.estimate,  # reach and costs, for each area and technology
        price_ledger=stages.price_ledger,  # the money that is spent or promised
        hold_started_builds=hold_started_builds,
        build_problem=stages.build_problem,
        load_solvers=partial(load_solvers_for, say=say),
        solve=partial(solve, dask_address=dask_address),
        prefer_previous_plan=prefer_previous_plan,  # if it is as good as the new one
        verify=stages.verify,  # by an evaluator that shares nothing with the model
        tabulate=stages.tabulate,
        update_ledger=stages.update_ledger,  # with tonight's plan, and plan against actual
        publish=stages.publish,
    )


@flow(name="fibreplan-plan", **FLOW)
def plan(
    scenario: str,
    out: str,
    changes: Changes = NO_CHANGES,
    what_if: bool = False,
    accept_inventory: bool = False,
    stability: Amount | None = None,
    dask_address: str | None = None,
    overrides: Overrides = None,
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
        overrides: Choose YAML, and write scenario keys as in its file. Each replaces the file's whole key.
    """
    left_out = saved_by_mistake()
    changes = NO_CHANGES if "changes" in left_out else changes
    what_if = bool(changes.label) or (what_if and "what_if" not in left_out) or is_a_trial()
    with running("what-if" if what_if else "run", scenario, changes.label) as watchdog:
        progress = ProgressBar(len(STAGES))
        today = read_today()
        loaded, standing = stages.read_scenario(scenario, with_stability(overrides, stability), today, out)
        warnings = (
            *map(SAVED_TRIAL.format, left_out),
            *dropped_by(overrides, scenario, loaded),
            *changes.slips(loaded),
        )
        loaded = changes.applied_to(loaded)
        set_deadline(watchdog, loaded)
        pending = replace(stages.start(out, what_if, accept_inventory), warnings=warnings, standing=standing)
        with warned_of(warnings):
            run = plan_and_publish(loaded, pending, today, flow_steps(dask_address), Stopwatch(progress))
        watchdog.deadline_minutes = None  # it is published, so it has not failed
        announce_published(run)
        show_run(run, warnings)
        progress.finish()
        refuse_late_cancel()
        return run
