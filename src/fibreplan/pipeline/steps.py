"""What each step of the pipeline takes and gives, and the plain function that does it."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import NamedTuple

from fibreplan.case import Case, Estimates, Inputs
from fibreplan.estimation.estimate import estimate
from fibreplan.ledger.entries import PreviousLedger
from fibreplan.ledger.stage import PricedLedger, ReconciledLedger, price_ledger, reconcile_ledger
from fibreplan.model.compile import problem_of
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.pipeline.continuity import hold_started_builds, prefer_previous_plan
from fibreplan.pipeline.measuring import measure
from fibreplan.pipeline.solving import solve_scenario
from fibreplan.pipeline.stages import check_inputs_at_gate, resolve_stability, tabulate, verify_plan
from fibreplan.publishing.pending import PendingRun
from fibreplan.publishing.previous_ledger import read_previous_ledger
from fibreplan.publishing.publish import publish
from fibreplan.reading.snapshot import Snapshot, take_snapshot
from fibreplan.results.ledger.tables import update_ledger
from fibreplan.results.run import Run
from fibreplan.results.tables import Results, Verified
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.solving import SolveOptions
from fibreplan.solving.solve import load_solvers_for
from fibreplan.storage.folders import Folder
from fibreplan.validation.validate import validate


class Steps(NamedTuple):
    """The steps, in the order in which `pipeline.order` takes them."""

    resolve_stability: Callable[[Scenario, Folder], Scenario]
    read_inputs: Callable[[Scenario], Snapshot]
    validate: Callable[[Scenario, Snapshot], Inputs]
    check_gate: Callable[[PendingRun, Scenario, Snapshot, Inputs], None]
    read_previous_ledger: Callable[[Scenario, Folder | None], PreviousLedger]
    reconcile_ledger: Callable[[Scenario, Inputs, PreviousLedger], ReconciledLedger]
    measure: Callable[[Scenario, Inputs], Inputs]
    estimate: Callable[[Scenario, Inputs], Estimates]
    price_ledger: Callable[[ReconciledLedger, Case], PricedLedger]
    hold_started_builds: Callable[[PricedLedger], Case]
    build_problem: Callable[[Case, Problem | None], Problem]
    load_solvers: Callable[[Problem, SolveOptions], object]
    solve: Callable[[Problem, Scenario], Plan]
    prefer_previous_plan: Callable[[Problem, Plan, PricedLedger], Plan]
    verify: Callable[[Case, Problem, Plan], Verified]
    tabulate: Callable[[Case, Problem, Plan, Verified], Results]
    update_ledger: Callable[[Results, Case, PricedLedger, Verified, date], Results]
    publish: Callable[[PendingRun, Case, Snapshot, Results, Mapping[str, float]], Run]


def plain_steps(progress: Callable[[str], object] | None = None) -> Steps:
    """The steps without Prefect. The long ones tell `progress` how they are getting on."""
    return Steps(
        resolve_stability=resolve_stability,
        read_inputs=take_snapshot,
        validate=validate,
        check_gate=check_inputs_at_gate,
        read_previous_ledger=read_previous_ledger,
        reconcile_ledger=reconcile_ledger,
        measure=partial(measure, progress=progress),
        estimate=estimate,
        price_ledger=price_ledger,
        hold_started_builds=hold_started_builds,
        build_problem=problem_of,
        load_solvers=partial(load_solvers_for, say=progress),
        solve=partial(solve_scenario, progress=progress),
        prefer_previous_plan=prefer_previous_plan,
        verify=verify_plan,
        tabulate=tabulate,
        update_ledger=update_ledger,
        publish=publish,
    )


PLAIN_STEPS = plain_steps()
