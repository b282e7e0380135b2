"""Telling the UI, the log and the terminal how far a run has come, and keeping Prefect's own lines off the terminal."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import cast
from uuid import UUID

from prefect import get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.settings import get_current_settings

from fibreplan.errors import FibreplanError
from fibreplan.tasks import prefect_internals
from fibreplan.tasks.cancelling import stop_if_cancelled
from fibreplan.text.secrets import redact

_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Callable[[str], object] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def say(line: str) -> None:
    line = redact(line)
    get_run_logger().log(logging.WARNING if line.startswith("Warning:") else logging.INFO, "%s", line)
    if listener := _listener.get():
        listener(line)


class ProgressBar:
    """A progress artifact. Each call announces the next of `steps` steps, unless the run was cancelled."""

    def __init__(self, steps: int) -> None:
        self._steps, self._begun = steps, 0
        self._artifact = cast(UUID, create_progress_artifact(0.0, description="Starting"))

    def __call__(self, line: str) -> None:
        say(line)
        stop_if_cancelled()
        update_progress_artifact(self._artifact, 100 * self._begun / self._steps, description=line)
        self._begun += 1

    def finish(self) -> None:
        update_progress_artifact(self._artifact, 100.0, description="Done")


@contextmanager
def quiet_console() -> Iterator[None]:
    """Prefect's log still goes to its server. Setting PREFECT_LOGGING_LEVEL brings it back to the terminal."""
    consoles = hush_console()
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(_is_ours)


def hush_console() -> list[logging.Handler]:
    """Keep Prefect's lines off the terminal from now on. Returns the handlers that were changed."""
    if "level" in get_current_settings().logging.model_fields_set:
        return []
    consoles = prefect_internals.console_handlers()
    for console in consoles:
        console.addFilter(_is_ours)
    return consoles


def _is_ours(record: logging.LogRecord) -> bool:
    return record.name.startswith("fibreplan")


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors are written for the user: in the UI's log too, they need no traceback."""
    if record.exc_info and isinstance(error := record.exc_info[1], FibreplanError):
        record.msg, record.args, record.exc_info = "%s", (error,), None
    return True


def _without_passwords(record: logging.LogRecord) -> bool:
    """Other libraries put whole URLs in their errors, so a traceback that has a password becomes plain text."""
    text = record.getMessage()
    if record.exc_info:
        text += "\n" + logging.Formatter().formatException(record.exc_info)
    if (plain := redact(text)) != text:
        record.msg, record.args, record.exc_info, record.exc_text = "%s", (plain,), None, None
    return True


for _handler in prefect_internals.console_handlers():
    _handler.addFilter(_without_passwords)
    # A run's terminal is a pipe to `serve`. Were that killed, the next line would crash even a cancelled run.
    prefect_internals.survive_broken_pipe(_handler)
for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_traceback)
    logging.getLogger(_name).addFilter(_without_passwords)
