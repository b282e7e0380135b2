"""The steps that join several floors. The others are one function of the floor that does the work."""

from dataclasses import replace

import numpy as np
import polars as pl

from fibreplan.analysis.make_work import make_work_warning
from fibreplan.analysis.oversize import oversize_warnings
from fibreplan.analysis.prices import dual_values, price_table
from fibreplan.analysis.sooner import sooner_table
from fibreplan.case import Case, Inputs
from fibreplan.model.calendars import as_let
from fibreplan.model.plan import Plan, plan_frame
from fibreplan.model.problem import Floats, Problem
from fibreplan.publishing.gate import check_age, check_gate
from fibreplan.publishing.history import previous_run
from fibreplan.publishing.pending import PendingRun
from fibreplan.reading.snapshot import Snapshot
from fibreplan.results.schemas import TABLES
from fibreplan.results.tables import Results, Verified, build_results
from fibreplan.scenario.catalogue import completed_technologies
from fibreplan.scenario.schema import Scenario
from fibreplan.scenario.sources import Source
from fibreplan.sharing import begin, once_for_each
from fibreplan.solving.clock import Deadline
from fibreplan.storage.folders import Folder, folder_at
from fibreplan.verification.evaluate import verify

LEAST_SECONDS_FOR_PRICES = 3.0


def resolve_stability(scenario: Scenario, out: Folder) -> Scenario:
    """Point `stability` without a plan at the scenario's last run in `out`, if there is one."""
    stability = scenario.stability
    if stability is None or stability.plan is not None or (previous := previous_run(out, scenario.name)) is None:
        return scenario
    plan = Source(path=folder_at(previous.run_dir).locate("plan.parquet"))
    return scenario.model_copy(update={"stability": stability.model_copy(update={"plan": plan})})


def check_inputs_at_gate(pending: PendingRun, scenario: Scenario, snapshot: Snapshot, inputs: Inputs) -> None:
    """Hold the run back if an input is too old, or if the inventory's size has changed too much."""
    check_age(pending, scenario, snapshot.dates)
    check_gate(pending, scenario, inputs)


def verify_plan(case: Case, problem: Problem, plan: Plan) -> Verified:
    """Have the evaluator recompute every cost and rule. Raises VerificationError."""
    frame = plan_frame(problem, plan.paths)
    bound = None if plan.bound is None else float(problem.reported(plan.bound))
    gap = None if plan.bound is None else float(problem.gap(plan.objective, plan.bound))
    score = verify(case, frame, problem.reported(plan.objective), bound)
    cost_of_lots = None if plan.without_lots is None else max(plan.objective - plan.without_lots, 0.0)
    return Verified(frame, score, plan.method, plan.status, bound, gap, plan.notes, cost_of_lots)


def tabulate(case: Case, problem: Problem, plan: Plan, verified: Verified) -> Results:
    """The tables and totals of a verified plan."""
    begin(marginal_tables, plan, problem, case.scenario)
    results = build_results(case, verified)
    make_work = make_work_warning(as_let(problem, plan.paths), plan.paths, case.scenario.currency)
    margins, duals, failure = marginal_tables(plan, problem, case.scenario)
    oversize = oversize_warnings(problem, plan.paths, duals, case.scenario.currency)
    tables = results.tables | {name: TABLES[name].conform(table) for name, table in margins.items()}
    warnings = (*results.warnings, *oversize, *filter(None, (failure, make_work)))
    return replace(results, tables=tables, warnings=warnings, whole=not failure)


@once_for_each
def marginal_tables(
    plan: Plan, problem: Problem, scenario: Scenario
) -> tuple[dict[str, pl.DataFrame], Floats, str | None]:
    """The tables that rest on the marginal prices, and those. A failure leaves them empty, and is only a warning."""
    limit = scenario.time_limit
    deadline = Deadline(None if limit is None else max(limit / 20, LEAST_SECONDS_FOR_PRICES))
    try:
        duals = dual_values(problem, plan, deadline)
        return _at_the_margin(problem, plan, scenario, duals), duals, None
    except (Exception, pl.exceptions.PanicException) as error:
        empty = {name: TABLES[name].schema.to_frame() for name in ("prices", "sooner")}
        return empty, np.zeros(len(problem.rows)), f"The marginal prices could not be worked out: {error}"


def _at_the_margin(problem: Problem, plan: Plan, scenario: Scenario, duals: Floats) -> dict[str, pl.DataFrame]:
    return {
        "prices": price_table(problem, plan, scenario.currency, duals),
        "sooner": sooner_table(
            as_let(problem, plan.paths),
            plan.paths,
            duals,
            completed_technologies(scenario.technologies),
            scenario.currency,
        ),
    }
