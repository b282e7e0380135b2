"""A process that has done its imports before a run is asked for. They take longer than most what-ifs do.

`serve` keeps one waiting. It is handed a run's environment as a line of JSON on standard input, and from then on is
the process that Prefect's runner would have started: one for each run, which can be cancelled or killed alone.
"""

import asyncio
import gc
import json
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from anyio import BrokenResourceError
from anyio.abc import Process
from prefect.settings import get_current_settings

from fibreplan.tasks import prefect_internals

COMMAND = [sys.executable, "-m", "fibreplan.serving.standby"]
USED_BY_A_RUN = ("flows.plan", "flows.sweep", "reporting.write", "reporting.images")


class Standby:
    """Starts the runner's processes. A run that finds none waiting gets a new one, as it would without this."""

    def __init__(self) -> None:
        self._waiting: tuple[Process, asyncio.Task[Any]] | None = None
        self._environment = os.environ | get_current_settings().to_environment_variables(exclude_unset=True)
        self._is_stopping = False
        self._lock = asyncio.Lock()  # two runs may end at once

    async def prepare(self) -> None:
        async with self._lock:
            if self._waiting is None and not self._is_stopping:
                with suppress(OSError):
                    self._waiting = await prefect_internals.start_like_a_run(COMMAND, self._environment)

    async def run(self, environment: dict[str, str], started: prefect_internals.Started) -> bool:
        """Carry out a run to its end. False if no process was waiting."""
        waiting, self._waiting = self._waiting, None
        if waiting is None or not await _hand_over(waiting[0], environment):
            return False
        process, ended = waiting
        started(process)
        await ended
        return True

    async def stop(self) -> None:
        waiting, self._waiting, self._is_stopping = self._waiting, None, True
        if waiting:
            with suppress(ProcessLookupError):
                waiting[0].kill()
            await waiting[1]


async def _hand_over(process: Process, environment: dict[str, str]) -> bool:
    if process.returncode is not None or process.stdin is None:
        return False
    try:
        await process.stdin.send(json.dumps(environment).encode() + b"\n")
        await process.stdin.aclose()
    except (OSError, BrokenResourceError):
        return False
    return True


def main() -> None:
    try:
        _import_ahead()
        line = sys.stdin.readline()
    except KeyboardInterrupt:
        line = ""
    if not line:  # `serve` has ended
        os._exit(0)
    os.environ.update(json.loads(line))
    from fibreplan.tasks.fingerprints import CODE_VERSION, installed_version

    prefect_internals.become_engine(afresh=installed_version() != CODE_VERSION)


def _import_ahead() -> None:
    gc.disable()  # importing makes millions of objects and no garbage
    for name in USED_BY_A_RUN:
        import_module(f"fibreplan.{name}")
    from fibreplan.solving.backends import load_pyomo
    from fibreplan.solving.loading import load_if_compiled

    load_if_compiled()
    load_pyomo()
    gc.freeze()
    gc.enable()


if __name__ == "__main__":
    main()
