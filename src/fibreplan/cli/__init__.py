"""The `fibreplan` command. Each module of `commands` is a subcommand, and imports the library only when it runs."""

import argparse
import atexit
import gc
import io
import json
import os
import pkgutil
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from fibreplan.cli import commands
from fibreplan.errors import FibreplanError, InterruptedRunError, OutOfMemoryError
from fibreplan.interrupting import end_after_ctrl_c, end_process, has_calls_left_behind
from fibreplan.text.secrets import redact
from fibreplan.version import __version__
from fibreplan.watchdog import Report, command_report

# A collection walks all that was imported since the last, which a short command would spend a tenth of its time on.
OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fibreplan", description="Plan the migration from copper to fibre.")
    parser.add_argument("--version", action="version", version=f"fibreplan {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(found.name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(subparser)
        subparser.set_defaults(execute=module.execute)
    return parser


def program() -> NoReturn:
    """The installed command. It spares itself Python's tearing down of every module, a tenth of a short run."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that ours need
    statuses: list[int] = []

    @atexit.register  # before any library's, and so called after them
    def leave() -> None:
        if statuses:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(statuses[0])

    statuses.append(main())
    sys.exit(statuses[0])


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` this is the whole program, so a command that will not stop is ended with its process."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name may have letters that the terminal lacks
    if argv is None:
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, 10, 10)
    args = build_parser().parse_args(argv)
    report = _failure_report(getattr(args, "json", False))
    if argv is None and not getattr(args, "handles_signals", False):
        command_report.set(report)
        end_after_ctrl_c(lambda: report(InterruptedRunError()))

    failure: FibreplanError
    try:
        return int(args.execute(args) or 0)
    except FibreplanError as error:
        failure = error
    except OSError as error:
        failure = FibreplanError(str(error))
    except MemoryError:
        failure = OutOfMemoryError(
            "The command ran out of memory. Give it more, or fewer areas, years or technologies."
        )
    except KeyboardInterrupt:
        failure = InterruptedRunError()
    report(failure)
    if argv is None and has_calls_left_behind():
        end_process(failure.exit_status)
    return failure.exit_status


def _failure_report(as_json: bool) -> Report:
    """It prints only the first failure, as the threads that watch a command may report too."""
    stdout, first = sys.stdout, threading.Lock()  # a command may redirect sys.stdout

    def report(error: FibreplanError) -> None:
        if first.acquire(blocking=False):
            print(message := redact(str(error)), file=sys.stderr, flush=True)
            if as_json:
                answer = {"status": error.status, "error": message, **getattr(error, "details", {})}
                print(json.dumps(answer), file=stdout, flush=True)

    return report
