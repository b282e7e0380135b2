"""A cancelled run never publishes. Prefect leaves the stopping to the process that started it, which may be dead."""

import httpx
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound

from fibreplan.errors import CancelledRunError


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
