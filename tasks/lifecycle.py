"""What every flow does around its stages: it names its run, clears up after earlier ones, and reports failure."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any
from uuid import UUID

import httpx
from prefect import State, get_client
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Failed

from fibreplan.errors import CancelledRunError, FibreplanError, HeldBackError, InputError, NoPlanError
from fibreplan.publishing.in_force import load_in_force
from fibreplan.scenario.load import read_overrides
from fibreplan.scenario.schema import Scenario
from fibreplan.tasks import artifacts, cache, prefect_internals
from fibreplan.tasks.cancelling import mend_late_cancels
from fibreplan.tasks.descriptions import update_description
from fibreplan.tasks.event_stream import events_warning
from fibreplan.tasks.events import announce_failed, announce_fault
from fibreplan.tasks.killed import close_killed_runs, marked_as_running
from fibreplan.tasks.links import base_url
from fibreplan.tasks.run_log import say
from fibreplan.tasks.run_names import KIND, SCENARIO, may_rename, scenario_name, scenario_of
from fibreplan.tasks.skipped import announce_skipped
from fibreplan.tasks.trials import deployment_of, give_slot_back, is_trial, saved_on_nightly
from fibreplan.today import read_today
from fibreplan.version import __version__
from fibreplan.watchdog import Watchdog, watched

FLOW: dict[str, Any] = {
    "version": __version__,
    "retries": 0,  # tasks retry the faults that can pass
    "persist_result": False,
    "result_storage": cache.FOLDER,  # Prefect stores a failure whatever it is told, and here that is pruned
    "on_failure": [announce_failed],
    "on_crashed": [announce_failed],
}
NIGHT_MINUTES = 240  # the deadline of a deployment's run, unless the scenario has one
FLUSH_SECONDS = 10


@contextmanager
def running(kind: str, scenario: str, detail: str = "") -> Iterator[Watchdog]:
    """`kind` is run, what-if, compare, sweep or decision."""
    flow_run = _flow_run()
    is_deployed = flow_run.deployment_id is not None  # then the process was started for this run alone
    deadline = NIGHT_MINUTES if is_deployed and kind == "run" else None
    with (
        marked_as_running(flow_run.id),
        _speaking_for_skipped(flow_run),
        watched(deadline, partial(_record_forced_end, flow_run, kind), own_process=is_deployed) as watchdog,
    ):
        if kind == "what-if" and flow_run.deployment_id:
            give_slot_back(deployment_of(flow_run))
            announce_skipped([flow_run.deployment_id], flow_run.created or datetime.now(UTC))
        name = scenario_name(scenario)
        _label_and_name(flow_run, name, kind, detail)
        if warning := events_warning():
            say(warning)
        close_killed_runs()
        mend_late_cancels()
        cache.prune()
        try:
            base_url()  # a wrong one is refused before the work
            _describe_deployment(flow_run)
            yield watchdog
        except (InputError, NoPlanError, HeldBackError) as error:
            artifacts.show_refusal(name, kind, error)
            raise
        except CancelledRunError as error:
            raise _cancelled(flow_run, error) from error


def set_deadline(watchdog: Watchdog, scenario: Scenario) -> None:
    """The scenario's own, if it has one. A night's default leaves room for the solver's time limit."""
    if scenario.deadline_minutes is not None:
        watchdog.deadline_minutes = scenario.deadline_minutes
    elif watchdog.deadline_minutes is not None:
        watchdog.deadline_minutes += math.ceil((scenario.time_limit or 0) / 60)


@contextmanager
def _speaking_for_skipped(flow_run: FlowRun) -> Iterator[None]:
    try:
        yield
    finally:
        if flow_run.deployment_id and flow_run.start_time:
            announce_skipped([flow_run.deployment_id], flow_run.start_time)


def _record_forced_end(flow_run: FlowRun, kind: str, error: FibreplanError) -> None:
    """What Prefect's engine would have done, had the error reached it. The final state frees the deployment's slot."""
    announce_fault(scenario_of(flow_run), error.status, str(error), flow_run, kind)
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        client.set_flow_run_state(flow_run.id, Failed(message=str(error)), force=True)
    prefect_internals.flush_logs_and_events(FLUSH_SECONDS)


def is_a_trial() -> bool:
    """Whether this run was asked for something else than the plan in force."""
    return is_trial(_flow_run(), deployment_of(_flow_run()))


def saved_by_mistake() -> list[str]:
    """The parameters that a night must leave out."""
    return saved_on_nightly(_flow_run(), deployment_of(_flow_run()))


@contextmanager
def warned_of(warnings: Sequence[str]) -> Iterator[None]:
    """Warnings about what was asked for. They often explain a refusal, so they go with it."""
    for warning in warnings:
        say(f"Warning: {warning}")
    try:
        yield
    except FibreplanError as error:
        for warning in warnings:
            error.add_note(f"Warning: {warning}")
        raise


def _label_and_name(flow_run: FlowRun, name: str, kind: str, detail: str) -> None:
    client = _context().client
    labels: dict[str, Any] = {SCENARIO: name, KIND: kind}
    flow_run.labels.update(labels)
    client.update_flow_run_labels(flow_run.id, labels)
    if may_rename(flow_run, _context().flow):
        title = f"{name} {kind}: {detail}" if detail else f"{name} {kind} {flow_run.start_time:%Y-%m-%d %H:%M} UTC"
        flow_run.name = title[:120]
        client.set_flow_run_name(flow_run.id, flow_run.name)


def _describe_deployment(flow_run: FlowRun) -> None:
    """With the deployment's own scenario and its approved changes, whichever this run was given."""
    if flow_run.deployment_id:
        with suppress(InputError, OSError, ObjectNotFound, httpx.HTTPError):
            if "scenario" in (saved := _saved_parameters(flow_run.deployment_id)):
                overrides = read_overrides(saved.get("overrides"))
                own = load_in_force(saved["scenario"], overrides, read_today(), saved.get("out"))
                update_description(flow_run.deployment_id, own.scenario)


def _saved_parameters(deployment_id: UUID) -> dict[str, Any]:
    return _context().client.read_deployment(deployment_id).parameters  # type: ignore[union-attr]


def _cancelled(flow_run: FlowRun, error: CancelledRunError) -> BaseException:
    """Record the end, and give the signal after which Prefect's engine proposes no state of its own."""
    state: State[None] = Cancelled(message=str(error))
    with suppress(ObjectNotFound):
        _context().client.set_flow_run_state(flow_run.id, state, force=True)
    return prefect_internals.abort_signal(state)


def _flow_run() -> FlowRun:
    flow_run = _context().flow_run
    assert flow_run is not None
    return flow_run


def _context() -> FlowRunContext:
    context = FlowRunContext.get()
    assert context is not None
    return context
