"""A night that a stop of `serve` cuts short: it is announced, and made up when `serve` is back."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect import State, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Crashed

from fibreplan.tasks import prefect_internals
from fibreplan.tasks.events import announce_failed, announce_fault
from fibreplan.tasks.run_names import KIND, MADE_UP, scenario_of
from fibreplan.tasks.trials import deployment_of, is_trial

# A label of a flow run: we cancelled it, and nobody else did.
INTERRUPTED = "fibreplan.interrupted"
# A run that takes `serve` down with it must not do so for ever.
MOST_MAKE_UPS = 3
LONGEST_START = timedelta(minutes=2)
POLL_SECONDS = 1  # Prefect's own ten would be most of a planner's wait


class NightRunner(Runner):
    """On stopping, Prefect's runner cancels its runs just as a planner would, so nobody would hear of it."""

    def __init__(self) -> None:
        is_chosen = "poll_frequency" in get_current_settings().runner.model_fields_set
        super().__init__(name="fibreplan", pause_on_shutdown=False, query_seconds=None if is_chosen else POLL_SECONDS)
        self.nightly: list[UUID] = []
        self.has_announced = False
        prefect_internals.wrap_shutdown(self, self._cancel_and_announce)

    async def _cancel_and_announce(self, cancel_runs: Callable[[], Awaitable[None]]) -> None:
        under_way = await asyncio.to_thread(_under_way, self.nightly)
        await cancel_runs()
        self.has_announced |= await asyncio.to_thread(_announce_interrupted, under_way)


def make_up(deployment_id: UUID, since: datetime) -> bool:
    """Run the last night before `since` again if it was cut short. False while its end is not yet known."""
    with get_client(sync_client=True) as client:
        night = _last_night(client, deployment_id, since)
        if night is None or night.state is None:
            return True
        if night.state.is_pending() and datetime.now(UTC) - night.state.timestamp > LONGEST_START:
            state: State[None] = Crashed(message="The run was killed as it started.")
            client.set_flow_run_state(night.id, state)
            announce_failed(None, night, state)
            return False
        if not night.state.is_final():
            return False
        tries = int(night.labels.get(MADE_UP, 0))
        if (
            _was_cut_short(night, night.state, since)
            and tries < MOST_MAKE_UPS
            and _is_still_needed(client, deployment_id, since)
        ):
            client.create_flow_run_from_deployment(
                deployment_id,
                parameters=night.parameters,
                tags=["made-up"],
                labels={MADE_UP: tries + 1},
                idempotency_key=f"make up {night.id}",
            )
            print(f'Making up "{night.name}", which was cut short.', flush=True)
        return True


def _was_cut_short(night: FlowRun, end: State[Any], since: datetime) -> bool:
    """A run that outlived its `serve` and then failed has most likely missed the server."""
    if end.is_cancelled():
        return INTERRUPTED in night.labels
    return end.is_crashed() or (end.is_failed() and end.timestamp > since)


def _last_night(client: SyncPrefectClient, deployment_id: UUID, before: datetime) -> FlowRun | None:
    """The last that was taken up before this time. A what-if does not count, nor one that is skipped or waiting."""
    runs = _runs(client, [deployment_id], expected_start_time={"before_": before})
    for run in runs:
        was_skipped = run.state_type == StateType.CANCELLED and not run.run_count and INTERRUPTED not in run.labels
        if not was_skipped and run.state_type != StateType.SCHEDULED and not _is_what_if(run):
            return run
    return None


def _is_still_needed(client: SyncPrefectClient, deployment_id: UUID, since: datetime) -> bool:
    """Not while the nights are paused, nor when a later one is due or has begun."""
    deployment = client.read_deployment(deployment_id)
    if deployment.paused or not any(schedule.active for schedule in deployment.schedules):
        return False
    due = _runs(client, [deployment_id], expected_start_time={"before_": datetime.now(UTC)})
    due = [run for run in due if not _is_what_if(run)]
    is_waiting = any(run.state_type in (StateType.SCHEDULED, StateType.PENDING) for run in due)
    has_begun = any(run.run_count and run.start_time and run.start_time > since for run in due)
    return not (is_waiting or has_begun)


def _under_way(deployment_ids: Sequence[UUID]) -> list[FlowRun]:
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        runs = _runs(client, deployment_ids, state={"type": {"any_": [StateType.PENDING, StateType.RUNNING]}})
        return [run for run in runs if not _is_what_if(run)]
    return []


def _is_what_if(run: FlowRun) -> bool:
    return run.labels[KIND] == "what-if" if KIND in run.labels else is_trial(run, deployment_of(run))


def _announce_interrupted(under_way: Sequence[FlowRun]) -> bool:
    announced = False
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        for run in (client.read_flow_run(run.id) for run in under_way):
            if run.state and run.state.is_cancelled():
                client.update_flow_run_labels(run.id, {INTERRUPTED: True})
                message = "`fibreplan serve` was stopped during the run, and makes it up when it is started again."
                announce_fault(scenario_of(run), "interrupted", message, run)
                announced = True
    return announced


def _runs(client: SyncPrefectClient, deployment_ids: Sequence[UUID], **wanted: object) -> list[FlowRun]:
    """The newest first."""
    conditions = FlowRunFilter.model_validate({"deployment_id": {"any_": list(deployment_ids)}, **wanted})
    return client.read_flow_runs(flow_run_filter=conditions, sort=FlowRunSort.EXPECTED_START_TIME_DESC)
