"""Prefect's server on loopback, for as long as standard input is open.

It writes one line on standard output: the API's URL once it answers, or why it cannot start.
"""

import gc
import os
import socket
import sys
import threading
from pathlib import Path

from fibreplan.errors import FibreplanError
from fibreplan.tasks.environment import LOOPBACK, state_folder

LOG_BYTES = 10_000_000
SETTINGS = {
    # Kept in memory, a killed run's hold on its deployment would never expire after a restart.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_UI_API_URL": "/api",
    # Any other origin would let every web page that the user opens start runs.
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}",
}
FOR_ONE_RUN = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    # Recording tasks one by one falls behind the run, and stopping loses the backlog. A batch is written on stopping.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
}


class Lifeline(threading.Thread):
    """Ends the process when standard input closes: at once while that can harm nothing, else through `stop`."""

    daemon = True

    def stop(self) -> None:
        os._exit(0)

    def run(self) -> None:
        os.read(sys.stdin.fileno(), 1)
        self.stop()


def serve(port: int | None, lifeline: Lifeline, answers: int) -> None:
    listener = _listen(port or 0)
    for name, value in (SETTINGS if port is not None else SETTINGS | FOR_ONE_RUN).items():
        os.environ.setdefault(name, value)

    gc.disable()  # importing makes millions of objects and no garbage
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import PREFECT_UI_STATIC_DIRECTORY, temporary_settings

    folder = state_folder()
    _log_to(folder / "server.log")

    class LoopbackServer(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock(folder / "server.lock"):  # two servers cannot create the database at once
                lifeline.stop = lambda: setattr(self, "should_exit", True)  # type: ignore[method-assign]
                await super().startup(sockets)
            if self.started and not self.should_exit:
                os.write(answers, f"http://{LOOPBACK}:{listener.getsockname()[1]}/api\n".encode())

    # By default the UI is unpacked inside Prefect's own package, which a service may not write to.
    with temporary_settings(set_defaults={PREFECT_UI_STATIC_DIRECTORY: str(folder / "ui")}):
        app = create_app(ephemeral=port is None)
    gc.freeze()
    gc.enable()
    server = LoopbackServer(uvicorn.Config(app, log_level="warning", lifespan="on", timeout_graceful_shutdown=3))
    try:
        server.run([listener])
    finally:
        if not server.started:
            raise FibreplanError(f"see {folder / 'server.log'}. If its database is damaged, set another PREFECT_HOME.")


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
    answers, lifeline = os.dup(1), Lifeline()
    os.dup2(2, 1)
    lifeline.start()
    try:
        serve(int(sys.argv[1]) if len(sys.argv) > 1 else None, lifeline, answers)
    except Exception as error:
        os.write(answers, f"{' '.join(str(error).split())}\n".encode(errors="replace"))
        os._exit(1)
    os._exit(0)  # everything is written, and tearing down Prefect's modules takes a second


if __name__ == "__main__":
    main()
