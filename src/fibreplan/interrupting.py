"""Making Ctrl-C work where Python alone cannot.

Python acts on a signal only between its own instructions, so a long call into a library ignores it. There are two
cures. A call that can be cancelled runs on a thread, while the caller waits in a way that can be interrupted. For
every other call, a process that is ours to end is ended from another thread.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from contextvars import copy_context
from typing import NoReturn, TypeVar

Result = TypeVar("Result")

GRACE_SECONDS = 6.0  # for interrupted work to clear up, before its process is ended
_CANCEL_SECONDS = 2.0
_LOOK_SECONDS = 0.1
_THREAD = "fibreplan-call"


def call_interruptibly(
    call: Callable[[], Result], cancel: Callable[[], object], check: Callable[[], None] = lambda: None
) -> Result:
    """The result of `call`. After Ctrl-C, or when `check` raises, it is cancelled, and left behind if it goes on."""
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    def cancel_quietly() -> None:
        with suppress(Exception):
            cancel()

    worker = threading.Thread(target=copy_context().run, args=(work,), name=_THREAD, daemon=True)
    try:
        worker.start()
        while not wait([outcome], _LOOK_SECONDS).done:
            check()
    except BaseException:
        threading.Thread(target=cancel_quietly, daemon=True).start()  # over a dead connection, this hangs too
        wait([outcome], _CANCEL_SECONDS)
        raise
    return outcome.result()


def has_calls_left_behind() -> bool:
    """If so, Python's orderly exit may crash, as it pulls a library from under a running call."""
    return any(thread.name == _THREAD for thread in threading.enumerate())


def end_after_ctrl_c(report: Callable[[], object]) -> None:
    """From now on, Ctrl-C ends this process within seconds, whatever the main thread is doing."""
    signals, wake_up = socket.socketpair()
    wake_up.setblocking(False)
    signal.set_wakeup_fd(wake_up.detach(), warn_on_full_buffer=False)  # Python writes each signal's number there

    def listen() -> None:
        while signal.SIGINT not in signals.recv(64):
            pass
        time.sleep(GRACE_SECONDS)
        try:
            report()
        finally:
            end_process(1)

    threading.Thread(target=listen, daemon=True).start()


def end_process(status: int) -> NoReturn:
    """Exit now, with the solvers and workers that we started. Our Prefect server is left to close its database."""
    try:
        import psutil

        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error, OSError):
                if not hasattr(os, "getsid") or os.getsid(child.pid) == os.getsid(0):
                    child.kill()
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)
