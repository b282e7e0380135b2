"""A whole run in this process, for `--direct`."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date

from fibreplan.case import Case
from fibreplan.model.plan import Plan
from fibreplan.model.problem import Problem
from fibreplan.pipeline.order import plan_and_publish
from fibreplan.pipeline.stages import marginal_tables
from fibreplan.pipeline.steps import Steps, plain_steps
from fibreplan.pipeline.stopwatch import Stopwatch
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.publish import case_files
from fibreplan.publishing.standing import Standing
from fibreplan.results.business import fibre_everywhere
from fibreplan.results.run import Run
from fibreplan.results.tables import Verified
from fibreplan.scenario.schema import Scenario
from fibreplan.sharing import begin
from fibreplan.watchdog import watched


def run_direct(
    scenario: Scenario,
    out: str | os.PathLike[str],
    today: date,
    *,
    what_if: bool = False,
    accept_inventory: bool = False,
    progress: Callable[[str], object] | None = None,
    standing: Standing | None = None,
) -> Run:
    """Plan a scenario and publish the run in `out`."""
    with watched(scenario.deadline_minutes):
        pending = start_run(out, what_if=what_if, accept_inventory=accept_inventory)
        pending = replace(pending, standing=standing or Standing())
        return plan_and_publish(scenario, pending, today, _looking_ahead(plain_steps(progress)), Stopwatch(progress))


def _looking_ahead(steps: Steps) -> Steps:
    """A spare core begins the slow tables as soon as it can. A flow does not, since it may have them in its cache."""

    def build_problem(case: Case, uneased: Problem | None) -> Problem:
        begin(fibre_everywhere, case)
        problem = steps.build_problem(case, uneased)
        begin(case_files, case)
        return problem

    def verify(case: Case, problem: Problem, plan: Plan) -> Verified:
        begin(marginal_tables, plan, problem, case.scenario)
        return steps.verify(case, problem, plan)

    return steps._replace(build_problem=build_problem, verify=verify)
