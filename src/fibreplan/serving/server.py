"""Getting a Prefect server: the one that the user named, or one of our own on loopback."""

import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Self

from fibreplan.errors import FibreplanError
from fibreplan.tasks.environment import prepare_environment

STOP_SECONDS = 30


class Server:
    """Starts on entering, so that the caller can import its libraries meanwhile, and stops on leaving.

    With a port, a server of our own has the UI and fires schedules. Without, it only records runs.
    """

    def __init__(self, port: int | None = None) -> None:
        self._port = port
        self._process: subprocess.Popen[str] | None = None
        self._url: str | None = None

    def __enter__(self) -> Self:
        prepare_environment()
        # Reading Prefect's profiles takes seconds, so until it is imported, assume that they name no server.
        if not (_named_url() if "prefect" in sys.modules else os.environ.get("PREFECT_API_URL")):
            command = [sys.executable, "-P", "-m", "fibreplan.serving.server_process"]
            self._process = subprocess.Popen(
                command if self._port is None else [*command, str(self._port)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,  # Ctrl-C must not end it before it has recorded the interrupted run
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    @property
    def is_ours(self) -> bool:
        if self._process and _named_url() not in (None, self._url):
            self._stop()
        return self._process is not None

    @property
    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    @contextmanager
    def connected(self) -> Iterator[str]:
        """Wait for the server, and point Prefect at it. Gives the API's URL."""
        url = self._await_own() if self.is_ours else _reach_named()
        with _pointed_at(url):
            try:
                yield url
            finally:
                _send_everything()

    def _await_own(self) -> str:
        assert self._process and self._process.stdout
        answer = self._url or self._process.stdout.readline().strip()
        if not answer.startswith("http://"):
            raise FibreplanError(f"Prefect's server did not start: {answer or 'its process died.'}")
        self._url = answer
        return answer

    def _stop(self) -> None:
        """The server runs for as long as its standard input is open, so it also ends when we are killed."""
        process, self._process = self._process, None
        if process:
            try:
                process.communicate(timeout=STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()


@contextmanager
def _pointed_at(url: str) -> Iterator[None]:
    """For the whole process: a thread of Prefect's that saw no URL would start a second server."""
    from prefect.context import refresh_global_settings_context
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with ExitStack() as stack:
        if (before := os.environ.get("PREFECT_API_URL")) != url:
            os.environ["PREFECT_API_URL"] = url
            refresh_global_settings_context()
            stack.callback(_restore_url, before)
        if _named_url() != url:  # the caller has settings of its own in force
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        yield


def _restore_url(url: str | None) -> None:
    from prefect.context import refresh_global_settings_context

    del os.environ["PREFECT_API_URL"]
    if url is not None:
        os.environ["PREFECT_API_URL"] = url
    refresh_global_settings_context()


def _send_everything() -> None:
    """Prefect sends logs and events in the background. Only outside a notebook's event loop does it wait for them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    with ThreadPoolExecutor(1) as thread:
        for worker in (APILogWorker, EventsWorker):
            thread.submit(worker.drain_all, timeout=STOP_SECONDS).result()


def _named_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def _reach_named() -> str:
    from prefect import get_client

    url = str(_named_url())
    try:
        with get_client(sync_client=True) as client:
            client.hello().raise_for_status()
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise FibreplanError(
            f"The Prefect server at {url} does not answer: {reason}. "
            "Start it or correct PREFECT_API_URL, which ends in /api. With none set, fibreplan starts its own."
        ) from error
    return url
