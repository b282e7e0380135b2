"""Telling a planner's trial from a real run, by its parameters alone.

A trial never replaces the plan, holds up a night or sends a real run's events. That must hold for one that is
refused or killed before its flow begins, so nothing here needs the flow.
"""

from contextlib import suppress
from typing import Any

import httpx
from prefect import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound

NIGHTLY = "nightly"  # the slug of the schedule that keeps the plan in force
# The parameters that say which plan a deployment makes, and those that ask for a trial.
DEFINING, TRYING = ("scenario", "out", "overrides", "stability"), ("changes", "what_if")
SAVED_TRIAL = (
    "The nightly deployment has `{}` saved, which was left out: it would make every night a what-if. "
    "To change the plan in force, edit the scenario's file. To try something, use the on-demand deployment."
)


def deployment_of(flow_run: FlowRun) -> DeploymentResponse | None:
    if flow_run.deployment_id:
        with suppress(ObjectNotFound), get_client(sync_client=True) as client:
            return client.read_deployment(flow_run.deployment_id)
    return None


def is_nightly(deployment: DeploymentResponse) -> bool:
    return any(schedule.slug == NIGHTLY for schedule in deployment.schedules)


def is_trial(flow_run: FlowRun, deployment: DeploymentResponse | None) -> bool:
    given, saved = flow_run.parameters, deployment.parameters if deployment else {}
    left_out = saved_on_nightly(flow_run, deployment)
    if any(_said(given.get(key)) for key in TRYING if key not in left_out):
        return True
    return any(_place(given.get(key)) != _place(saved.get(key)) for key in DEFINING if _defines(saved, key))


def saved_on_nightly(flow_run: FlowRun, deployment: DeploymentResponse | None) -> list[str]:
    """The parameters of a trial that this run has only because someone saved them on the nightly deployment."""
    if deployment is None or not is_nightly(deployment):
        return []
    given, saved = flow_run.parameters, deployment.parameters
    return [key for key in TRYING if _said(saved.get(key)) and _said(given.get(key)) == _said(saved.get(key))]


def give_slot_back(deployment: DeploymentResponse | None) -> None:
    """Let a night start beside this trial.

    Prefect frees a slot again when the trial ends. At worst two real runs then overlap, which publishing allows for.
    """
    if deployment and (limit := deployment.global_concurrency_limit):
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            client.release_concurrency_slots(names=[limit.name], slots=1, occupancy_seconds=1)


def _defines(saved: dict[str, Any], key: str) -> bool:
    """A deployment that leaves the scenario or the folder open has none to depart from."""
    return "scenario" in saved and (key != "out" or "out" in saved)


def _place(value: Any) -> Any:
    return (value.strip().rstrip("/") if isinstance(value, str) else value) or None


def _said(value: Any) -> Any:
    """A parameter without the fields that the form sends although nobody filled them in."""
    if isinstance(value, dict):
        return {key: said for key, item in value.items() if (said := _said(item)) is not None} or None
    if isinstance(value, list):
        return [_said(item) for item in value] or None
    return None if value is False or value == "unchanged" else value
