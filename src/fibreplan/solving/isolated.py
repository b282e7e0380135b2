"""A search in a process of its own, which can be ended when a solver ignores its time limit.

The child sends each better plan and bound as it finds them, so ending it loses nothing that it knew.
"""

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextvars import copy_context
from dataclasses import replace
from typing import IO, Any

import psutil

from fibreplan.errors import FibreplanError, OutOfMemoryError, SolverError
from fibreplan.solving.backends import run_here
from fibreplan.solving.search import Outcome, Search, Tell

GRACE_SECONDS = 1.5


def run_isolated(search: Search, tell: Tell | None = None) -> Outcome:
    """Search until the deadline and a moment's grace, model building included."""
    messages: list[tuple[bool, Outcome | FibreplanError]] = []
    with tempfile.TemporaryDirectory(prefix="fibreplan-", ignore_cleanup_errors=True) as folder:
        command = [sys.executable, "-P", "-m", __name__]
        environment = {**os.environ, "TMPDIR": folder}
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        talk = threading.Thread(target=copy_context().run, args=(_converse, child, search, messages, tell), daemon=True)
        talk.start()
        try:
            talk.join(min(search.deadline.remaining + GRACE_SECONDS, threading.TIMEOUT_MAX))
            overran = talk.is_alive()
        finally:
            _end(psutil.Process(child.pid))
            talk.join()
            with contextlib.suppress(OSError), child:
                pass  # leaving the block closes the pipes and reaps the process

    best = Outcome(timed_out=True)
    for final, message in messages:
        if isinstance(message, FibreplanError):
            raise message
        if final:
            return message
        paths = best.paths if message.paths is None else message.paths
        best = replace(best, paths=paths, bound=max(best.bound, message.bound))
    if not overran:
        raise SolverError(f"The process of the solver {search.solver} died with status {child.returncode}.")
    return best


def _converse(child: Any, search: Search, messages: list[Any], tell: Tell | None) -> None:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(search, child.stdin, protocol=pickle.HIGHEST_PROTOCOL)
        child.stdin.flush()
        while not (messages and messages[-1][0]):
            messages.append(pickle.load(child.stdout))
            if tell and not messages[-1][0]:
                tell(messages[-1][1])


def _end(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        for each in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()


def _end_with_parent() -> None:
    """The parent holds standard input open for as long as it lives."""
    os.read(sys.stdin.fileno(), 1)
    _end(psutil.Process())


def _serve(pipe: IO[bytes]) -> None:
    search = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    bound, sending = -math.inf, threading.Lock()

    def send(final: bool, message: Outcome | FibreplanError) -> None:
        with sending:
            pickle.dump((final, message), pipe)
            pipe.flush()

    def report(progress: Outcome) -> None:
        nonlocal bound
        if progress.paths is not None or bound < progress.bound < math.inf:
            bound = max(bound, progress.bound)
            send(False, progress)

    try:
        send(True, run_here(search, report))
    except FibreplanError as error:
        send(True, error)
    except MemoryError:
        send(True, OutOfMemoryError(f"The solver {search.solver} ran out of memory. Method auto needs far less."))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets the same Ctrl-C, and ends this process
    # Whatever a solver prints goes to standard error, and leaves the pipe to the messages.
    messages_out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _serve(messages_out)
