"""A whole run in this process, for `--direct`."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import date

from fibreplan.pipeline.order import plan_and_publish
from fibreplan.pipeline.steps import plain_steps
from fibreplan.pipeline.stopwatch import Stopwatch
from fibreplan.publishing.pending import start_run
from fibreplan.publishing.standing import Standing
from fibreplan.results.run import Run
from fibreplan.scenario.schema import Scenario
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
        return plan_and_publish(scenario, pending, today, plain_steps(progress), Stopwatch(progress))
