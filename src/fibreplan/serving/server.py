"""Getting a Prefect server: the one that the user named, or one of our own on loopback."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

from fibreplan.errors import FibreplanError
from fibreplan.tasks import prefect_internals
from fibreplan.tasks.environment import prepare_environment
from fibreplan.text.secrets import redact_address

STOP_SECONDS = 30


class Server:
    """Starts on entering, so that the caller can import its libraries meanwhile, and stops on leaving.

    With a port, a server of our own has the UI, offers run folders and fires schedules. Without, it only records runs.
    """

    def __init__(self, port: int | None = None) -> None:
        self._port = port
        self._process: subprocess.Popen[str] | None = None
        self._url: str | None = None
        self.notice = ""  # on the database of our own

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
    def connected(self, outs: Mapping[str, str] | None = None) -> Iterator[str]:
        """Wait for the server, and point Prefect at it. Gives the API's URL. `outs` are folders to offer, by name."""
        url = self._await_own(outs or {}) if self.is_ours else _reach_named()
        with _pointed_at(url, _own_login() if self.is_ours else None):
            try:
                yield url
            finally:
                prefect_internals.flush_logs_and_events(STOP_SECONDS)

    def _await_own(self, outs: Mapping[str, str]) -> str:
        assert self._process and self._process.stdin and self._process.stdout
        if self._url is None:
            with suppress(BrokenPipeError):
                os.write(self._process.stdin.fileno(), f"{json.dumps(outs)}\n".encode())
            answer = self._process.stdout.readline().strip()
            if not answer.startswith("http://"):
                raise FibreplanError(f"Prefect's server did not start: {answer or 'its process died.'}")
            self._url, _, self.notice = answer.partition(" ")
        return self._url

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
def _pointed_at(url: str, login: str | None) -> Iterator[None]:
    """For the whole process: a thread of Prefect's that saw no URL would start a second server."""
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    wanted: dict[Any, str] = {PREFECT_API_URL: url} | ({PREFECT_API_AUTH_STRING: login} if login else {})
    with ExitStack() as stack:
        for setting, value in wanted.items():
            if (before := os.environ.get(setting.name)) != value:
                _set_variable(setting.name, value)
                stack.callback(_set_variable, setting.name, before)
        if _named_url() != url:  # the caller has settings of its own in force
            stack.enter_context(temporary_settings(wanted))
        yield


def _set_variable(name: str, value: str | None) -> None:
    os.environ.pop(name, None)
    if value is not None:
        os.environ[name] = value
    prefect_internals.reload_settings()


def _own_login() -> str | None:
    from prefect.settings import get_current_settings

    login = get_current_settings().server.api.auth_string
    return None if login is None else login.get_secret_value()


def _named_url() -> str | None:
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def _reach_named() -> str:
    from prefect import get_client

    url = redact_address(str(_named_url()))
    try:
        with get_client(sync_client=True) as client:
            client.hello().raise_for_status()
    except Exception as error:
        response = getattr(error, "response", None)
        status = getattr(response, "status_code", None)
        if status in (401, 403):
            raise FibreplanError(_refused_login(url, status)) from None
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise FibreplanError(
            f"The Prefect server at {url} does not answer: {reason}. "
            "Start it or correct PREFECT_API_URL, which ends in /api or the server's other base path. "
            "With none set, fibreplan starts its own."
        ) from None
    return str(_named_url())


def _refused_login(url: str, status: int) -> str:
    from prefect.settings import get_current_settings

    api = get_current_settings().api
    if api.auth_string or api.key:
        given = "PREFECT_API_AUTH_STRING" if api.auth_string else "PREFECT_API_KEY"
        return f"The Prefect server at {url} refuses the login in {given} ({status}). Correct it."
    return (
        f"The Prefect server at {url} asks for a login ({status}). "
        "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Prefect Cloud."
    )
