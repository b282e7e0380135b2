"""A planner's decision about a run: to approve it, or to withdraw it."""

from typing import Literal

from prefect import flow

from fibreplan.tasks import decisions
from fibreplan.tasks.artifacts import show_decision
from fibreplan.tasks.lifecycle import FLOW, running
from fibreplan.tasks.run_log import say
from fibreplan.tasks.run_names import scenario_name


@flow(name="fibreplan-decide", **FLOW)
def decide(scenario: str, out: str, action: Literal["approve", "withdraw"], run_id: str, note: str = "") -> str:
    """Approve a run or a what-if as the baseline, or withdraw a run.

    Args:
        scenario: The scenario's YAML file, as an absolute path or a URL.
        out: The output folder, as an absolute path or a URL.
        action: approve: make it the baseline, and put a what-if's changes in force. withdraw: take a bad night back.
        run_id: As at the end of the run's summary, such as 20270301T020000Z-4f2a9c.
        note: Who approved it, or why. It is kept with the baseline.
    """
    with running("decision", scenario, f"{action} {run_id.strip()}"):
        run = decisions.find_run(out, run_id)
        text = decisions.approve(run, note) if action == "approve" else decisions.withdraw(run)
        say(text)
        show_decision(scenario_name(scenario), text)
        return text
