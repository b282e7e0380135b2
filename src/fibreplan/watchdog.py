"""Stopping a run that passes its deadline or fills the memory, so that it fails with a message.

A thread watches the clock and the memory. To stop the run, it interrupts it as Ctrl-C would, and `watched` turns the
interruption into the error that says why. A run that is stuck in a library does not notice. If its process is ours to
end, the thread then reports the error itself and ends the process. Otherwise it keeps interrupting.
"""

import ctypes
import faulthandler
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context

import psutil

from fibreplan import interrupting, machine
from fibreplan.errors import DeadlineError, FibreplanError, OutOfMemoryError

log = logging.getLogger(__name__)
Report = Callable[[FibreplanError], object]

_LOOK_SECONDS = 0.2
_REPORT_SECONDS = 30
# The system kills without a word once the memory is full, so a run is stopped just before.
_SPARE_SHARE, _MOST_SPARE_BYTES = 0.03, 300_000_000
_SIGNAL = getattr(signal, "SIGUSR1", None)

# Set by the command line, whose process is ours to end: how it reports a failure.
command_report: ContextVar[Report | None] = ContextVar("command_report", default=None)
_current: ContextVar["Watchdog | None"] = ContextVar("watchdog", default=None)


class _Interruption(KeyboardInterrupt):
    """Libraries let this kind through, and cancel what they were waiting for."""


class Watchdog:
    """What is known of a run, and whether it must stop."""

    def __init__(self, deadline_minutes: float | None) -> None:
        self.deadline_minutes = deadline_minutes
        self.stage = "starting"  # as in "while starting"
        self._memory_needed = ""  # a sentence, once the size of the inputs is known
        self.error: FibreplanError | None = None
        self.has_ended = threading.Event()
        self._began = time.monotonic()
        self._thread = threading.get_ident()
        self._has_signal = _SIGNAL is not None and threading.current_thread() is threading.main_thread()

    def note_size(self, areas: int, periods: int) -> None:
        """The warning comes ahead, because the system may kill a run before this watchdog can stop it."""
        needed, limit = machine.memory_needed(areas, periods), machine.memory().limit
        size = f"{areas:,} areas over {periods} {'period' if periods == 1 else 'periods'}"
        self._memory_needed = f"{size} need about {needed / 1e9:.1f} GB, and more with addresses or many rules."
        if needed > limit:
            log.warning("%s This run may use %.1f GB, so it may be stopped.", self._memory_needed, limit / 1e9)

    def out_of_memory(self, detail: str = "") -> OutOfMemoryError:
        advice = "Give it more memory, or plan fewer areas, years or technologies."
        sentences = (f"The run ran out of memory while {self.stage}{detail}.", self._memory_needed, advice)
        return OutOfMemoryError(" ".join(filter(None, sentences)))

    def watch(self, reports: list[Report]) -> None:
        while self.error is None:
            if self.has_ended.wait(_LOOK_SECONDS):
                return
            self.error = self.overdue() or self._memory_full()
        while not self.has_ended.is_set():
            self._interrupt()
            if not self.has_ended.wait(interrupting.GRACE_SECONDS) and reports:
                _report_and_end(self.error, reports)

    def overdue(self) -> DeadlineError | None:
        minutes = self.deadline_minutes
        if minutes is None or time.monotonic() - self._began < 60 * minutes:
            return None
        advice = "Find what held it up, or raise deadline_minutes."
        if self.stage == "solving":
            advice = "Raise deadline_minutes, or set a shorter time_limit to publish the best plan found by then."
        unit = "minute" if minutes == 1 else "minutes"
        return DeadlineError(f"The run was stopped at its deadline of {minutes:g} {unit}, while {self.stage}. {advice}")

    def _memory_full(self) -> OutOfMemoryError | None:
        with suppress(psutil.Error, OSError):
            memory = machine.memory()
            spare = min(_SPARE_SHARE * memory.limit, _MOST_SPARE_BYTES)
            if memory.free > spare or machine.free_swap() > spare:
                return None
            process = psutil.Process()
            ours = sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
            if 2 * ours > memory.used:  # otherwise the system would kill another program first
                return self.out_of_memory(f", at the limit of {memory.limit / 1e9:.1f} GB")
        return None

    def _interrupt(self) -> None:
        """A signal also ends a wait for a lock or a socket, but only the main thread can take one."""
        if self._has_signal and _SIGNAL:
            signal.pthread_kill(self._thread, _SIGNAL)
        else:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread), ctypes.py_object(_Interruption))

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        def on_signal(*_: object) -> None:
            if self.error and not self.has_ended.is_set():
                raise _Interruption

        if not (self._has_signal and _SIGNAL):
            yield
            return
        before = signal.signal(_SIGNAL, on_signal)
        try:
            yield
        finally:
            signal.signal(_SIGNAL, signal.SIG_DFL if before is None else before)


@contextmanager
def watched(
    deadline_minutes: float | None, report: Report | None = None, *, own_process: bool = False
) -> Iterator[Watchdog]:
    """Raises DeadlineError or OutOfMemoryError. If the process has to be ended, `report` gets that error instead."""
    watchdog = Watchdog(deadline_minutes)
    may_end_process = own_process or command_report.get() is not None
    reports = [each for each in (report, command_report.get()) if each and may_end_process]
    thread = threading.Thread(target=copy_context().run, args=(watchdog.watch, reports), daemon=True)
    token = _current.set(watchdog)
    try:
        with watchdog.interruptible():
            thread.start()
            try:
                yield watchdog
            finally:
                watchdog.has_ended.set()
                thread.join()
    except MemoryError:
        raise watchdog.out_of_memory() from None
    except BaseException:
        if watchdog.error:  # a library may have turned the interruption into an error of its own
            raise watchdog.error from None
        raise
    finally:
        watchdog.has_ended.set()
        _current.reset(token)


def current_watchdog() -> Watchdog:
    """That of the run. Outside a run, one that watches nothing."""
    return _current.get() or Watchdog(None)


def stop_if_due() -> None:
    """For the points that a run must not pass, even if a library has swallowed the interruption."""
    watchdog = current_watchdog()
    if error := watchdog.error or watchdog.overdue():
        raise error


def _report_and_end(error: FibreplanError, reports: list[Report]) -> None:
    with suppress(Exception):  # the server that we report to may be what hangs
        faulthandler.dump_traceback_later(_REPORT_SECONDS, exit=True)
    for report in reports:
        with suppress(Exception):
            report(error)
    interrupting.end_process(error.exit_status)
