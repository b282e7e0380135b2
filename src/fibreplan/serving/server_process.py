"""Prefect's server on loopback, for as long as standard input is open.

With a port, it first waits for a line of JSON there: the output folders to offer, by name.
It writes one line on standard output: once it answers, the API's URL and any notice, or else why it cannot start.
"""

import gc
import json
import os
import queue
import shutil
import socket
import sys
import threading
from pathlib import Path

from fibreplan.errors import FibreplanError
from fibreplan.tasks import prefect_internals
from fibreplan.tasks.environment import LOOPBACK, state_folder

LOG_BYTES = 10_000_000
FILES = "/files"
SETTINGS = {
    # Kept in memory, a killed run's hold on its deployment would never expire after a restart.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": prefect_internals.LEASES_ON_DISK,
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Any other origin would let every web page that the user opens start runs.
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}",
}
FOR_ONE_RUN = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    # Recording tasks one by one falls behind the run, and stopping loses the backlog. A batch is written on stopping.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
}


class ParentWatcher(threading.Thread):
    """Ends the process when standard input closes: at once while that can harm nothing, else through `stop`."""

    daemon = True
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def stop(self) -> None:
        os._exit(0)

    def run(self) -> None:
        for line in open(sys.stdin.fileno(), "rb", buffering=0, closefd=False):  # noqa: SIM115
            self.lines.put(line)
        self.stop()


def serve(port: int | None, parent: ParentWatcher, answers: int) -> None:
    listener = _listen(port or 0)
    for name, value in (SETTINGS if port is not None else SETTINGS | FOR_ONE_RUN).items():
        os.environ.setdefault(name, value)

    gc.disable()  # importing makes millions of objects and no garbage
    import uvicorn
    from filelock import FileLock
    from prefect.settings import get_current_settings

    from fibreplan.serving.busy import patient

    outs = None if port is None else json.loads(parent.lines.get())  # by now `serve` has made room on the disk
    folder = state_folder()
    api = get_current_settings().server.api
    base_path = f"/{(api.base_path or 'api').strip('/')}"
    _log_to(folder / "server.log")
    starting = FileLock(folder / "server.lock")  # two servers cannot create the database at once
    with starting:
        notice = _configure(folder, base_path, serving=port is not None)

    class LoopbackServer(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with starting:
                parent.stop = lambda: setattr(self, "should_exit", True)  # type: ignore[method-assign]
                await super().startup(sockets)
            if self.started and not self.should_exit:
                os.write(answers, f"http://{LOOPBACK}:{listener.getsockname()[1]}{base_path} {notice}\n".encode())

    files = None
    if outs:
        from starlette.routing import Mount

        from fibreplan.serving.files import run_files

        login = None if api.auth_string is None else api.auth_string.get_secret_value()
        files = Mount(FILES, run_files(outs, login))
    app = prefect_internals.server_app(ephemeral=port is None, first_route=files)
    gc.freeze()
    gc.enable()
    server = LoopbackServer(
        uvicorn.Config(patient(app), log_level="warning", lifespan="on", timeout_graceful_shutdown=3)
    )
    try:
        server.run([listener])
    finally:
        if not server.started and shutil.disk_usage(folder).free < LOG_BYTES:
            raise FibreplanError(f"the volume of {folder} is full. Free some space, or set another PREFECT_HOME.")
        if not server.started:
            raise FibreplanError(f"see {folder / 'server.log'}. If its database is damaged, set another PREFECT_HOME.")


def _configure(folder: Path, base_path: str, *, serving: bool) -> str:
    """Put the server's database and files in our folder. Returns what the user should know about the database."""
    from prefect.settings import get_current_settings

    from fibreplan.serving.database import choose_database

    database = choose_database(serving=serving)
    for family in ("SERVER", "API"):  # Prefect has two names for each
        os.environ[f"PREFECT_{family}_DATABASE_CONNECTION_URL"] = database.url
        os.environ[f"PREFECT_{family}_DATABASE_MIGRATE_ON_START"] = str(database.is_ours)
    os.environ["PREFECT_SERVER_API_BASE_PATH"] = base_path
    os.environ["PREFECT_SERVER_MEMO_STORE_PATH"] = str(folder / "memo_store.toml")
    os.environ.setdefault("PREFECT_SERVER_UI_API_URL", base_path)
    if not get_current_settings().server.ui.static_directory:  # else in Prefect's package, which may be read-only
        os.environ["PREFECT_SERVER_UI_STATIC_DIRECTORY"] = str(folder / "ui")
    prefect_internals.reload_settings()
    return database.notice


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise FibreplanError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}). Give another --port, or, if a Prefect "
            f"server runs there, set PREFECT_API_URL=http://{LOOPBACK}:{port}/api."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms
    return listener


def _log_to(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb" if path.exists() and path.stat().st_size > LOG_BYTES else "ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)


def main() -> None:
    answers = os.dup(1)
    os.dup2(2, 1)  # so that nothing that a library prints is taken for our answer
    parent = ParentWatcher()
    parent.start()
    try:
        serve(int(sys.argv[1]) if len(sys.argv) > 1 else None, parent, answers)
    except Exception as error:
        os.write(answers, f"{' '.join(str(error).split())}\n".encode(errors="replace"))
        os._exit(1)
    os._exit(0)  # everything is written, and tearing down Prefect's modules takes a second


if __name__ == "__main__":
    main()
