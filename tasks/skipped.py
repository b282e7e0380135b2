"""The runs that Prefect cancelled because another held the deployment's one slot.

Such a run never starts, so it cannot speak for itself. `serve` does at once, and without it the run that held the slot.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Scheduled

from fibreplan.tasks import prefect_internals
from fibreplan.tasks.events import announce_fault
from fibreplan.tasks.run_names import scenario_of
from fibreplan.tasks.trials import deployment_of, is_trial

SKIPPED = "fibreplan.skipped"  # a label of a flow run: it has been announced


def announce_skipped(deployment_ids: Sequence[UUID], since: datetime) -> None:
    """Once for each run that was skipped after `since`. What cannot be done now is left for the next time.

    A night that only a trial kept out is not skipped, but put back in the queue.
    """
    cancelled = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": list(deployment_ids)}, "state": {"type": {"any_": [StateType.CANCELLED]}}}
    )
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=cancelled, sort=FlowRunSort.EXPECTED_START_TIME_DESC):
            is_new = run.state is not None and run.state.timestamp >= since and SKIPPED not in run.labels
            if is_new and prefect_internals.found_no_slot(run):
                _deal_with(client, run)


def _deal_with(client: SyncPrefectClient, run: FlowRun) -> None:
    deployment = deployment_of(run)
    kind = "what-if" if is_trial(run, deployment) else "run"
    holders = _under_way_beside(client, run)
    if kind == "run" and holders and all(is_trial(holder, deployment) for holder in holders):
        client.set_flow_run_state(run.id, Scheduled(message="It had to wait for a what-if to start."), force=True)
        return
    client.update_flow_run_labels(run.id, {SKIPPED: True})
    due = f"{run.expected_start_time:%Y-%m-%d %H:%M} UTC"
    message = f"The {kind} that was due at {due} was skipped, because another run was still going."
    announce_fault(scenario_of(run), "skipped", message, run, kind)


def _under_way_beside(client: SyncPrefectClient, skipped: FlowRun) -> list[FlowRun]:
    """The deployment's runs that had been taken up, and had not ended when this one was skipped."""
    assert skipped.state is not None
    taken_up = {"deployment_id": {"any_": [skipped.deployment_id]}, "state": {"type": {"not_any_": ["SCHEDULED"]}}}
    runs = client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(taken_up), sort=FlowRunSort.EXPECTED_START_TIME_DESC
    )
    return [
        run
        for run in runs
        if run.state
        and not prefect_internals.found_no_slot(run)
        and (not run.state.is_final() or run.state.timestamp >= skipped.state.timestamp)
    ]
