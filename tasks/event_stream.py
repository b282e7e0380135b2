"""Whether the server takes events. Prefect sends them in the background, and drops them without a word."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import prefect
from packaging.version import Version
from prefect import get_client
from prefect.events.clients import get_events_client

from fibreplan.text.secrets import redact

CONNECT_SECONDS = 15


def why_events_are_lost() -> str | None:
    """A warning, or None if the server takes them."""
    try:
        with ThreadPoolExecutor(1) as thread:  # the caller's thread may have an event loop
            thread.submit(copy_context().run, asyncio.run, _connect()).result()
    except Exception as error:
        return redact(f"Warning: {_cause(error)} Until then no automation fires, and the UI shows no tasks.")
    return None


async def _connect() -> None:
    async with asyncio.timeout(CONNECT_SECONDS), get_events_client(reconnection_attempts=0):
        pass


def _cause(error: Exception) -> str:
    with get_client(sync_client=True) as client:
        server = f"The Prefect server at {client.api_url}"
        version = client.api_version() if client.server_type.name != "CLOUD" else prefect.__version__
    if Version(version) < Version(prefect.__version__):
        return (
            f"{server} has version {version}, which is too old: it takes no events from Prefect {prefect.__version__}. "
            f"Upgrade it to {prefect.__version__}."
        )
    return (
        f"{server} takes no events ({str(error) or type(error).__name__}). Let WebSockets through any proxy before it."
    )
