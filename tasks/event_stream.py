"""Whether the server takes events. Prefect sends them in the background, and drops them without a word."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import prefect
from packaging.version import Version
from prefect import get_client
from prefect.events.clients import get_events_client

from fibreplan.errors import FibreplanError
from fibreplan.tasks import prefect_internals

CONNECT_SECONDS = 15


class OldServerError(FibreplanError):
    """The server takes our connection for events, and then does not understand it."""


def events_warning(*, refuse_old: bool = False) -> str | None:
    """None if the server takes events."""
    try:
        with ThreadPoolExecutor(1) as thread:  # the caller's thread may have an event loop
            thread.submit(copy_context().run, asyncio.run, _connect()).result()
    except Exception as error:
        cause = _cause(error)
        if refuse_old and isinstance(cause, OldServerError):
            raise cause from None
        return f"Warning: {cause} Until then no automation fires, and the UI shows no tasks."
    return None


async def _connect() -> None:
    async with asyncio.timeout(CONNECT_SECONDS), get_events_client(reconnection_attempts=0):
        pass


def _cause(error: Exception) -> FibreplanError:
    ours = prefect.__version__
    hung_up = prefect_internals.server_hung_up(error)
    with get_client(sync_client=True) as client:
        server = f"The Prefect server at {client.api_url}"
        if hung_up and client.server_type.name != "CLOUD" and Version(theirs := client.api_version()) < Version(ours):
            return OldServerError(
                f"{server} has version {theirs}, which is too old to take events from Prefect {ours}. "
                f"Upgrade it to {ours}."
            )
    reason = str(error) or type(error).__name__
    return FibreplanError(f"{server} takes no events ({reason}). Let WebSockets through any proxy before it.")
