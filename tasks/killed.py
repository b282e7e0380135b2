"""Finding runs that were killed. Prefect leaves them Running, where they hold their deployment's one slot.

A run holds a file lock, which the system frees however its process ends. A file that nobody holds is a killed run's.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from uuid import UUID

import httpx
from filelock import FileLock
from prefect import State, get_client
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed

from fibreplan.tasks.environment import state_folder
from fibreplan.tasks.events import announce_failed

KILLED = "The run was killed, by someone or for lack of memory. The next resumes from its last finished stage."


@contextmanager
def marked_as_running(flow_run_id: UUID) -> Iterator[None]:
    mark = state_folder() / "running" / f"{flow_run_id}.run"
    with ExitStack() as stack:
        with suppress(OSError):  # a full disk here is no reason not to plan
            mark.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(mark.with_suffix(".lock").unlink, missing_ok=True)
            stack.enter_context(FileLock(mark.with_suffix(".lock")))
            mark.touch()
        try:
            yield
        finally:
            if _server_answers():  # otherwise the end cannot be recorded either, and the run counts as killed
                with suppress(OSError):
                    mark.unlink()


def close_killed_runs() -> None:
    """Mark the killed runs of this Prefect home as crashed. What cannot be done now is left for the next time."""
    for mark in (state_folder() / "running").glob("*.run"):
        with suppress(OSError, ValueError, httpx.HTTPError):  # a lock that is held raises an OSError
            with FileLock(mark.with_suffix(".lock"), blocking=False):
                if mark.exists():
                    _close(UUID(mark.stem))
                    mark.unlink()
            mark.with_suffix(".lock").unlink(missing_ok=True)


def _close(flow_run_id: UUID) -> None:
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        flow_run = client.read_flow_run(flow_run_id)
        if flow_run.state and flow_run.state.is_running():
            state: State[None] = Crashed(message=KILLED)
            client.set_flow_run_state(flow_run_id, state)
            announce_failed(None, flow_run, state)
        elif flow_run.state and flow_run.state.is_cancelling():
            client.set_flow_run_state(flow_run_id, Cancelled(message="The run was cancelled."))


def _server_answers() -> bool:
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        return client.hello().is_success
    return False
