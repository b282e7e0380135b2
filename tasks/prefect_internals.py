"""Every use of Prefect that its documented interface does not cover.

That is its private names, its server's modules, its database, and patches to its objects. They may change in any
minor release, so pyproject.toml caps Prefect's version. Before raising the cap, run the tests of this module,
which also hold that no other module does such things, and then the slow ones.

Imports are late, because the server's process must set its environment before Prefect is first imported.
"""

from __future__ import annotations

import asyncio
import copy
import logging
import os
import runpy
import subprocess
import sys
import warnings
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import sqlalchemy as sa
    from prefect import Flow, State
    from prefect.client.schemas.objects import FlowRun
    from prefect.runner import Runner
    from starlette.routing import BaseRoute
    from starlette.types import ASGIApp

# The server

# The value of PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE under which leases outlast a restart.
LEASES_ON_DISK = "prefect.server.concurrency.lease_storage.filesystem"


def server_app(*, ephemeral: bool, first_route: BaseRoute | None = None) -> ASGIApp:
    """Prefect's server. `first_route` goes before the UI, which answers every path."""
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=ephemeral)
    if first_route is not None:
        app.router.routes.insert(0, first_route)
    return app


# The server's database


@dataclass(frozen=True)
class DatabaseContents:
    """What a Prefect database holds of fibreplan's, and the revision of its schema."""

    has_flows: bool = False
    has_deployments: bool = False
    revision: str = ""


def database_contents(connection: sa.Connection) -> DatabaseContents:
    """Only reads, and only what the schemas of older versions of Prefect have too."""
    import sqlalchemy as sa

    tables = set(sa.inspect(connection).get_table_names())
    if not {"flow", "deployment", "alembic_version"} <= tables:
        return DatabaseContents()
    our_flows = "SELECT id FROM flow WHERE name LIKE 'fibreplan-%'"
    our_deployments = f"SELECT id FROM deployment WHERE flow_id IN ({our_flows})"
    return DatabaseContents(
        has_flows=connection.scalar(sa.text(our_flows)) is not None,
        has_deployments=connection.scalar(sa.text(our_deployments)) is not None,
        revision=connection.scalar(sa.text("SELECT version_num FROM alembic_version")),
    )


def schema_revisions(dialect: str) -> list[str]:
    """The revisions of the database that the installed Prefect knows, the newest first."""
    import prefect
    from alembic.script import ScriptDirectory

    folder = prefect.__module_path__ / "server" / "database" / "_migrations"
    scripts = ScriptDirectory(str(folder), version_locations=[str(folder / "versions" / dialect)])
    return [script.revision for script in scripts.walk_revisions()]


# The client


def reload_settings() -> None:
    """Make every thread see the environment's present PREFECT_ variables."""
    from prefect.context import refresh_global_settings_context

    refresh_global_settings_context()


def flush_logs_and_events(timeout_seconds: float) -> None:
    """Wait for what Prefect sends in the background. In a notebook's event loop it would not wait, hence the thread."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    with ThreadPoolExecutor(1) as thread:
        for worker in (APILogWorker, EventsWorker):
            thread.submit(worker.drain_all, timeout=timeout_seconds).result()


def server_hung_up(error: Exception) -> bool:
    """Whether this error of the events client means that the server took the connection and then closed it."""
    from websockets.exceptions import ConnectionClosedError

    return isinstance(error.__cause__, ConnectionClosedError)


def wrap_shutdown(runner: Runner, wrapper: Callable[[Callable[[], Awaitable[None]]], Awaitable[None]]) -> None:
    """When the runner stops, call `wrapper` with the function that cancels its runs, in place of that function."""
    runner.cancel_all = partial(wrapper, runner.cancel_all)  # type: ignore[method-assign, assignment]


# The process of a deployment's run

Started = Callable[[Any], None]  # tells the runner which process carries out the run
ENGINE = "prefect.engine"


@contextmanager
def starting_runs_with(
    run: Callable[[dict[str, str], Started], Awaitable[bool]], after: Callable[[], Awaitable[None]]
) -> Iterator[None]:
    """Offer each of a runner's runs to `run`, with its environment. If that declines, Prefect starts a process."""
    from prefect.runner import _starter_engine as starter

    usual = starter.run_process

    async def run_process(*, env: dict[str, str], task_status: Any, task_status_handler: Any, **rest: Any) -> None:
        is_plain = rest["command"][1:] == ["-m", ENGINE] and rest.get("cwd") is None
        if not (is_plain and await run(env, lambda process: task_status.started(task_status_handler(process)))):
            await usual(env=env, task_status=task_status, task_status_handler=task_status_handler, **rest)
        await after()

    starter.run_process = run_process  # type: ignore[assignment]
    try:
        yield
    finally:
        starter.run_process = usual


