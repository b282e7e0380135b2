"""Announcing the nights that Prefect cancelled because another held the deployment's one slot.

Such a run never starts, so it cannot speak for itself. `serve` does at once, and without it the run that held the slot.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound

from fibreplan.tasks import prefect_internals
from fibreplan.tasks.events import announce_fault
from fibreplan.tasks.run_names import scenario_of

SKIPPED = "fibreplan.skipped"  # a label of a flow run: it has been announced


def announce_skipped(deployment_ids: Sequence[UUID], since: datetime) -> None:
    """Once for each run that was skipped after `since`. What cannot be done now is left for the next time."""
    never_started = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": list(deployment_ids)},
            "state": {"type": {"any_": [StateType.CANCELLED]}},
            "start_time": {"is_null_": True},
        }
    )
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=never_started, sort=FlowRunSort.EXPECTED_START_TIME_DESC):
            is_new = run.state is not None and run.state.timestamp >= since and SKIPPED not in run.labels
            if is_new and prefect_internals.found_no_slot(run):
                client.update_flow_run_labels(run.id, {SKIPPED: True})
                due = f"{run.expected_start_time:%Y-%m-%d %H:%M} UTC"
                message = f"The run that was due at {due} was skipped, because another was still going."
                announce_fault(scenario_of(run), "skipped", message, run)
