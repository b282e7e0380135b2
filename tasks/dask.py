"""An existing Dask cluster as a task runner, checked before any work is sent to it."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

from prefect.settings import get_current_settings
from prefect.task_runners import TaskRunner

from fibreplan.errors import FibreplanError, InputError
from fibreplan.tasks.environment import LOOPBACK
from fibreplan.version import __version__

CONNECT_SECONDS, WAIT_FOR_WORKER_SECONDS = 30.0, 120


@contextmanager
def dask_runner(address: str) -> Iterator[TaskRunner[Any]]:
    if not find_spec("prefect_dask"):
        raise InputError("A Dask address needs fibreplan's `dask` extra, which installs prefect-dask.")
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as runner:
        _await_worker(runner)
        _check_workers(runner.client, str(get_current_settings().api.url))
        yield runner


def await_on_dask(runner: Any, future: Any) -> None:
    """Dask moves a dead worker's tasks to the others, but would wait for ever if none is left."""
    while not future.wrapped_future.done():
        future.wait(timeout=CONNECT_SECONDS)
        if not future.wrapped_future.done():
            _await_worker(runner)


def _await_worker(runner: Any) -> None:
    try:
        runner.client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_SECONDS)
    except ValueError as error:
        raise InputError(f"{runner.address} is not a Dask address such as tcp://host:8786: {error}") from error
    except OSError as error:
        raise FibreplanError(f"No Dask scheduler with a worker answers at {runner.address}: {error}") from error


def _check_workers(client: Any, api_url: str) -> None:
    server = urlsplit(api_url)
    loopback = (server.hostname, server.port or 80) if server.hostname in (LOOPBACK, "localhost") else None

    def fault(wanted: str = __version__) -> str | None:  # sent whole, since the worker may lack this module
        try:
            import fibreplan.tasks  # turns telemetry off before Prefect is imported
        except ImportError as error:
            return f"cannot import fibreplan ({error}). Install it there."
        if fibreplan.__version__ != wanted:
            return f"has fibreplan {fibreplan.__version__}. Install {wanted} there."
        try:
            if loopback:  # the usual mistake: the server that fibreplan starts, and workers on other machines
                socket.create_connection(loopback, timeout=10).close()
        except OSError:
            return f"cannot reach Prefect at {api_url}. Set PREFECT_API_URL to a server that every worker can reach."
        return None

    for worker, found in client.run(fault, on_error="return").items():
        if isinstance(found, str):
            raise FibreplanError(f"The Dask worker at {worker} {found}")