async def start_like_a_run(command: list[str], env: dict[str, str]) -> tuple[Any, asyncio.Task[Any]]:
    """A process whose output goes where a run's does, and a pipe to its input; and the task that ends with it."""
    from prefect.utilities.processutils import run_process

    own_group: Any = {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}
    process: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
    told: Any = {"task_status": SimpleNamespace(started=process.set_result), "task_status_handler": lambda each: each}
    ended = asyncio.create_task(
        run_process(command, stream_output=True, env=env, stdin=subprocess.PIPE, **own_group, **told)
    )
    await asyncio.wait([process, ended], return_when=asyncio.FIRST_COMPLETED)
    if not process.done():
        ended.result()  # raises why it could not start
    return process.result(), ended


def become_engine(*, afresh: bool) -> None:
    """Carry out the run that the environment names: with the modules that are loaded, or else `afresh`."""
    if afresh:
        os.execv(sys.executable, [sys.executable, "-m", ENGINE])
    reload_settings()
    sys.argv[1:] = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*found in sys.modules", RuntimeWarning)
        runpy.run_module(ENGINE, run_name="__main__")


# Flows and tasks


def with_recorded_parameters(flow: Flow[..., Any], change: Callable[[Any], Any]) -> Flow[..., Any]:
    """A copy of the flow that tells the server `change(parameters)`, and runs with the parameters as they are."""
    changed = copy.copy(flow)
    changed.serialize_parameters = lambda parameters: change(flow.serialize_parameters(parameters))  # type: ignore[method-assign]
    return changed


def abort_signal(state: State[Any]) -> BaseException:
    """What to raise in a flow whose last state is already recorded, so that the engine proposes none of its own."""
    from prefect.exceptions import Abort

    signal = Abort(state.message)
    signal.state = state  # type: ignore[attr-defined]
    return signal


def error_of(state: State[Any]) -> object:
    """What a failed run raised. The state holds it either bare or in a record of the result."""
    return getattr(state.data, "result", state.data)


def found_no_slot(flow_run: FlowRun) -> bool:
    """Whether a cancelled run was cancelled by its deployment's concurrency limit. Only the message tells."""
    return bool(flow_run.state and (flow_run.state.message or "").startswith("Deployment concurrency"))


def do_not_cache() -> None:
    """Keep the running task's result out of the cache, because another try may do better."""
    from prefect.transactions import get_transaction

    if transaction := get_transaction():
        transaction.write_on_commit = False


# The terminal


def console_handlers() -> list[logging.Handler]:
    """The handlers with which Prefect logs to the terminal."""
    from prefect.logging.handlers import PrefectConsoleHandler

    return [handler for handler in logging.getLogger().handlers if isinstance(handler, PrefectConsoleHandler)]


def survive_broken_pipe(handler: Any) -> None:
    """Make one of `console_handlers` fall silent once nobody reads its output, where it would end the process."""
    handler.console.on_broken_pipe = partial(setattr, handler.console, "quiet", True)
