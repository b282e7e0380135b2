"""A cancelled run never publishes, and a published run is never shown as cancelled.

Prefect leaves the stopping to the process that started the run, which may be dead, or too late.
"""

from contextlib import suppress

import httpx
from prefect import get_client, get_run_logger
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import Completed, Running

from fibreplan.errors import CancelledRunError
from fibreplan.text.secrets import redact

PUBLISHED = "fibreplan.published"  # a label of a flow run: its folder
NEWEST = 20


def stop_if_cancelled() -> None:
    """Ask the server. A run that cannot ask does not go on either."""
    context = FlowRunContext.get()
    if context is None or context.flow_run is None:
        return
    try:
        state = context.client.read_flow_run(context.flow_run.id).state  # type: ignore[union-attr]
    except ObjectNotFound:
        raise CancelledRunError("The run was deleted in Prefect, and nothing is published.") from None
    except httpx.HTTPError as error:
        raise OSError(f"Prefect's server cannot say whether the run was cancelled ({type(error).__name__})") from None
    if state and (state.is_cancelling() or state.is_cancelled()):
        raise CancelledRunError("The run was cancelled, and nothing is published.")


def mark_published(run_dir: str) -> None:
    """From now on, a cancel comes too late."""
    if (context := FlowRunContext.get()) and context.flow_run:
        with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
            client.update_flow_run_labels(context.flow_run.id, {PUBLISHED: redact(run_dir)})


def refuse_late_cancel() -> None:
    """At the end of a published run that no runner stopped. Prefect would leave it Cancelling for good."""
    if (context := FlowRunContext.get()) and context.flow_run:
        with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
            run = client.read_flow_run(context.flow_run.id)
            if run.state and (run.state.is_cancelling() or run.state.is_cancelled()):
                get_run_logger().warning("%s", _too_late(run))
                client.set_flow_run_state(run.id, Running(message=_too_late(run)), force=True)


def mend_late_cancels() -> None:
    """A runner calls any run that it stopped cancelled. Those that had published are completed, and say so."""
    cancelled = FlowRunFilter.model_validate({"state": {"type": {"any_": [StateType.CANCELLED]}}})
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=cancelled, sort=FlowRunSort.START_TIME_DESC, limit=NEWEST):
            if PUBLISHED in run.labels:
                client.set_flow_run_state(run.id, Completed(message=_too_late(run)), force=True)


def _too_late(run: FlowRun) -> str:
    return f"The cancel came too late: the run was already published, in {run.labels.get(PUBLISHED, 'its folder')}."
